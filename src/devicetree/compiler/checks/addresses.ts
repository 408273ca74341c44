import type { SourceNode, SourceProperty } from '../tree/nodes.js';
import { type Check, type CheckContext, eachNode, eachProperty, optional, plural, warning } from './check.js';

/** The cells of an address in this node's children. */
export function addressCells(node: SourceNode): number {
  return node.property('#address-cells')?.cell(0) ?? 2;
}

export function sizeCells(node: SourceNode): number {
  return node.property('#size-cells')?.cell(0) ?? 1;
}

export function fitsEntries({ byteLength }: SourceProperty, entryCells: number): boolean {
  return entryCells === 0 ? byteLength === 0 : byteLength % (entryCells * 4) === 0;
}

function declaresCells(node: SourceNode): boolean {
  return node.property('#address-cells') !== undefined && node.property('#size-cells') !== undefined;
}

function hasAddress(node: SourceNode): boolean {
  return node.property('reg') !== undefined || node.property('ranges') !== undefined;
}

function regFormat(reg: SourceProperty, { fail }: CheckContext): void {
  const { parent } = reg.node;
  if (!parent) fail(reg, 'the root node cannot have an address');
  else if (reg.byteLength === 0) fail(reg, 'the value is empty');
  else if (!fitsEntries(reg, addressCells(parent) + sizeCells(parent))) {
    fail(
      reg,
      `the value has ${plural(reg.byteLength, 'byte')}, but each entry takes ` +
        `${plural(addressCells(parent), 'address cell')} and ${plural(sizeCells(parent), 'size cell')}`,
      declaresCells(parent)
        ? undefined
        : 'Set #address-cells and #size-cells in the parent; on an I2C or SPI bus they are <1> and <0>.',
    );
  }
}

function rangesFormat(ranges: SourceProperty, { fail }: CheckContext): void {
  const { node } = ranges;
  const { parent } = node;
  if (!parent) {
    fail(ranges, 'the root node has no parent to map addresses to');
    return;
  }
  const entryCells = addressCells(node) + addressCells(parent) + sizeCells(node);
  if (!fitsEntries(ranges, entryCells)) {
    fail(
      ranges,
      `the value has ${plural(ranges.byteLength, 'byte')}, but each entry takes ${plural(entryCells, 'cell')}`,
    );
  }
  if (ranges.byteLength > 0) return;
  for (const [name, cells] of [
    ['#address-cells', addressCells],
    ['#size-cells', sizeCells],
  ] as const) {
    if (cells(node) === cells(parent)) continue;
    fail(
      ranges,
      `an empty value maps one to one, but ${name} is ${cells(node)} here and ${cells(parent)} in the parent`,
    );
  }
}

function unitAddressVersusReg(node: SourceNode, { fail }: CheckContext): void {
  if (node.child('__overlay__')) return;
  const isAddressed = node.property('reg') !== undefined || (node.property('ranges')?.byteLength ?? 0) > 0;
  if (isAddressed && node.unitAddress === '') {
    fail(
      node,
      "the node has 'reg' or 'ranges' but no unit address",
      `Name it ${node.baseName}@ADDRESS, in hexadecimal.`,
    );
  } else if (!isAddressed && node.unitAddress !== '') {
    fail(node, "the node has a unit address but no 'reg' or 'ranges'");
  }
}

function unitAddressFormat(node: SourceNode, { buses, fail }: CheckContext): void {
  const { unitAddress, parent } = node;
  if (!unitAddress.startsWith('0') || (parent && buses.has(parent))) return;
  const hint = `Name it ${node.baseName}@${unitAddress.replace(/^(0x)?0*(?=[\da-f])/i, '')}.`;
  if (unitAddress.startsWith('0x')) fail(node, "the unit address begins with '0x'", hint);
  else if (/^0[\da-f]/i.test(unitAddress)) fail(node, 'the unit address has leading zeros', hint);
}

function avoidDefaultCells(node: SourceNode, { fail }: CheckContext): void {
  const { parent } = node;
  if (!parent || !hasAddress(node)) return;
  const missing = ['#address-cells', '#size-cells'].filter((name) => !parent.property(name));
  if (missing.length > 0)
    fail(node, `its parent does not set ${missing.join(' or ')}, so the default applies`);
}

function avoidUnnecessaryCells({ node }: SourceProperty, { fail }: CheckContext): void {
  if (!node.parent || !node.everHadChildren || !declaresCells(node)) return;
  if (node.property('ranges') || node.property('dma-ranges') || node.children.some(hasAddress)) return;
  fail(node, '#address-cells and #size-cells are set, but no child has an address');
}

function uniqueUnitAddresses(counts: (child: SourceNode) => boolean): Check['run'] {
  return eachProperty('#address-cells', ({ node }, { fail }) => {
    if (node.children.length < 2 || !declaresCells(node)) return;
    const owners = new Map<string, SourceNode>();
    for (const child of node.children) {
      if (child.unitAddress === '' || !counts(child)) continue;
      const owner = owners.get(child.unitAddress);
      if (owner) fail(child, `${owner.name} has the same unit address`);
      else owners.set(child.unitAddress, child);
    }
  });
}

export const addressChecks = [
  // Only a name for its two prerequisites: the counts are read where they are used.
  warning('addr_size_cells', () => {}, 'address_cells_is_cell', 'size_cells_is_cell'),
  warning('reg_format', eachProperty('reg', regFormat), 'addr_size_cells'),
  warning('ranges_format', eachProperty('ranges', rangesFormat), 'addr_size_cells'),
  warning('dma_ranges_format', eachProperty('dma-ranges', rangesFormat), 'addr_size_cells'),
  warning('unit_address_vs_reg', eachNode(unitAddressVersusReg)),
  warning(
    'unit_address_format',
    eachNode(unitAddressFormat),
    'node_name_format',
    'pci_bridge',
    'simple_bus_bridge',
  ),
];

export const addressStyleChecks = [
  warning('avoid_default_addr_size', eachNode(avoidDefaultCells), 'addr_size_cells'),
  warning(
    'avoid_unnecessary_addr_size',
    eachProperty('#address-cells', avoidUnnecessaryCells),
    'avoid_default_addr_size',
  ),
  warning(
    'unique_unit_address',
    uniqueUnitAddresses(() => true),
    'avoid_default_addr_size',
  ),
  optional(
    'unique_unit_address_if_enabled',
    uniqueUnitAddresses((child) => child.property('status')?.strings[0] !== 'disabled'),
    'avoid_default_addr_size',
  ),
];
