import type { PlainNode } from '../../fdt/format.js';
import type { DeviceTree } from '../../fdt/tree.js';
import { NO_LABELS, SourceNode, SourceProperty } from './nodes.js';
import { SourceTree } from './source-tree.js';

function convert({ name, properties, children }: PlainNode): SourceNode {
  const node = new SourceNode(name);
  for (const property of properties) node.addProperty(new SourceProperty(property.name, property.value));
  for (const child of children) node.addChild(convert(child));
  return node;
}

export function fromDeviceTree({ root, reservations, bootCpu }: DeviceTree): SourceTree {
  const tree = new SourceTree();
  tree.setRoot(convert(root));
  tree.reservations = reservations.map((reservation) => ({ ...reservation, labels: NO_LABELS }));
  tree.bootCpu = bootCpu;
  tree.isPlugin = ['__fixups__', '__local_fixups__'].some((name) => tree.root.child(name));
  return tree;
}
