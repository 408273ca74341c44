import type { Property } from '../fdt/format.js';
import type { DeviceNode } from '../fdt/node.js';
import type { DeviceTree } from '../fdt/tree.js';
import { ACTIVE, DORMANT } from './fragments.js';
import { encodePath, Merger, PHANDLE_NAMES, pathIn } from './merger.js';
import { extendBootArguments } from './parameters.js';
import { badOverlay } from './references.js';

class PiMerger extends Merger {
  /** The fragments that are switched on, with their bodies. */
  private readonly bodies = new Map<DeviceNode, DeviceNode>();
  /** The node of each property that holds a reference, apart from those of fragments and of the parameters. */
  private readonly referrers = new Map<Property, DeviceNode>();
  /** The aliases that have been set since they were last looked at. */
  private readonly newAliases: string[] = [];

  constructor(base: DeviceTree, overlay: DeviceTree) {
    super(base, overlay);
    for (const { node, property } of this.references) {
      if (node.parent !== this.overlay.root) this.referrers.set(node.getProperty(property), node);
    }
    for (const fragment of this.overlay.root.children) {
      const body = fragment.findChild(ACTIVE);
      if (body && /^fragment[@-]/.test(fragment.name)) this.bodies.set(fragment, body);
    }
  }

  apply(): DeviceTree {
    // A fragment aimed at the overlay itself goes first, so that it can amend an earlier one.
    for (const [fragment, body] of this.bodies) {
      const target = this.targetOf(fragment);
      const node = typeof target === 'number' ? this.phandles.findOwner(this.overlay, target) : undefined;
      if (!node) continue;
      if ([...body.walk()].includes(node)) throw badOverlay(`${fragment.path} is aimed at its own contents`);
      this.mergeBody(node, body);
      body.remove();
    }
    for (const [fragment, body] of this.bodies) {
      if (!body.parent) continue;
      const target = this.targetOf(fragment);
      // An alias that had to wait for its node is looked at again when it is needed, and at the end.
      if (typeof target === 'string') this.rebaseAliases(target.split('/', 1));
      this.mergeBody(this.resolve(fragment, target), body);
      this.rebaseAliases(this.newAliases.splice(0));
    }
    this.rebaseAliases();
    this.exportLabels();
    return this.result;
  }

  protected override land(target: DeviceNode, { name, value }: Property): Uint8Array {
    if (target.baseName === 'aliases') this.newAliases.push(name);
    return name === 'bootargs' ? extendBootArguments(target, value) : value;
  }

  private targetOf(fragment: DeviceNode): number | string | undefined {
    return this.targetPath(fragment) ?? this.targetPhandle(fragment);
  }

  private mergeBody(target: DeviceNode, body: DeviceNode): void {
    // A body's label is mostly there for parameters to aim at, and then its phandle stays behind.
    const handsOverPhandle = target.phandle === undefined && this.isReferredTo(body);
    this.keepPhandle(target, body);
    for (const name of handsOverPhandle ? ['name'] : ['name', ...PHANDLE_NAMES]) body.deleteProperty(name);
    this.merge(target, body);
  }

  private isReferredTo({ phandle }: DeviceNode): boolean {
    if (phandle === undefined) return false;
    // An amendment may have replaced the property since.
    return this.phandles
      .propertiesWith(phandle)
      .some((user) => this.referrers.get(user)?.findProperty(user.name) === user);
  }

  /** A path into a fragment, as the path in the result; undefined while that fragment's target is not there. */
  private rebase(property: Property): Uint8Array | undefined {
    const [root, fragmentName = '', bodyName, ...inside] = pathIn(property)?.split('/') ?? [];
    if (root !== '' || (bodyName !== ACTIVE && bodyName !== DORMANT)) return undefined;
    const fragment = this.overlay.root.findChild(fragmentName);
    const target = fragment && this.bodies.has(fragment) ? this.targetOf(fragment) : undefined;
    const node = target === undefined ? undefined : this.find(target);
    return node && encodePath([node.parent ? node.path : '', ...inside].join('/') || '/');
  }

  /** All of them, unless some are named. */
  private rebaseAliases(names?: readonly string[]): void {
    const aliases = this.result.root.findChild('aliases');
    if (!aliases) return;
    for (const name of names ?? aliases.properties.map((alias) => alias.name)) {
      const alias = aliases.findProperty(name);
      const path = alias && this.rebase(alias);
      if (path) aliases.setProperty(name, path);
    }
  }

  private exportLabels(): void {
    const exports = this.overlay.root.findChild('__exports__');
    const table = this.result.root.findChild('__symbols__');
    for (const symbol of this.overlay.root.findChild('__symbols__')?.properties ?? []) {
      if (exports?.hasProperty(symbol.name))
        table?.setProperty(symbol.name, this.rebase(symbol) ?? symbol.value, 'first');
    }
  }
}

/**
 * The base with the overlay applied, as a Raspberry Pi applies it: fragments may amend each other,
 * `bootargs` grows, and only the labels in `__exports__` join the base's. Neither argument changes.
 */
export function applyPiOverlay(base: DeviceTree, overlay: DeviceTree): DeviceTree {
  return new PiMerger(base, overlay).apply();
}
