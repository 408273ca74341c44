import { FdtError } from '../fdt/error.js';
import { asBuffer, hex, type Property } from '../fdt/format.js';
import type { DeviceNode } from '../fdt/node.js';
import { type DeviceTree, MAX_PHANDLE } from '../fdt/tree.js';
import { decodeStrings } from '../fdt/values.js';
import { badOverlay, type Reference, readReferences } from './references.js';

export const PHANDLE_NAMES: readonly string[] = ['phandle', 'linux,phandle'];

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
  readonly references: readonly Reference[];
  /** The cells, in either tree, that hold the phandle of one of the overlay's nodes. */
  private readonly localCells = new Map<Property, Set<number>>();

  /** Resolves the overlay's references to the base, and moves its own phandles clear of the base's. */
  constructor(
    base: DeviceTree,
    overlay: DeviceTree,
    /** The value that a property gets when it lands on a node. */
    private readonly combine = (_target: DeviceNode, { value }: Property): Uint8Array => value,
  ) {
    this.result = base.clone();
    this.overlay = overlay.clone();
    this.references = readReferences(this.overlay);
    for (const { node, property, byteOffset, label } of this.references) {
      if (label === undefined) this.addLocalCell(node.getProperty(property), byteOffset);
      else asBuffer(node.getProperty(property).value).writeUInt32BE(this.phandleOf(label), byteOffset);
    }
    this.renumber();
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

  /** The node of the result that a fragment's phandle or path names. */
  resolve(fragment: DeviceNode, target: number | string | undefined): DeviceNode {
    if (target === undefined) throw badOverlay(`${fragment.path} has neither target nor target-path`);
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
      this.keepPhandle(to, from);
      for (const property of from.properties) {
        to.setProperty(property.name, this.combine(to, property), 'first');
        const cells = this.localCells.get(property);
        if (cells) this.localCells.set(to.getProperty(property.name), cells);
      }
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
    if (kept === undefined || dropped === undefined) return;
    this.rewriteLocalCells((phandle) => (phandle === dropped ? kept : phandle));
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

  private renumber(): void {
    for (const node of this.overlay.nodes()) {
      // In the tables of fixups and labels, a property of this name is not a phandle.
      if (/^\/__(local_fixups|fixups|symbols|overrides)__/.test(node.path)) continue;
      for (const property of node.properties.filter(({ name }) => PHANDLE_NAMES.includes(name))) {
        if (property.value.length === 4) this.addLocalCell(property, 0);
        else throw new FdtError('BADPHANDLE', `${node.path}: ${property.name} is not one cell`);
      }
    }
    const highest = this.result.maxPhandle();
    this.rewriteLocalCells((phandle) => {
      if (phandle + highest <= MAX_PHANDLE) return phandle + highest;
      throw new FdtError(
        'NOPHANDLES',
        `no room for phandle ${hex(phandle)} above the base's ${hex(highest)}`,
      );
    });
  }

  private addLocalCell(property: Property, byteOffset: number): void {
    this.localCells.set(property, (this.localCells.get(property) ?? new Set<number>()).add(byteOffset));
  }

  private rewriteLocalCells(rewrite: (phandle: number) => number): void {
    for (const [{ value }, byteOffsets] of this.localCells) {
      const bytes = asBuffer(value);
      for (const at of byteOffsets) bytes.writeUInt32BE(rewrite(bytes.readUInt32BE(at)), at);
    }
  }
}
