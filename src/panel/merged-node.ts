// The daemon has no base tree to apply an overlay to. This merges the overlay's fragments with each
// other instead, and lets the base tree's nodes stand as empty placeholders.

import {
  type DeviceNode,
  type DeviceTree,
  externalLabel,
  type Fragment,
  listFragments,
} from '../devicetree/index.js';
import type { Message } from '../errors.js';
import type { NodeReference } from '../world/index.js';

/** Something wrong with an overlay. After a warning the panel still works. */
export interface Problem extends Message {
  readonly severity: 'error' | 'warning';
  /** Where in the overlay, if anywhere in particular. */
  readonly node?: DeviceNode;
  readonly property?: string;
}

/** Ends the reading of a panel, when nothing after the fault would make sense. */
export class PanelError extends Error {
  constructor(readonly problem: Problem) {
    super(problem.message);
  }
}

export class MergedNode {
  readonly children = new Map<string, MergedNode>();
  /** The overlay's nodes that went into this one, in order. */
  readonly sources: DeviceNode[] = [];

  constructor(
    private readonly overlay: MergedOverlay,
    /** A placeholder for a label is named `&label`. */
    readonly name: string,
    readonly parent?: MergedNode,
  ) {}

  get path(): string {
    return this.parent ? `${this.parent.path.replace(/\/$/, '')}/${this.name}` : this.name;
  }

  /** How to find this node in a live tree. */
  get reference(): NodeReference | undefined {
    if (this.path.startsWith('/')) return { path: this.path };
    if (!this.parent) return { label: this.name.slice(1) };
    const label = this.overlay.labelOf(this);
    // The Pi's firmware keeps an overlay's labels out of the live tree.
    return label === undefined ? undefined : { label, place: this.path };
  }

  get propertyNames(): string[] {
    return [...new Set(this.sources.flatMap((source) => source.properties.map(({ name }) => name)))];
  }

  get compatibles(): string[] {
    return this.text('compatible')?.split('\0') ?? [];
  }

  get isEnabled(): boolean {
    return ['okay', 'ok'].includes(this.text('status') ?? 'okay');
  }

  *walk(): Generator<MergedNode, void> {
    yield this;
    for (const child of this.children.values()) yield* child.walk();
  }

  child(name: string): MergedNode {
    const child = this.children.get(name) ?? new MergedNode(this.overlay, name, this);
    this.children.set(name, child);
    return child;
  }

  /** The node at a path below this one. */
  descendant(path = ''): MergedNode {
    return path
      .split('/')
      .filter(Boolean)
      .reduce((node: MergedNode, name) => node.child(name), this);
  }

  /** The node of the overlay that has the last word on a property. */
  sourceOf(property: string): DeviceNode | undefined {
    return this.sources.findLast((source) => source.hasProperty(property));
  }

  bytes(property: string): Buffer | undefined {
    const value = this.sourceOf(property)?.findProperty(property)?.value;
    return value && Buffer.from(value);
  }

  /** Undefined unless the property is whole cells. */
  cells(property: string): number[] | undefined {
    const bytes = this.bytes(property);
    return bytes && bytes.length % 4 === 0 ? this.sourceOf(property)!.readCells(property) : undefined;
  }

  /** Undefined unless the property is text. A list keeps the NULs between its strings. */
  text(property: string): string | undefined {
    const bytes = this.bytes(property);
    return bytes?.at(-1) === 0 && (bytes[0] !== 0 || bytes.length === 1)
      ? bytes.toString('utf8', 0, bytes.length - 1)
      : undefined;
  }

  /** The node that a cell of a property points at. */
  follow(property: string, cell = 0): MergedNode | undefined {
    const source = this.sourceOf(property);
    const phandle = this.cells(property)?.[cell];
    return source && phandle !== undefined
      ? this.overlay.resolve(source, property, cell, phandle)
      : undefined;
  }

  problem(
    severity: Problem['severity'],
    property: string | undefined,
    message: string,
    hint: string,
  ): Problem {
    const source = property === undefined ? undefined : this.sourceOf(property);
    return { severity, message, hint, node: source ?? this.sources[0], property: source && property };
  }

  fail(property: string | undefined, message: string, hint: string): never {
    throw new PanelError(this.problem('error', property, message, hint));
  }
}

export class MergedOverlay {
  private readonly roots = new Map<string, MergedNode>();
  private readonly merged = new Map<DeviceNode, MergedNode>();

  constructor(private readonly tree: DeviceTree) {
    let pending = listFragments(tree);
    const isWholeTree = !tree.root.children.some(
      (node) => node.findChild('__overlay__') ?? node.findChild('__dormant__'),
    );
    if (isWholeTree) this.merge(tree.root, this.root('/'));
    // A fragment may aim at a node that a later one brings. One that aims into a dormant one is left out.
    for (let before = -1; pending.length !== before; ) {
      before = pending.length;
      pending = pending.filter((fragment) => !this.place(fragment));
    }
  }

  nodes(): MergedNode[] {
    return [...this.roots.values()].flatMap((root) => [...root.walk()]);
  }

  resolve(source: DeviceNode, property: string, cell: number, phandle: number): MergedNode | undefined {
    const label = externalLabel(this.tree, source, property, cell * 4);
    if (label !== undefined) return this.root(`&${label}`);
    const target = this.tree.findByPhandle(phandle);
    return target && this.merged.get(target);
  }

  labelOf(node: MergedNode): string | undefined {
    const labels = this.tree.root.findChild('__symbols__')?.properties.map(({ name }) => name);
    return labels?.find((label) => node.sources.includes(this.tree.findByLabel(label)!));
  }

  private place(fragment: Fragment): boolean {
    const target = this.targetOf(fragment);
    if (target) this.merge(fragment.body, target);
    return target !== undefined;
  }

  private targetOf({ target }: Fragment): MergedNode | undefined {
    switch (target.kind) {
      case 'label':
        return this.root(`&${target.label}`);
      case 'node':
        return this.merged.get(target.node);
      case 'phandle':
        return this.root(`&${target.phandle}`);
      case 'path': {
        // A Pi's aliases for its buses have the same names as their labels.
        const [alias, ...names] = target.path.split('/');
        return this.root(alias ? `&${alias}` : '/').descendant(names.join('/'));
      }
    }
  }

  private merge(source: DeviceNode, target: MergedNode): void {
    target.sources.push(source);
    this.merged.set(source, target);
    for (const child of source.children) {
      if (!child.name.startsWith('__')) this.merge(child, target.child(child.name));
    }
  }

  private root(name: string): MergedNode {
    const root = this.roots.get(name) ?? new MergedNode(this, name);
    this.roots.set(name, root);
    return root;
  }
}
