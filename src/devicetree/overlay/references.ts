import { FdtError } from '../fdt/error.js';
import type { DeviceNode } from '../fdt/node.js';
import type { DeviceTree } from '../fdt/tree.js';
import { decodeStrings, type PropertyValue } from '../fdt/values.js';

/** The value of a key, which is first made if there is none. */
export function entryOf<Key, Value>(map: Map<Key, Value>, key: Key, make: () => NoInfer<Value>): Value {
  let value = map.get(key);
  if (value === undefined) {
    value = make();
    map.set(key, value);
  }
  return value;
}

/** A cell of an overlay that holds a phandle, and so must be patched when the overlay is applied. */
export interface Reference {
  readonly node: DeviceNode;
  readonly property: string;
  readonly byteOffset: number;
  /** The base tree's label; undefined where the cell refers to a node of the overlay itself. */
  readonly label: string | undefined;
}

export function badOverlay(message: string): FdtError {
  return new FdtError('BADOVERLAY', message, "Correct the overlay's source and compile it again.");
}

function checked(reference: Reference, table: string): Reference {
  const { node, property, byteOffset } = reference;
  if (byteOffset + 4 <= (node.findProperty(property)?.value.length ?? 0)) return reference;
  throw badOverlay(`${table} points at byte ${byteOffset} of ${property} in ${node.path}, where no cell is`);
}

function* externalReferences(overlay: DeviceTree): Generator<Reference> {
  for (const { name: label, value } of overlay.root.findChild('__fixups__')?.properties ?? []) {
    const places = decodeStrings(value, 'latin1');
    if (!places?.length) throw badOverlay(`__fixups__: ${label} is not a list of strings`);
    for (const place of places) {
      const [, path = '', property = '', offset] = /^(\/[^:]*):([^:]+):(\d+)$/.exec(place) ?? [];
      if (offset === undefined) throw badOverlay(`__fixups__: "${place}" is not PATH:PROPERTY:OFFSET`);
      const node = overlay.findNode(path);
      if (!node) throw badOverlay(`__fixups__ names ${path}, which the overlay does not have`);
      yield checked({ node, property, byteOffset: Number(offset), label }, '__fixups__');
    }
  }
}

function* localReferences(overlay: DeviceTree): Generator<Reference> {
  const mirrored = new Map<DeviceNode | undefined, DeviceNode>();
  for (const entry of overlay.root.findChild('__local_fixups__')?.walk() ?? []) {
    const node = mirrored.size === 0 ? overlay.root : mirrored.get(entry.parent)?.findChild(entry.name);
    if (!node) throw badOverlay(`${entry.path} mirrors no node of the overlay`);
    mirrored.set(entry, node);
    for (const { name: property, value } of entry.properties) {
      if (value.length % 4 !== 0) throw badOverlay(`${entry.path}: ${property} is not a list of offsets`);
      for (const byteOffset of entry.readCells(property) ?? []) {
        yield checked({ node, property, byteOffset, label: undefined }, '__local_fixups__');
      }
    }
  }
}

/** Reads and validates `__fixups__` and `__local_fixups__`. */
export function readReferences(overlay: DeviceTree): Reference[] {
  return [...localReferences(overlay), ...externalReferences(overlay)];
}

function childNamed(parent: DeviceNode, name: string): DeviceNode {
  const child = parent.findChild(name);
  return child?.name === name ? child : parent.adoptChild(name);
}

/** An overlay's references and phandles, to look up and to edit. */
export class ReferenceTable {
  private readonly all = new Set<Reference>();
  private readonly byPlace = new Map<DeviceNode, Map<string, Map<number, Reference>>>();
  private owners?: Map<number | undefined, DeviceNode>;

  constructor(readonly overlay: DeviceTree) {
    for (const reference of readReferences(overlay)) this.add(reference);
  }

  /** The first node that had this phandle when one was first asked for. */
  ownerOf(phandle: number): DeviceNode | undefined {
    this.owners ??= new Map([...this.overlay.nodes()].reverse().map((node) => [node.phandle, node]));
    return this.owners.get(phandle);
  }

  /** The references in one property, by byte offset. */
  within(node: DeviceNode, property: string): ReadonlyMap<number, Reference> | undefined {
    return this.byPlace.get(node)?.get(property);
  }

  add(reference: Reference): void {
    const properties = entryOf(this.byPlace, reference.node, () => new Map());
    const cells = entryOf(properties, reference.property, () => new Map());
    if (cells.has(reference.byteOffset)) return;
    cells.set(reference.byteOffset, reference);
    this.all.add(reference);
  }

  delete(reference: Reference): void {
    this.byPlace.get(reference.node)?.get(reference.property)?.delete(reference.byteOffset);
    this.all.delete(reference);
  }

  /** Replaces the overlay's two tables, so that they follow renamed nodes and rewritten cells. */
  write(): void {
    const { root } = this.overlay;
    root.findChild('__fixups__')?.remove();
    root.findChild('__local_fixups__')?.remove();
    const mirror = (node: DeviceNode): DeviceNode =>
      node.parent ? childNamed(mirror(node.parent), node.name) : childNamed(root, '__local_fixups__');

    // Appending entry by entry would copy a long value over and over.
    const values = new Map<DeviceNode, Map<string, PropertyValue[]>>();
    const append = (node: DeviceNode, name: string, entry: PropertyValue): void => {
      const properties = entryOf(values, node, () => new Map());
      entryOf(properties, name, () => []).push(entry);
    };
    for (const { node, property, byteOffset, label } of this.all) {
      if (label === undefined) append(mirror(node), property, byteOffset);
      else
        append(
          childNamed(root, '__fixups__'),
          label,
          Buffer.from(`${node.path}:${property}:${byteOffset}\0`, 'latin1'),
        );
    }
    for (const [node, properties] of values)
      for (const [name, entries] of properties) node.setProperty(name, entries);
  }
}

/** The base tree's label that a cell of an unapplied overlay refers to, as `&gpio` gives `gpio`. */
export function externalLabel(
  overlay: DeviceTree,
  node: DeviceNode,
  property: string,
  byteOffset = 0,
): string | undefined {
  for (const other of externalReferences(overlay)) {
    if (other.node === node && other.property === property && other.byteOffset === byteOffset)
      return other.label;
  }
  return undefined;
}
