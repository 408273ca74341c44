import { baseName } from './format.js';

/** Where a new property or child goes among the others. libfdt puts it first; dtc, last. */
export type Placement = 'first' | 'last';

/** An index pays for itself in a list that is this long, and has been searched this often. */
const INDEX_THRESHOLD = 16;

interface Index<Item> {
  /** A position in `list`, or the complement of one in `front`. */
  readonly positions: Map<string, number>;
  readonly byBaseName: Map<string, Item>;
  /** What has been put first since, in reverse: moving a long list up each time would take quadratic time. */
  readonly front: Item[];
}

/** A node's properties or children, in order. Of two with the same name, the first is found. */
export class NamedList<Item extends { readonly name: string }> {
  private readonly list: Item[] = [];
  private index: Index<Item> | undefined;
  private searches = 0;

  get items(): readonly Item[] {
    if (this.index?.front.length) this.dropIndex();
    return this.list;
  }

  find(name: string): Item | undefined {
    const position = this.positionOf(name);
    if (position === undefined) return undefined;
    return position < 0 ? this.index!.front[~position] : this.list[position];
  }

  /** The first that has this name and a unit address. */
  findByBaseName(name: string): Item | undefined {
    if (this.index) return this.index.byBaseName.get(name);
    return this.list.find((item) => item.name !== name && baseName(item.name) === name);
  }

  add(item: Item, placement: Placement): void {
    if (placement === 'last') this.enter(item, this.list.push(item) - 1);
    else if (this.index) this.enter(item, ~(this.index.front.push(item) - 1));
    else this.list.unshift(item);
  }

  /** Replaces the item of the same name, or adds this one. */
  put(item: Item, placement: Placement): void {
    const position = this.positionOf(item.name);
    if (position === undefined) this.add(item, placement);
    else if (position < 0) this.index!.front[~position] = item;
    else this.list[position] = item;
  }

  /** Takes an item out, and puts any successor in its place. An item that changes its name succeeds itself. */
  replace(item: Item, ...successor: [Item] | []): void {
    this.dropIndex();
    this.list.splice(this.list.indexOf(item), 1, ...successor);
  }

  private positionOf(name: string): number | undefined {
    const { list } = this;
    if (!this.index && list.length >= INDEX_THRESHOLD && ++this.searches >= INDEX_THRESHOLD) {
      this.index = { positions: new Map(), byBaseName: new Map(), front: [] };
      for (const [position, item] of list.entries()) this.enter(item, position);
    }
    if (this.index) return this.index.positions.get(name);
    for (let position = 0; position < list.length; position++)
      if (list[position]!.name === name) return position;
    return undefined;
  }

  private enter(item: Item, position: number): void {
    if (!this.index) return;
    const { positions, byBaseName } = this.index;
    const base = baseName(item.name);
    if (position < 0 || !positions.has(item.name)) positions.set(item.name, position);
    if (base !== item.name && (position < 0 || !byBaseName.has(base))) byBaseName.set(base, item);
  }

  private dropIndex(): void {
    const front = this.index?.front ?? [];
    this.index = undefined;
    this.searches = 0;
    if (front.length > 0)
      for (const item of front.reverse().concat(this.list.splice(0))) this.list.push(item);
  }
}
