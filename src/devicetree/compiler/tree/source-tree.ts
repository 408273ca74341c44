import type { Reservation } from '../../fdt/format.js';
import { nearestName } from '../../nearest.js';
import { didYouMean } from '../diagnostics.js';
import { descendants, isLink, type Label, SourceNode, type SourceProperty } from './nodes.js';

export interface LabelledReservation extends Reservation {
  readonly labels: readonly Label[];
}

interface TreeIndex {
  readonly nodes: SourceNode[];
  readonly properties: Map<string, SourceProperty[]>;
  readonly linked: SourceProperty[];
}

/** Each new label goes to the front, which decides the order of `__symbols__`. */
function withLabels(existing: readonly Label[], added: readonly Label[]): readonly Label[] {
  if (added.length === 0) return existing;
  const labels = new Map([...existing].reverse().map((label) => [label.name, label]));
  for (const label of added) labels.set(label.name, label);
  return [...labels.values()].reverse();
}

function deleteLabelled(item: SourceNode | SourceProperty): void {
  item.deleted = true;
  for (const label of item.labels) label.deleted = true;
}

function withoutDeleted<Item extends { readonly deleted: boolean }, List extends readonly Item[]>(
  list: List & readonly Item[],
): List | Item[] {
  for (const item of list) if (item.deleted) return list.filter(({ deleted }) => !deleted);
  return list;
}

function precedes(first: SourceNode, second: SourceNode): boolean {
  const [one, other] = [first, second].map((node) => {
    const orders: number[] = [];
    for (let step: SourceNode | undefined = node; step; step = step.parent) orders.push(step.order);
    return orders.reverse();
  }) as [number[], number[]];
  const level = one.findIndex((order, index) => order !== other[index]);
  return level < 0 || one[level]! < (other[level] ?? 0);
}

/** A tree with all that a blob forgets: labels, references, value types and source positions. */
export class SourceTree {
  root = new SourceNode('');
  reservations: LabelledReservation[] = [];
  isPlugin = false;
  bootCpu = 0;
  /** Each /delete-node/ that follows the node's first definition in the same block. */
  readonly prematureDeletions: SourceNode[] = [];
  /** Each /delete-node/ that found nothing to delete. */
  readonly idleDeletions: SourceNode[] = [];
  private readonly labelled = new Map<string, SourceNode[]>();
  private readonly labelOwners = new Map<string, SourceNode | undefined>();
  private index?: TreeIndex;

  /** Parents first. Nodes that were added since the last `prune` are missing. */
  get nodes(): readonly SourceNode[] {
    return this.indexed().nodes;
  }

  /** The properties of `nodes`, by name. */
  get properties(): ReadonlyMap<string, readonly SourceProperty[]> {
    return this.indexed().properties;
  }

  /** Those of `properties` that have labels or references, in the order of the tree. */
  get linkedProperties(): readonly SourceProperty[] {
    return this.indexed().linked;
  }

  get labelNames(): Iterable<string> {
    return [...this.labelled.keys()].filter((name) => this.findByLabel(name));
  }

  setRoot(root: SourceNode): void {
    this.root = root;
    this.register(root);
  }

  attach(parent: SourceNode, child: SourceNode): void {
    this.register(parent.addChild(child));
  }

  addLabels(node: SourceNode, labels: readonly Label[]): void {
    node.labels = withLabels(node.labels, labels);
    this.registerLabels(node, labels);
  }

  /** Applies a later definition of a node to it. */
  merge(node: SourceNode, update: SourceNode): void {
    node.deleted = false;
    node.definitions.push(...update.definitions);
    this.addLabels(node, update.labels);
    for (const property of update.properties) {
      const old = node.property(property.name);
      if (property.deleted) {
        if (old) deleteLabelled(old);
      } else if (old) {
        old.labels = withLabels(old.labels, property.labels);
        old.redefine(property);
      } else node.addProperty(property);
    }
    for (const child of update.children) {
      const old = node.child(child.name);
      if (child.deleted) {
        child.parent = node;
        if (old && !old.deleted) this.delete(old);
        else this.idleDeletions.push(child);
      } else if (old) this.merge(old, child);
      else this.attach(node, child);
    }
  }

  delete(node: SourceNode): void {
    for (const gone of descendants(node)) {
      deleteLabelled(gone);
      gone.properties.forEach(deleteLabelled);
      for (const { name } of gone.labels) this.labelOwners.delete(name);
    }
  }

  /** Drops what was deleted, and brings `nodes` and `properties` up to date. */
  prune(): void {
    this.index = undefined;
    this.root.deleted = false;
    this.pruneNode(this.root);
  }

  /** Takes a label, a path, or a label with a path below it. */
  resolve(reference: string): SourceNode | undefined {
    const slash = reference.indexOf('/');
    if (slash < 0) return this.findByLabel(reference);
    return this.findByPath(
      reference.slice(slash),
      slash === 0 ? this.root : this.findByLabel(reference.slice(0, slash)),
    );
  }

  findByPath(path: string, from: SourceNode | undefined): SourceNode | undefined {
    let node = from;
    for (const name of path.split('/')) {
      if (name === '' || !node) continue;
      const first: SourceNode | undefined = node.child(name);
      node = first?.deleted ? node.children.find((child) => child.name === name && !child.deleted) : first;
    }
    return node;
  }

  /** A label may be on two nodes for a while, until one is deleted. The first in the tree has it. */
  findByLabel(name: string): SourceNode | undefined {
    let owner = this.labelOwners.get(name);
    if (owner) return owner;
    for (const node of this.labelled.get(name) ?? []) {
      const holdsIt = !node.deleted && node.labels.some((label) => label.name === name && !label.deleted);
      if (holdsIt && (!owner || precedes(node, owner))) owner = node;
    }
    if (owner) this.labelOwners.set(name, owner);
    return owner;
  }

  private register(node: SourceNode): void {
    this.registerLabels(node, node.labels);
    for (const child of node.children) this.register(child);
  }

  private registerLabels(node: SourceNode, labels: readonly Label[]): void {
    for (const { name } of labels) {
      node.everHadLabels = true;
      const holders = this.labelled.get(name);
      if (!holders) this.labelled.set(name, [node]);
      else if (holders.at(-1) !== node) holders.push(node);
      const owner = this.labelOwners.get(name);
      if (owner ? precedes(node, owner) : !holders) this.labelOwners.set(name, node.deleted ? owner : node);
    }
  }

  private pruneNode(node: SourceNode): void {
    for (const child of node.children) {
      // What is left of a /delete-node/ in a block that had nothing to be merged with.
      if (!child.deleted || child.definitions.length > 0) continue;
      (node.child(child.name)!.deleted ? this.idleDeletions : this.prematureDeletions).push(child);
    }
    node.labels = withoutDeleted(node.labels);
    node.properties = withoutDeleted(node.properties);
    node.children = withoutDeleted(node.children);
    for (const property of node.properties) property.labels = withoutDeleted(property.labels);
    for (const child of node.children) this.pruneNode(child);
  }

  private indexed(): TreeIndex {
    if (this.index) return this.index;
    const nodes = descendants(this.root);
    const properties = new Map<string, SourceProperty[]>();
    const linked: SourceProperty[] = [];
    for (const node of nodes) {
      for (const property of node.properties) {
        if (property.labels.length > 0 || property.markers.some(isLink)) linked.push(property);
        const namesakes = properties.get(property.name);
        if (namesakes) namesakes.push(property);
        else properties.set(property.name, [property]);
      }
    }
    this.index = { nodes, properties, linked };
    return this.index;
  }
}

function compare<Key extends string | bigint>(one: Key, other: Key): number {
  return Number(one > other) - Number(one < other);
}

export function sortTree(tree: SourceTree): void {
  tree.reservations.sort(
    (one, other) => compare(one.address, other.address) || compare(one.size, other.size),
  );
  for (const node of descendants(tree.root)) {
    node.properties = [...node.properties].sort((one, other) => compare(one.name, other.name));
    node.children = [...node.children].sort((one, other) => compare(one.name, other.name));
  }
}

/** Why a reference leads nowhere. */
export function describeMissingTarget(
  tree: SourceTree,
  reference: string,
  withHint = true,
): { message: string; hint?: string } {
  const message = `no node has the ${reference.includes('/') ? 'path' : 'label'} '${reference}'`;
  return { message, hint: withHint ? hintFor(tree, reference) : undefined };
}

function hintFor(tree: SourceTree, reference: string): string | undefined {
  if (!reference.includes('/')) {
    const fallback = tree.isPlugin
      ? "An overlay can use the base tree's labels only as <&label> and as '&label { ... };'."
      : "If the label belongs to a base tree, make this an overlay: put '/plugin/;' after '/dts-v1/;'.";
    return didYouMean(nearestName(reference, tree.labelNames)) ?? fallback;
  }
  const slash = reference.lastIndexOf('/');
  const name = reference.slice(slash + 1);
  const siblings =
    tree.resolve(reference.slice(0, slash + 1))?.children.filter(({ deleted }) => !deleted) ?? [];
  const nearest =
    siblings.find(({ baseName }) => baseName === name)?.name ??
    nearestName(
      name,
      siblings.map((node) => node.name),
    );
  return didYouMean(nearest && reference.slice(0, slash + 1) + nearest);
}
