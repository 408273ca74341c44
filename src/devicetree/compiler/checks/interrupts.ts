import type { SourceNode, SourceProperty } from '../tree/nodes.js';
import { isValidPhandle } from '../tree/phandles.js';
import { addressCells, fitsEntries } from './addresses.js';
import { type CheckContext, eachNode, eachProperty, plural, warning } from './check.js';
import { findProvider, requireWholeCells } from './providers.js';

function isProvider(node: SourceNode): boolean {
  return node.property('interrupt-controller') !== undefined || node.property('interrupt-map') !== undefined;
}

/** Undefined if there is none, which is reported, or if only an overlay's base tree knows it. */
function findInterruptParent(device: SourceNode, context: CheckContext): SourceNode | undefined {
  for (let node: SourceNode | undefined = device; node; node = node.parent) {
    if (node !== device && isProvider(node)) return node;
    const link = node.property('interrupt-parent');
    if (!link) continue;
    if (context.tree.isPlugin && !isValidPhandle(link.cell(0))) return undefined;
    const parent = findProvider(link, 0, context);
    if (parent && !isProvider(parent))
      context.fail(link, `${parent.path} has no 'interrupt-controller' or 'interrupt-map'`);
    return parent;
  }
  context.fail(
    device,
    "the node has 'interrupts' but no interrupt parent",
    'Add interrupt-parent = <&controller>;',
  );
  return undefined;
}

function interruptsProperty(interrupts: SourceProperty, context: CheckContext): void {
  const isWhole = requireWholeCells(interrupts, context);
  const parent = findInterruptParent(interrupts.node, context);
  // interrupt_provider reports a parent without #interrupt-cells.
  const count = parent?.property('#interrupt-cells')?.cell(0);
  if (!isWhole || count === undefined || fitsEntries(interrupts, count)) return;
  context.fail(
    interrupts,
    `the value has ${plural(interrupts.cellCount, 'cell')}, but ${parent?.path} takes ${count} for each interrupt`,
  );
}

function interruptProvider(node: SourceNode, { fail }: CheckContext): void {
  const hasCount = node.property('#interrupt-cells') !== undefined;
  if (isProvider(node) === hasCount) return;
  if (hasCount) fail(node, "the node has #interrupt-cells but no 'interrupt-controller' or 'interrupt-map'");
  else fail(node, 'an interrupt provider needs #interrupt-cells');
}

function interruptMap(map: SourceProperty, context: CheckContext): void {
  const { node, cellCount } = map;
  const { fail } = context;
  if (!node.property('#address-cells')) {
    fail(node, "a node with 'interrupt-map' needs #address-cells");
    return;
  }
  const keyCells = addressCells(node) + (node.property('#interrupt-cells')?.cell(0) ?? 0);
  const mask = node.property('interrupt-map-mask');
  if (mask && mask.byteLength !== keyCells * 4) fail(mask, `the value must be ${plural(keyCells, 'cell')}`);
  if (!requireWholeCells(map, context)) return;

  let index = 0;
  while (index < cellCount) {
    index += keyCells;
    if (index < cellCount) {
      if (context.tree.isPlugin && !isValidPhandle(map.cell(index))) return;
      const parent = findProvider(map, index, context);
      if (!parent) return;
      const interruptCells = parent.property('#interrupt-cells')?.cell(0);
      if (interruptCells === undefined) {
        fail(map, `cell ${index} refers to ${parent.path}, which has no #interrupt-cells`);
        return;
      }
      const parentAddress = parent.property('#address-cells');
      if (!parentAddress)
        fail(map, `cell ${index} refers to ${parent.path}, which has no #address-cells; 0 is assumed`);
      index += interruptCells + (parentAddress?.cell(0) ?? 0);
    }
    index++;
  }
  if (index > cellCount) fail(map, 'the last entry is incomplete');
}

export const interruptChecks = [
  warning('interrupts_property', eachProperty('interrupts', interruptsProperty)),
  warning('interrupt_provider', eachNode(interruptProvider), 'interrupts_extended_is_cell'),
  warning(
    'interrupt_map',
    eachProperty('interrupt-map', interruptMap),
    'phandle_references',
    'addr_size_cells',
    'interrupt_provider',
  ),
];
