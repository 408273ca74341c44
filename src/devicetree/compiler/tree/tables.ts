import {
  type Marker,
  makeMarker,
  type SourceNode,
  SourceProperty,
  stringProperty,
  writeCell,
} from './nodes.js';
import type { Phandles } from './phandles.js';
import type { SourceTree } from './source-tree.js';

/** Writes each label's path into `/__symbols__` or `/aliases`. Entries that the source made itself win. */
export function addLabelTable(tree: SourceTree, tableName: string, phandles?: Phandles): void {
  const labelled = tree.nodes.filter((node) => node.everHadLabels);
  if (labelled.length === 0) return;
  const table = tree.root.ensureChild(tableName);
  for (const node of labelled) {
    for (const { name } of node.labels)
      if (!table.property(name)) table.addProperty(stringProperty(name, node.path));
    phandles?.ensure(node);
  }
}

/** Collects the entries of many properties, so that each value is put together only once. */
class Appender {
  private readonly additions = new Map<
    SourceProperty,
    { readonly seen: Set<string | number>; readonly parts: Uint8Array[] }
  >();

  /** Adds a string or a cell, unless the source has already written it there. */
  append(node: SourceNode, name: string, entry: string | number): void {
    const property = node.property(name) ?? node.addProperty(new SourceProperty(name, new Uint8Array(0)));
    let addition = this.additions.get(property);
    if (!addition) {
      const cells = (): number[] =>
        Array.from({ length: property.cellCount }, (_, index) => property.cell(index));
      addition = {
        seen: new Set<string | number>(typeof entry === 'string' ? property.strings : cells()),
        parts: [],
      };
      this.additions.set(property, addition);
    }
    if (addition.seen.has(entry)) return;
    addition.seen.add(entry);
    const part = typeof entry === 'string' ? Buffer.from(`${entry}\0`, 'latin1') : new Uint8Array(4);
    if (typeof entry === 'number') writeCell(part, 0, entry);
    addition.parts.push(part);
  }

  finish(type: Marker['kind']): void {
    for (const [property, { parts }] of this.additions) {
      let offset = property.byteLength;
      const markers = [...property.markers];
      for (const part of parts) {
        markers.push(makeMarker(type, offset));
        offset += part.length;
      }
      property.markers = markers;
      property.value = Buffer.concat([property.value, ...parts]);
    }
  }
}

export interface PhandleReference {
  readonly property: SourceProperty;
  readonly marker: Marker;
}

/**
 * Writes `/__fixups__` and `/__local_fixups__`, which tell a loader where the phandles are.
 * Gives the references that neither can express: those to a path outside the tree.
 */
export function addFixupTables(tree: SourceTree): PhandleReference[] {
  const local: PhandleReference[] = [];
  const external: PhandleReference[] = [];
  for (const property of tree.linkedProperties) {
    for (const marker of property.markers) {
      if (marker.kind === 'phandle')
        (tree.resolve(marker.name) ? local : external).push({ property, marker });
    }
  }

  const fixups = new Appender();
  for (const { property, marker } of external) {
    const place = `${property.node.path}:${property.name}:${marker.offset}`;
    fixups.append(tree.root.ensureChild('__fixups__'), marker.name, place);
  }
  fixups.finish('string');

  const mirror = ({ parent, name }: SourceNode): SourceNode =>
    parent ? mirror(parent).ensureChild(name) : tree.root.ensureChild('__local_fixups__');
  const localFixups = new Appender();
  for (const { property, marker } of local)
    localFixups.append(mirror(property.node), property.name, marker.offset);
  localFixups.finish('u32');

  return external.filter(({ marker }) => marker.name.includes('/'));
}
