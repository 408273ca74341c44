import { FdtError } from '../fdt/error.js';
import type { DeviceNode } from '../fdt/node.js';
import type { DeviceTree } from '../fdt/tree.js';
import { decodeStrings } from '../fdt/values.js';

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
  return parent.children.find((child) => child.name === name) ?? parent.adoptChild(name);
}

/** Replaces the two tables, so that they follow renamed nodes and rewritten cells. */
export function writeReferences(overlay: DeviceTree, references: readonly Reference[]): void {
  const { root } = overlay;
  root.findChild('__fixups__')?.remove();
  root.findChild('__local_fixups__')?.remove();
  const mirror = (node: DeviceNode): DeviceNode =>
    node.parent ? childNamed(mirror(node.parent), node.name) : childNamed(root, '__local_fixups__');

  for (const { node, property, byteOffset, label } of references) {
    if (label === undefined) {
      mirror(node).appendProperty(property, byteOffset);
    } else {
      const place = Buffer.from(`${node.path}:${property}:${byteOffset}\0`, 'latin1');
      childNamed(root, '__fixups__').appendProperty(label, place);
    }
  }
}

export function findReference(
  references: Iterable<Reference>,
  node: DeviceNode,
  property: string,
  byteOffset: number,
): Reference | undefined {
  for (const reference of references) {
    if (reference.node === node && reference.property === property && reference.byteOffset === byteOffset) {
      return reference;
    }
  }
  return undefined;
}

/** The base tree's label that a cell of an unapplied overlay refers to, as `&gpio` gives `gpio`. */
export function externalLabel(
  overlay: DeviceTree,
  node: DeviceNode,
  property: string,
  byteOffset = 0,
): string | undefined {
  return findReference(externalReferences(overlay), node, property, byteOffset)?.label;
}
