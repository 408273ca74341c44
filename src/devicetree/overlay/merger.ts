import { FdtError } from '../fdt/error.js';
import { asBuffer, hex, type Property } from '../fdt/format.js';
import type { DeviceNode } from '../fdt/node.js';
import { type DeviceTree, MAX_PHANDLE } from '../fdt/tree.js';
import { decodeStrings } from '../fdt/values.js';
import { badOverlay, entryOf, type Reference, readReferences } from './references.js';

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
class PhandleLedger {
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

export const PHANDLE_NAMES: readonly string[] = ['phandle', 'linux,phandle'];
const TABLE_PATH = /^\/__(local_fixups|fixups|symbols|overrides)__/;

/** A path held in a property, with one character for each byte. */
export function pathIn({ value }: Property): string | undefined {
  const strings = decodeStrings(value, 'latin1');
  return strings?.length === 1 ? strings[0] : undefined;
}

export function encodePath(path: string): Uint8Array {
  return Buffer.from(`${path}\0`, 'latin1');
}

/** What libfdt's and the Pi's ways of applying an overlay share. It works on copies of both trees. */
export class Merger {
  readonly result: DeviceTree;
  readonly overlay: DeviceTree;
  protected readonly references: readonly Reference[];
  protected readonly phandles = new PhandleLedger();

  /** Resolves the overlay's references to the base, and moves its own phandles clear of the base's. */
  constructor(base: DeviceTree, overlay: DeviceTree) {
    this.result = base.clone();
    this.overlay = overlay.clone();
    this.references = readReferences(this.overlay);
    const localCells = new Map<Property, Set<number>>();
    for (const { node, property: name, byteOffset, label } of this.references) {
      const property = node.getProperty(name);
      if (label === undefined) entryOf(localCells, property, () => new Set()).add(byteOffset);
      else asBuffer(property.value).writeUInt32BE(this.phandleOf(label), byteOffset);
    }
    for (const property of this.ownPhandles()) entryOf(localCells, property, () => new Set()).add(0);
    this.renumber(localCells);
    for (const tree of [this.result, this.overlay])
      for (const node of tree.nodes()) this.phandles.addOwner(node);
  }

  /** The phandle in a fragment's `target`, unless that is absent or 0. */
  targetPhandle(fragment: DeviceNode): number | undefined {
    const value = fragment.findProperty('target')?.value;
    if (value && (value.length !== 4 || fragment.readU32('target') === 0xffffffff)) {
      throw new FdtError('BADPHANDLE', `${fragment.path}: target is not one valid phandle`);
    }
    return fragment.readU32('target') || undefined;
  }

  targetPath(fragment: DeviceNode): string | undefined {
    const property = fragment.findProperty('target-path');
    const path = property && pathIn(property);
    if (property && path === undefined) throw badOverlay(`${fragment.path}: target-path is not one string`);
    return path;
  }

  /** The node of the result that a phandle or path names. */
  find(target: number | string): DeviceNode | undefined {
    return typeof target === 'string'
      ? this.result.findNode(target)
      : this.phandles.findOwner(this.result, target);
  }

  /** As `find`, for a fragment's target, which must exist. */
  resolve(fragment: DeviceNode, target: number | string | undefined): DeviceNode {
    if (target === undefined) throw badOverlay(`${fragment.path} has neither target nor target-path`);
    const found = this.find(target);
    if (found) return found;
    try {
      return typeof target === 'string' ? this.result.getNode(target) : this.result.getByPhandle(target);
    } catch (error) {
      const { code, message, hint } = error as FdtError;
      throw new FdtError(code, `the target of ${fragment.path} is not in the base tree: ${message}`, hint);
    }
  }

  /** Copies all of `body` into `target`. What is new goes first, as libfdt puts it. */
  merge(target: DeviceNode, body: DeviceNode): void {
    const pending = [{ from: body, to: target }];
    for (let next = pending.pop(); next; next = pending.pop()) {
      const { from, to } = next;
      const hadPhandle = to.phandle !== undefined;
      this.keepPhandle(to, from);
      for (const property of from.properties) {
        to.setProperty(property.name, this.land(to, property), 'first');
        this.phandles.addCopy(property, to.getProperty(property.name));
      }
      if (!hadPhandle) this.phandles.addOwner(to);
      const children = from.children.map((child) => ({
        from: child,
        to: to.findChild(child.name) ?? to.addChild(child.name, 'first'),
      }));
      for (const child of children.reverse()) pending.push(child);
    }
  }

  /** Others refer to a node by the phandle that it has, so the overlay's references change instead. */
  keepPhandle(existing: DeviceNode, newcomer: DeviceNode): void {
    const [kept, dropped] = [existing.phandle, newcomer.phandle];
    if (kept !== undefined && dropped !== undefined) this.phandles.redirect(dropped, kept);
  }

  /** The value that a property gets when it lands on a node. */
  protected land(_target: DeviceNode, { value }: Property): Uint8Array {
    return value;
  }

  private phandleOf(label: string): number {
    if (!this.result.root.findChild('__symbols__')) {
      throw new FdtError(
        'NOTFOUND',
        `the overlay refers to &${label}, but the base tree has no labels`,
        'Compile the base tree with -@.',
      );
    }
    const node = this.result.getByLabel(label);
    if (node.phandle !== undefined) return node.phandle;
    throw new FdtError(
      'NOTFOUND',
      `&${label}, at ${node.path}, has no phandle`,
      'Compile the base tree with -@.',
    );
  }

  private *ownPhandles(): Generator<Property> {
    for (const node of this.overlay.nodes()) {
      for (const property of node.properties) {
        // In the tables of fixups and labels, a property of this name is not a phandle.
        if (!PHANDLE_NAMES.includes(property.name) || TABLE_PATH.test(node.path)) continue;
        if (property.value.length === 4) yield property;
        else throw new FdtError('BADPHANDLE', `${node.path}: ${property.name} is not one cell`);
      }
    }
  }

  private renumber(localCells: ReadonlyMap<Property, ReadonlySet<number>>): void {
    const highest = this.result.maxPhandle();
    for (const [property, byteOffsets] of localCells) {
      const bytes = asBuffer(property.value);
      for (const at of byteOffsets) {
        const phandle = bytes.readUInt32BE(at);
        if (phandle + highest > MAX_PHANDLE) {
          throw new FdtError(
            'NOPHANDLES',
            `no room for phandle ${hex(phandle)} above the base's ${hex(highest)}`,
          );
        }
        bytes.writeUInt32BE(phandle + highest, at);
      }
      this.phandles.addCells(property, [...byteOffsets]);
    }
  }
}
