import { DeviceTree } from '../fdt/tree.js';
import { adoptTree, completeTree } from './build.js';
import { printSource } from './printers/source.js';

export interface DecompileOptions {
  /** Sorts nodes and properties by name, so that two trees can be compared as text. */
  readonly sort?: boolean;
}

/**
 * Source for a blob or tree, with the labels and references that its tables give away.
 * A damaged blob throws an `FdtError`; a tree that fails checks is printed as it is.
 */
export function decompile(input: Uint8Array | DeviceTree, { sort }: DecompileOptions = {}): string {
  const unit = adoptTree(input instanceof DeviceTree ? input : DeviceTree.parse(input));
  completeTree(unit, { sort, force: true });
  return [...printSource(unit.tree)].join('');
}
