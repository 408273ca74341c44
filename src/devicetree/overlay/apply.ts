import { FdtError } from '../fdt/error.js';
import type { DeviceNode } from '../fdt/node.js';
import type { DeviceTree } from '../fdt/tree.js';
import { ACTIVE } from './fragments.js';
import { encodePath, Merger, pathIn } from './merger.js';
import { badOverlay } from './references.js';

function targetOf(merger: Merger, fragment: DeviceNode): number | string | undefined {
  return merger.targetPhandle(fragment) ?? merger.targetPath(fragment);
}

/**
 * Gives each labelled node the phandle of the base's node that it will land on, before anything is merged.
 * A fragment may then aim at the label of a later one, as those of the Pi's I2C devices do.
 */
function adoptBasePhandles(merger: Merger): void {
  const adopt = (existing: DeviceNode | undefined, newcomer: DeviceNode): void => {
    if (!existing) return;
    merger.keepPhandle(existing, newcomer);
    for (const child of newcomer.children) adopt(existing.findChild(child.name), child);
  };
  for (const fragment of merger.overlay.root.children) {
    const body = fragment.findChild(ACTIVE);
    const target = body && targetOf(merger, fragment);
    if (!body || target === undefined) continue;
    adopt(merger.find(target), body);
  }
}

/** Gives the base the overlay's labels, so that later overlays can use them. */
function addSymbols(merger: Merger): void {
  const { overlay, result } = merger;
  const symbols = overlay.root.findChild('__symbols__');
  if (!symbols) return;
  const table = result.root.findChild('__symbols__') ?? result.root.addChild('__symbols__', 'first');
  for (const symbol of symbols.properties) {
    const path = pathIn(symbol);
    if (!path?.startsWith('/')) throw new FdtError('BADVALUE', `__symbols__: ${symbol.name} is not a path`);
    const [, fragmentName = '', bodyName, ...inside] = path.split('/');
    if (bodyName !== ACTIVE) continue;

    const fragment = overlay.root.findChild(fragmentName);
    if (!fragment?.findChild(ACTIVE)) throw badOverlay(`__symbols__: ${path} is in no fragment`);
    const target = targetOf(merger, fragment);
    const targetPath = typeof target === 'string' ? target : merger.resolve(fragment, target).path;
    table.setProperty(
      symbol.name,
      encodePath(`${targetPath === '/' ? '' : targetPath}/${inside.join('/')}`),
      'first',
    );
  }
}

/** The base with the overlay applied, as libfdt applies it. Neither argument changes. */
export function applyOverlay(base: DeviceTree, overlay: DeviceTree): DeviceTree {
  const merger = new Merger(base, overlay);
  adoptBasePhandles(merger);
  for (const fragment of merger.overlay.root.children) {
    const body = fragment.findChild(ACTIVE);
    if (body) merger.merge(merger.resolve(fragment, targetOf(merger, fragment)), body);
  }
  addSymbols(merger);
  return merger.result;
}
