import { asBuffer } from '../../fdt/format.js';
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

const NO_MARKERS: readonly Marker[] = [];

export function makeMarker(kind: Marker['kind'], offset: number, name = '', span = NOWHERE): Marker {
  return { kind, offset, name, start: span.start, end: span.end };
}

/** A label or a reference, as opposed to a type. */
export function isLink({ kind }: Marker): boolean {
  return kind === 'phandle' || kind === 'label' || kind === 'path';
}

/** Most values are one string or one list of cells, and share these. */
export const ONE_STRING: readonly Marker[] = [makeMarker('string', 0)];
export const ONE_CELL_LIST: readonly Marker[] = [makeMarker('u32', 0)];

export class SourceProperty implements Span {
  node!: SourceNode;
  labels = NO_LABELS;
  /** A deleted property keeps its place, and takes it up again if it is defined anew. */
  deleted = false;
  start = -1;
  end = -1;

  /** The value is a stretch of `store`, which it may share. A view for each would double a property's size. */
  constructor(
    readonly name: string,
    private store: Uint8Array,
    public markers: readonly Marker[] = NO_MARKERS,
    private storeOffset = 0,
    public byteLength = store.length,
  ) {}

  get value(): Uint8Array {
    return this.store.subarray(this.storeOffset, this.storeOffset + this.byteLength);
  }

  set value(value: Uint8Array) {
    this.store = value;
    this.storeOffset = 0;
    this.byteLength = value.length;
  }

  get cellCount(): number {
    return this.byteLength >> 2;
  }

  /** The value cut at each NUL, one character for each byte. */
  get strings(): string[] {
    const text = asBuffer(this.value).toString('latin1');
    return text === '' ? [] : text.replace(/\0$/, '').split('\0');
  }

  /** The index may be a fraction, for a cell that is not aligned. A cell past the end counts as 0. */
  cell(index: number): number {
    if (index * 4 + 4 > this.byteLength) return 0;
    const { store } = this;
    const at = this.storeOffset + index * 4;
    return ((store[at]! << 24) | (store[at + 1]! << 16) | (store[at + 2]! << 8) | store[at + 3]!) >>> 0;
  }

  setCell(byteOffset: number, cell: number): void {
    writeCell(this.store, this.storeOffset + byteOffset, cell);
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

  /** Takes the value and the position of a later definition. */
  redefine(update: SourceProperty): void {
    this.store = update.store;
    this.storeOffset = update.storeOffset;
    this.byteLength = update.byteLength;
    this.markers = update.markers;
    this.start = update.start;
    this.end = update.end;
    this.deleted = false;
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
  return new SourceProperty(name, value, ONE_CELL_LIST);
}

export function stringProperty(name: string, text: string): SourceProperty {
  return new SourceProperty(name, Buffer.from(`${text}\0`, 'latin1'), ONE_STRING);
}

interface Named {
  readonly name: string;
}

/** From this length on, a list is searched through a map. */
const INDEXED_LENGTH = 24;

function scan<Item extends Named>(list: readonly Item[], name: string): Item | undefined {
  for (const item of list) if (item.name === name) return item;
  return undefined;
}

/** Finds the first item of a name. It catches up when its list has grown or been replaced. */
class NameIndex<Item extends Named> {
  private readonly byName = new Map<string, Item>();
  private list: readonly Item[] = [];
  private covered = 0;

  find(list: readonly Item[], name: string): Item | undefined {
    if (list !== this.list) {
      this.list = list;
      this.covered = 0;
      this.byName.clear();
    }
    for (; this.covered < list.length; this.covered++) {
      const item = list[this.covered]!;
      if (!this.byName.has(item.name)) this.byName.set(item.name, item);
    }
    return this.byName.get(name);
  }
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
  private propertyIndex?: NameIndex<SourceProperty>;
  private childIndex?: NameIndex<SourceNode>;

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
    if (this.properties.length < INDEXED_LENGTH) return scan(this.properties, name);
    this.propertyIndex ??= new NameIndex();
    return this.propertyIndex.find(this.properties, name);
  }

  child(name: string): SourceNode | undefined {
    if (this.children.length < INDEXED_LENGTH) return scan(this.children, name);
    this.childIndex ??= new NameIndex();
    return this.childIndex.find(this.children, name);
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
