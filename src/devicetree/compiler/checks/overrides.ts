import type { Diagnostic } from '../diagnostics.js';
import type { ExpandedSource } from '../text/expanded-source.js';
import type { SourceProperty } from '../tree/nodes.js';
import type { SourceTree } from '../tree/source-tree.js';
import { placeOf } from './run.js';

/** The offsets of the cells that name a target, as opposed to those that are a literal or a look-up value. */
function targetOffsets({ value }: SourceProperty): Set<number> {
  const text = Buffer.from(value).toString('latin1');
  const offsets = new Set<number>();
  for (let at = 0; at + 4 < text.length; ) {
    offsets.add(at);
    at += 4;
    for (let inLookup = false, first = true; first || inLookup; first = false) {
      const end = text.indexOf('\0', at);
      if (end < 0) return offsets;
      const piece = text.slice(at, end);
      inLookup = (inLookup || piece.includes('{')) && !piece.includes('}');
      at = end + 1;
      if (!piece.endsWith('=')) continue;
      // What follows the = is a cell, unless the target is a string property.
      const isString = first && !/[.;:#?![{]/.test(piece);
      at = isString ? text.indexOf('\0', at) + 1 || text.length : at + 4;
    }
  }
  return offsets;
}

/**
 * Raspberry Pi parameters act before an overlay is merged, so they cannot reach the base tree. dtc accepts
 * such a source, and so must we: this is a plain warning that belongs to no check.
 */
export function findUnreachableParameters(
  tree: SourceTree,
  source: ExpandedSource | undefined,
): Diagnostic[] {
  const parameters = tree.isPlugin ? (tree.root.child('__overrides__')?.properties ?? []) : [];
  return parameters.flatMap((parameter) => {
    const external = parameter.markers.filter(({ kind, name }) => kind === 'phandle' && !tree.resolve(name));
    const targets = external.length > 0 ? targetOffsets(parameter) : undefined;
    return external
      .filter(({ offset }) => targets?.has(offset))
      .map(
        (marker): Diagnostic => ({
          severity: 'warning',
          message: `the parameter is aimed at '&${marker.name}', which is not in this overlay, so using it will fail`,
          hint:
            `Parameters reach only the overlay's own nodes. Add 'fragment@N { target = <&${marker.name}>; ` +
            `${marker.name}_frag: __overlay__ { }; };' and aim at <&${marker.name}_frag>.`,
          ...placeOf(parameter, source, marker),
        }),
      );
  });
}
