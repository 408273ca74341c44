import { hex, type Property } from './format.js';
import type { DeviceNode } from './node.js';
import type { DeviceTree } from './tree.js';
import { sameBytes } from './values.js';

export interface CompareOptions {
  /** Whether the order of reservations, properties and nodes counts. It does by default. */
  ordered?: boolean;
}

function byName<T extends { name: string }>(items: readonly T[], ordered: boolean): readonly T[] {
  return ordered ? items : [...items].sort((a, b) => (a.name < b.name ? -1 : a.name > b.name ? 1 : 0));
}

function nameDifference(
  kind: string,
  a: readonly { name: string }[],
  b: readonly { name: string }[],
): string | undefined {
  const index = (a.length > b.length ? a : b).findIndex((_, i) => a[i]?.name !== b[i]?.name);
  const describe = (item?: { name: string }): string => (item ? `${kind} "${item.name}"` : 'nothing');
  return index < 0 ? undefined : `${describe(a[index])} against ${describe(b[index])}`;
}

function propertyDifference(a: readonly Property[], b: readonly Property[]): string | undefined {
  const names = nameDifference('property', a, b);
  if (names) return names;
  const changed = a.find(({ value }, index) => !sameBytes(value, b[index]!.value));
  return changed && `the values of "${changed.name}" differ`;
}

function reservationsOf(tree: DeviceTree, ordered: boolean): string {
  const ranges = tree.reservations.map(({ address, size }) => `${hex(address)}+${hex(size)}`);
  return (ordered ? ranges : ranges.sort()).join(' ') || 'none';
}

/** Describes the first difference between two trees; undefined if they are equal. */
export function findDifference(
  a: DeviceTree,
  b: DeviceTree,
  { ordered = true }: CompareOptions = {},
): string | undefined {
  if (a.bootCpu !== b.bootCpu) return `boot CPU ${a.bootCpu} against ${b.bootCpu}`;
  const [ours, theirs] = [reservationsOf(a, ordered), reservationsOf(b, ordered)];
  if (ours !== theirs) return `reservations ${ours} against ${theirs}`;

  const pairs: [DeviceNode, DeviceNode][] = [[a.root, b.root]];
  for (const [left, right] of pairs) {
    const [leftChildren, rightChildren] = [byName(left.children, ordered), byName(right.children, ordered)];
    const difference =
      propertyDifference(byName(left.properties, ordered), byName(right.properties, ordered)) ??
      nameDifference('node', leftChildren, rightChildren);
    if (difference) return `${left.path}: ${difference}`;
    for (const [index, child] of leftChildren.entries()) pairs.push([child, rightChildren[index]!]);
  }
  return undefined;
}
