import { asBuffer } from '../fdt/format.js';
import type { DeviceNode } from '../fdt/node.js';
import type { DeviceTree } from '../fdt/tree.js';

/** Notes the node that each label names. The result rewrites the paths of those that have been renamed since. */
export function followSymbols({ root }: DeviceTree): () => void {
  const table = root.findChild('__symbols__');
  const symbols = (table?.properties ?? []).map(({ name: label, value }) => {
    const path = asBuffer(value).toString('latin1');
    // A path may lead further than the tree does; then its beginning follows.
    let node: DeviceNode = root;
    for (const name of path.startsWith('/') ? path.replace(/\0$/, '').slice(1).split('/') : []) {
      const child = node.findChild(name);
      if (child?.name !== name) break;
      node = child;
    }
    return { label, path, node, nodePath: node.path };
  });
  return () => {
    for (const { label, path, node, nodePath } of symbols) {
      if (node.path === nodePath) continue;
      table?.setProperty(label, Buffer.from(node.path + path.slice(nodePath.length), 'latin1'));
    }
  };
}
