import type { PlainNode } from '../../fdt/format.js';
import type { DeviceTree } from '../../fdt/tree.js';
import { descendants, makeMarker, NO_LABELS, NOWHERE, SourceNode, SourceProperty } from './nodes.js';
import { type Phandles, UNRESOLVED_PHANDLE } from './phandles.js';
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

// A blob's tables say where its source had labels and references. Only entries that compile back to the
// same bytes are believed; any other cell stays a number.

const LABEL = /^[A-Za-z_]\w*$/;

export function restoreLabels(tree: SourceTree): void {
  for (const { name, strings } of tree.root.child('__symbols__')?.properties ?? []) {
    const node = strings[0]?.startsWith('/') ? tree.findByPath(strings[0], tree.root) : undefined;
    if (node && LABEL.test(name) && !tree.findByLabel(name))
      tree.addLabels(node, [{ ...NOWHERE, name, deleted: false }]);
  }
}

export function restoreReferences(tree: SourceTree, phandles: Phandles): void {
  const found = new Map<SourceProperty, Map<number, string>>();
  const note = (property: SourceProperty, offset: number, target: string): void => {
    found.set(property, (found.get(property) ?? new Map<number, string>()).set(offset, target));
  };

  for (const { name: label, strings } of tree.root.child('__fixups__')?.properties ?? []) {
    if (!tree.isPlugin || !LABEL.test(label) || tree.findByLabel(label)) continue;
    for (const place of strings) {
      const [, path, name, offset] = /^(\/[^:]*):([^:]+):(0|[1-9]\d*)$/.exec(place) ?? [];
      const property = path ? tree.findByPath(path, tree.root)?.property(name!) : undefined;
      if (!property || property.node.path !== path) continue;
      if (property.cell(Number(offset) / 4) === UNRESOLVED_PHANDLE) note(property, Number(offset), label);
    }
  }

  const localFixups = tree.root.child('__local_fixups__');
  const originalOf = (mirror: SourceNode): SourceNode | undefined =>
    mirror === localFixups ? tree.root : originalOf(mirror.parent!)?.child(mirror.name);
  for (const offsets of localFixups ? descendants(localFixups).flatMap((mirror) => mirror.properties) : []) {
    const property = originalOf(offsets.node)?.property(offsets.name);
    for (let index = 0; property && index < offsets.cellCount; index++) {
      const target = phandles.ownerOf(property.cell(offsets.cell(index) / 4));
      // As a reference, a node's own phandle would be numbered anew.
      const isOwn = /^(linux,)?phandle$/.test(property.name);
      if (target && !isOwn) note(property, offsets.cell(index), target.labels[0]?.name ?? target.path);
    }
  }

  for (const [property, targets] of found) {
    for (const { kind, offset } of property.markers) if (kind === 'phandle') targets.delete(offset);
    const restored = [...targets].map(([offset, target]) => makeMarker('phandle', offset, target));
    property.markers = [...property.markers, ...restored].sort((one, other) => one.offset - other.offset);
  }
}
