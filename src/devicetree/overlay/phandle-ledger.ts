import { asBuffer, type Property } from '../fdt/format.js';
import type { DeviceNode } from '../fdt/node.js';
import type { DeviceTree } from '../fdt/tree.js';
import { entryOf } from './maps.js';

/** Four bytes of a property that hold the phandle of one of the overlay's nodes. */
interface Cell {
  readonly property: Property;
  readonly byteOffset: number;
}

function rootOf(node: DeviceNode): DeviceNode {
  let root = node;
  while (root.parent) root = root.parent;
  return root;
}

/** Knows who has each phandle and who uses it, in both trees of a merge, so that no step searches a tree. */
export class PhandleLedger {
  /** A node stays listed after it has lost the phandle or left its tree. */
  private readonly owners = new Map<number, DeviceNode[]>();
  private readonly cells = new Map<number, Cell[]>();
  private readonly offsets = new Map<Property, readonly number[]>();

  addOwner(node: DeviceNode): void {
    const { phandle } = node;
    if (phandle !== undefined) entryOf(this.owners, phandle, () => []).push(node);
  }

  findOwner(tree: DeviceTree, phandle: number): DeviceNode | undefined {
    return this.owners.get(phandle)?.find((node) => node.phandle === phandle && rootOf(node) === tree.root);
  }

  addCells(property: Property, byteOffsets: readonly number[]): void {
    this.offsets.set(property, byteOffsets);
    for (const byteOffset of byteOffsets) {
      const phandle = asBuffer(property.value).readUInt32BE(byteOffset);
      entryOf(this.cells, phandle, () => []).push({ property, byteOffset });
    }
  }

  /** The copy has its phandles where the original has them. */
  addCopy(original: Property, copy: Property): void {
    const byteOffsets = this.offsets.get(original);
    if (byteOffsets) this.addCells(copy, byteOffsets);
  }

  propertiesWith(phandle: number): Property[] {
    return this.cells.get(phandle)?.map(({ property }) => property) ?? [];
  }

  /** Writes `kept` into each cell that holds `dropped`. */
  redirect(dropped: number, kept: number): void {
    const cells = this.cells.get(dropped);
    if (!cells || dropped === kept) return;
    this.cells.delete(dropped);
    for (const cell of cells) {
      asBuffer(cell.property.value).writeUInt32BE(kept, cell.byteOffset);
      entryOf(this.cells, kept, () => []).push(cell);
    }
    for (const node of this.owners.get(dropped) ?? []) if (node.phandle === kept) this.addOwner(node);
  }
}
