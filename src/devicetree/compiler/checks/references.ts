import { hex } from '../../fdt/format.js';
import { fatal } from '../diagnostics.js';
import { limits, mebibytes } from '../limits.js';
import type { Marker, SourceNode, SourceProperty } from '../tree/nodes.js';
import { isValidPhandle } from '../tree/phandles.js';
import { describeMissingTarget } from '../tree/source-tree.js';
import { type CheckContext, eachNode, error } from './check.js';

/** The phandle that a node gives itself in one property, or 0. */
function declaredPhandle(node: SourceNode, name: string, { tree, fail }: CheckContext): number {
  const property = node.property(name);
  if (!property) return 0;
  const reference = property.markers.find(({ kind }) => kind === 'phandle');
  if (property.byteLength !== 4) fail(property, 'a phandle must be one cell');
  else if (reference) {
    if (tree.resolve(reference.name) !== node)
      fail(property, "a node's phandle cannot refer to another node");
  } else if (isValidPhandle(property.cell(0))) return property.cell(0);
  else
    fail(
      property,
      `${hex(property.cell(0))} cannot be a phandle`,
      'Remove the property; one is assigned when needed.',
    );
  return 0;
}

function explicitPhandles(node: SourceNode, context: CheckContext): void {
  const standard = declaredPhandle(node, 'phandle', context);
  const legacy = declaredPhandle(node, 'linux,phandle', context);
  if (standard && legacy && standard !== legacy) context.fail(node, "'phandle' and 'linux,phandle' differ");
  const phandle = standard || legacy;
  if (!phandle) return;
  const owner = context.phandles.ownerOf(phandle);
  if (owner) context.fail(node, `the phandle ${hex(phandle)} already belongs to ${owner.path}`);
  else context.phandles.claim(node, phandle);
}

function failMissing(property: SourceProperty, marker: Marker, context: CheckContext): void {
  const { message, hint } = describeMissingTarget(context.tree, marker.name, context.wantsHints);
  context.fail(property, message, hint, marker);
}

function phandleReferences(context: CheckContext): void {
  const { tree, phandles } = context;
  for (const property of tree.linkedProperties) {
    for (const marker of property.markers) {
      if (marker.kind !== 'phandle') continue;
      const target = tree.resolve(marker.name);
      if (target) {
        target.referenced = true;
        property.setCell(marker.offset, phandles.ensure(target));
      } else if (!tree.isPlugin) failMissing(property, marker, context);
    }
  }
}

/** Puts each path into the value, and gives the number of bytes added. */
function insertPaths(property: SourceProperty, context: CheckContext): number {
  const parts: Uint8Array[] = [];
  let copied = 0;
  let added = 0;
  for (const marker of property.markers) {
    const { offset } = marker;
    marker.offset += added;
    if (marker.kind !== 'path') continue;
    const target = context.tree.resolve(marker.name);
    if (!target) {
      failMissing(property, marker, context);
      continue;
    }
    target.referenced = true;
    const path = Buffer.from(`${target.path}\0`, 'latin1');
    parts.push(property.value.subarray(copied, offset), path);
    copied = offset;
    added += path.length;
    if (added > limits.generatedBytes) return added;
  }
  property.value = Buffer.concat([...parts, property.value.subarray(copied)]);
  return added;
}

function pathReferences(context: CheckContext): void {
  let added = 0;
  for (const property of context.tree.linkedProperties) {
    if (property.markers.some(({ kind }) => kind === 'path')) added += insertPaths(property, context);
    if (added > limits.generatedBytes) {
      throw fatal(`references expand to more than ${mebibytes(limits.generatedBytes)} of paths`);
    }
  }
}

function omitUnusedNodes({ tree, keepsSymbols }: CheckContext): void {
  const unused = tree.nodes.filter(
    (node) => node.omitIfUnreferenced && !node.referenced && !(keepsSymbols && node.everHadLabels),
  );
  for (const node of unused) tree.delete(node);
  if (unused.length > 0) tree.prune();
}

/** These also do the work of resolving, so the tree changes as they run. */
export const referenceChecks = [
  error('explicit_phandles', eachNode(explicitPhandles)),
  error('phandle_references', phandleReferences, 'duplicate_node_names', 'explicit_phandles'),
  error('path_references', pathReferences, 'duplicate_node_names'),
  error('omit_unused_nodes', omitUnusedNodes, 'phandle_references', 'path_references'),
];
