import { asBuffer, type Property } from '../fdt/format.js';
import type { DeviceNode } from '../fdt/node.js';
import type { DeviceTree } from '../fdt/tree.js';
import { ACTIVE, DORMANT } from './fragments.js';
import { encodePath, Merger, PHANDLE_NAMES, pathIn } from './merger.js';
import { extendBootArguments } from './parameters.js';
import { badOverlay } from './references.js';

class PiMerger extends Merger {
  /** The fragments that are switched on, with their bodies. */
  private readonly bodies = new Map<DeviceNode, DeviceNode>();

  constructor(base: DeviceTree, overlay: DeviceTree) {
    super(base, overlay, (target, { name, value }) =>
      name === 'bootargs' ? extendBootArguments(target, value) : value,
    );
    for (const fragment of this.overlay.root.children) {
      const body = fragment.findChild(ACTIVE);
      if (body && /^fragment[@-]/.test(fragment.name)) this.bodies.set(fragment, body);
    }
  }

  apply(): DeviceTree {
    // A fragment aimed at the overlay itself goes first, so that it can amend an earlier one.
    for (const [fragment, body] of this.bodies) {
      const target = this.targetOf(fragment);
      const node = typeof target === 'number' ? this.overlay.findByPhandle(target) : undefined;
      if (!node) continue;
      if ([...body.walk()].includes(node)) throw badOverlay(`${fragment.path} is aimed at its own contents`);
      this.mergeBody(node, body);
      body.remove();
    }
    for (const [fragment, body] of this.bodies) {
      if (!body.parent) continue;
      this.mergeBody(this.resolve(fragment, this.targetOf(fragment)), body);
      this.rebaseAliases();
    }
    this.exportLabels();
    return this.result;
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
    return this.references.some(({ node, property, byteOffset }) => {
      const value = node.findProperty(property)?.value;
      if (node.parent === this.overlay.root || !value || value.length < byteOffset + 4) return false;
      return asBuffer(value).readUInt32BE(byteOffset) === phandle;
    });
  }

  /** A path into a fragment, as the path in the result; undefined while that fragment's target is not there. */
  private rebase(property: Property): Uint8Array | undefined {
    const [root, fragmentName = '', bodyName, ...inside] = pathIn(property)?.split('/') ?? [];
    if (root !== '' || (bodyName !== ACTIVE && bodyName !== DORMANT)) return undefined;
    const fragment = this.overlay.root.findChild(fragmentName);
    const target = fragment && this.bodies.has(fragment) ? this.targetOf(fragment) : undefined;
    if (target === undefined) return undefined;
    const node =
      typeof target === 'string' ? this.result.findNode(target) : this.result.findByPhandle(target);
    return node && encodePath([node.parent ? node.path : '', ...inside].join('/') || '/');
  }

  private rebaseAliases(): void {
    const aliases = this.result.root.findChild('aliases');
    for (const alias of aliases?.properties ?? []) {
      const path = this.rebase(alias);
      if (path) aliases?.setProperty(alias.name, path);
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
