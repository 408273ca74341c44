import { descendants } from './nodes.js';
import type { SourceTree } from './source-tree.js';

function compare<Key extends string | bigint>(one: Key, other: Key): number {
  return Number(one > other) - Number(one < other);
}

export function sortTree(tree: SourceTree): void {
  tree.reservations.sort(
    (one, other) => compare(one.address, other.address) || compare(one.size, other.size),
  );
  for (const node of descendants(tree.root)) {
    node.properties = [...node.properties].sort((one, other) => compare(one.name, other.name));
    node.children = [...node.children].sort((one, other) => compare(one.name, other.name));
  }
}
