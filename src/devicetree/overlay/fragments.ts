import type { DeviceNode } from '../fdt/node.js';
import type { DeviceTree } from '../fdt/tree.js';
import { badOverlay, ReferenceTable } from './references.js';

export const ACTIVE = '__overlay__';
export const DORMANT = '__dormant__';

export type FragmentTarget =
  /** A label of the base tree. */
  | { readonly kind: 'label'; readonly label: string }
  /** A path or alias of the base tree. */
  | { readonly kind: 'path'; readonly path: string }
  /** Another node of the same overlay. */
  | { readonly kind: 'node'; readonly node: DeviceNode }
  /** A phandle of the base tree, written as a number. */
  | { readonly kind: 'phandle'; readonly phandle: number };

export interface Fragment {
  readonly node: DeviceNode;
  /** The `__overlay__` node, whose contents go into the target. */
  readonly body: DeviceNode;
  readonly target: FragmentTarget;
}

function targetOf(fragment: DeviceNode, references: ReferenceTable): FragmentTarget {
  const path = fragment.readString('target-path');
  if (path !== undefined) return { kind: 'path', path };
  const phandle = fragment.readU32('target');
  if (phandle === undefined) throw badOverlay(`${fragment.path} has neither target nor target-path`);
  const reference = references.within(fragment, 'target')?.get(0);
  if (!reference) return { kind: 'phandle', phandle };
  if (reference.label !== undefined) return { kind: 'label', label: reference.label };
  return { kind: 'node', node: references.ownerOf(phandle) ?? references.overlay.getByPhandle(phandle) };
}

/** The fragments of an unapplied overlay that are switched on. As on a Pi, `target-path` wins over `target`. */
export function listFragments(overlay: DeviceTree): Fragment[] {
  const references = new ReferenceTable(overlay);
  return overlay.root.children.flatMap((node) => {
    const body = node.findChild(ACTIVE);
    return body ? [{ node, body, target: targetOf(node, references) }] : [];
  });
}
