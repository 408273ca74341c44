import type { Span } from '../text/expanded-source.js';

/** How a part of a value was written. */
export type ValueType = 'string' | 'u8' | 'u16' | 'u32' | 'u64';

/** Something at a byte offset in a value: the start of a typed part, a label, or a reference. */
export interface Marker extends Span {
  readonly kind: ValueType | 'label' | 'phandle' | 'path';
  offset: number;
  /** The label, or the label or path that is referred to. */
  readonly name: string;
}

export interface Label extends Span {
  readonly name: string;
  deleted: boolean;
}

/** The span of what has no source, because the compiler made it or it came from a blob. */
export const NOWHERE: Span = { start: -1, end: -1 };

export const NO_LABELS: readonly Label[] = [];

export function makeMarker(kind: Marker['kind'], offset: number, name = '', span = NOWHERE): Marker {
  return { kind, offset, name, start: span.start, end: span.end };
}

export class SourceProperty implements Span {
  node!: SourceNode;
  labels = NO_LABELS;
  /** A deleted property keeps its place, and takes it up again if it is defined anew. */
  deleted = false;
  start = -1;
  end = -1;

  constructor(
    readonly name: string,
    public value: Uint8Array,
    public markers: Marker[] = [],
  ) {}

  get cellCount(): number {
    return this.value.length >> 2;
  }

  /** The index may be a fraction, for a cell that is not aligned. A cell past the end counts as 0. */
  cell(index: number): number {
    const { value } = this;
    const at = index * 4;
    if (at + 4 > value.length) return 0;
    return ((value[at]! << 24) | (value[at + 1]! << 16) | (value[at + 2]! << 8) | value[at + 3]!) >>> 0;
  }

  includesString(wanted: string): boolean {
    const { value } = this;
    for (let start = 0; start < value.length; start = value.indexOf(0, start) + 1 || value.length) {
      let matched = 0;
      while (matched < wanted.length && value[start + matched] === wanted.charCodeAt(matched)) matched++;
      if (matched === wanted.length && value[start + matched] === 0) return true;
    }
    return false;
  }

  /** The value cut at each NUL, one character for each byte. */
  get strings(): string[] {
    const text = Buffer.from(this.value.buffer, this.value.byteOffset, this.value.length).toString('latin1');
    return text === '' ? [] : text.replace(/\0$/, '').split('\0');
  }
}

export function writeCell(bytes: Uint8Array, offset: number, cell: number): void {
  bytes[offset] = cell >>> 24;
  bytes[offset + 1] = cell >>> 16;
  bytes[offset + 2] = cell >>> 8;
  bytes[offset + 3] = cell;
}

export function cellProperty(name: string, cell: number): SourceProperty {
  const value = new Uint8Array(4);
  writeCell(value, 0, cell);
  return new SourceProperty(name, value, [makeMarker('u32', 0)]);
}

export function stringProperty(name: string, text: string): SourceProperty {
  return new SourceProperty(name, Buffer.from(`${text}\0`, 'latin1'), [makeMarker('string', 0)]);
}

/** From this length on, a list is searched through a map. */
const INDEXED_LENGTH = 24;

const indexes = new WeakMap<readonly unknown[], { readonly byName: Map<string, unknown>; covered: number }>();

/** The first item of that name, in a list that only ever grows. */
function findNamed<Item extends { readonly name: string }>(
  list: readonly Item[],
  name: string,
): Item | undefined {
  if (list.length < INDEXED_LENGTH) {
    for (const item of list) if (item.name === name) return item;
    return undefined;
  }
  let index = indexes.get(list);
  if (!index) {
    index = { byName: new Map(), covered: 0 };
    indexes.set(list, index);
  }
  for (; index.covered < list.length; index.covered++) {
    const item = list[index.covered]!;
    if (!index.byName.has(item.name)) index.byName.set(item.name, item);
  }
  return index.byName.get(name) as Item | undefined;
}

export class SourceNode {
  parent: SourceNode | undefined = undefined;
  /** To remove or reorder entries, assign a new array. */
  properties: SourceProperty[] = [];
  children: SourceNode[] = [];
  labels = NO_LABELS;
  /** Each `{ ... };` that has added to it. */
  definitions: Span[] = [];
  /** Its name where it was first defined. */
  nameSpan = NOWHERE;
  /** Its place among its siblings. */
  order = 0;
  deleted = false;
  omitIfUnreferenced = false;
  referenced = false;
  phandle = 0;
  /** These stay true after a deletion; dtc's choice of phandles and warnings depends on that. */
  everHadLabels = false;
  everHadChildren = false;

  constructor(readonly name: string) {}

  get path(): string {
    if (!this.parent) return '/';
    return this.parent.parent ? `${this.parent.path}/${this.name}` : `/${this.name}`;
  }

  get baseName(): string {
    const at = this.name.indexOf('@');
    return at < 0 ? this.name : this.name.slice(0, at);
  }

  /** Empty if it has none. */
  get unitAddress(): string {
    const at = this.name.indexOf('@');
    return at < 0 ? '' : this.name.slice(at + 1);
  }

  /** Until the tree is pruned, this and `child` find deleted entries too. */
  property(name: string): SourceProperty | undefined {
    return findNamed(this.properties, name);
  }

  child(name: string): SourceNode | undefined {
    return findNamed(this.children, name);
  }

  addProperty(property: SourceProperty): SourceProperty {
    property.node = this;
    this.properties.push(property);
    return property;
  }

  addChild(child: SourceNode): SourceNode {
    child.parent = this;
    child.order = this.children.push(child);
    this.everHadChildren = true;
    return child;
  }

  ensureChild(name: string): SourceNode {
    return this.child(name) ?? this.addChild(new SourceNode(name));
  }
}

/** The node and all below it, parents first. */
export function descendants(node: SourceNode, list: SourceNode[] = []): SourceNode[] {
  list.push(node);
  for (const child of node.children) descendants(child, list);
  return list;
}
