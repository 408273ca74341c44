import { hex } from '../../fdt/format.js';
import type { SourceNode, SourceProperty } from '../tree/nodes.js';
import { addressCells, sizeCells } from './addresses.js';
import { type CheckContext, eachDeviceOn, eachNode, eachProperty, warning } from './check.js';

const I2C_OWN_ADDRESS = 1 << 30;
const I2C_TEN_BIT = 1 << 31;

export function requireUnitAddress(node: SourceNode, expected: string, { fail }: CheckContext): void {
  if (node.unitAddress === expected) return;
  fail(node, "the unit address does not match the node's address", `Name it ${node.baseName}@${expected}.`);
}

function requireCells(
  bus: SourceNode,
  kind: string,
  address: number,
  size: number,
  { fail }: CheckContext,
): void {
  if (addressCells(bus) !== address) fail(bus, `${kind} needs #address-cells = <${address}>`);
  if (sizeCells(bus) !== size) fail(bus, `${kind} needs #size-cells = <${size}>`);
}

function requireReg(device: SourceNode, { fail }: CheckContext): SourceProperty | undefined {
  const reg = device.property('reg');
  if (!reg) fail(device, "a device on this bus needs 'reg'");
  return reg;
}

function pciBridge(type: SourceProperty, context: CheckContext): void {
  if (type.strings[0] !== 'pci') return;
  const { node } = type;
  const { fail } = context;
  context.buses.set(node, 'pci');
  if (node.baseName !== 'pci' && node.baseName !== 'pcie')
    fail(node, "a PCI bridge must be named 'pci' or 'pcie'");
  if (!node.property('ranges')) fail(node, "a PCI bridge needs 'ranges'");
  requireCells(node, 'a PCI bridge', 3, 2, context);
  const range = node.property('bus-range');
  if (!range) return;
  if (range.byteLength !== 8) fail(range, 'the value must be two cells');
  else if (range.cell(0) > range.cell(1)) fail(range, 'the first bus number is above the last');
  else if (range.cell(1) > 0xff) fail(range, 'bus numbers end at 255');
}

function pciDeviceReg(device: SourceNode, context: CheckContext): void {
  const reg = device.property('reg');
  if (!reg) return;
  const address = reg.cell(0);
  if (reg.cell(1) !== 0 || reg.cell(2) !== 0) context.fail(reg, 'the second and third cells must be 0');
  if (address >>> 24 !== 0) context.fail(reg, 'the first entry must be in configuration space');
  if ((address & 0xff) !== 0) context.fail(reg, 'the register number in the first cell must be 0');
  const slot = ((address >> 11) & 0x1f).toString(16);
  const pciFunction = (address >> 8) & 7;
  if (pciFunction !== 0 || device.unitAddress !== slot)
    requireUnitAddress(device, `${slot},${pciFunction}`, context);
}

function pciDeviceBusNumber(device: SourceNode, { fail }: CheckContext): void {
  const reg = device.property('reg');
  if (!reg) return;
  const range = device.parent?.property('bus-range');
  const [first, last] = [range?.cell(0) ?? 0, range?.cell(1) ?? 0];
  const bus = (reg.cell(0) >> 16) & 0xff;
  if (bus < first || bus > last) fail(reg, `bus ${bus} is outside the bridge's range of ${first} to ${last}`);
}

function simpleBusBridge(compatible: SourceProperty, { buses }: CheckContext): void {
  if (compatible.includesString('simple-bus')) buses.set(compatible.node, 'simple');
}

function simpleBusReg(device: SourceNode, context: CheckContext): void {
  const bus = device.parent!;
  const reg = device.property('reg');
  const source = reg ?? device.property('ranges');
  if (!source?.byteLength) {
    const isExempt = !bus.parent || context.buses.get(device) === 'simple';
    if (!isExempt) context.fail(device, "a device on a simple-bus needs 'reg' or a non-empty 'ranges'");
    return;
  }
  // In 'ranges' the address on this bus follows the child's own. Only the low 64 bits are compared.
  const cells = addressCells(bus);
  const end = (reg ? 0 : addressCells(device)) + cells;
  const high = cells > 1 ? source.cell(end - 2) : 0;
  const low = (cells > 0 ? source.cell(end - 1) : 0).toString(16);
  requireUnitAddress(device, high === 0 ? low : high.toString(16) + low.padStart(8, '0'), context);
}

function i2cBridge(node: SourceNode, context: CheckContext): void {
  if (!node.name.startsWith('i2c')) return;
  const { baseName } = node;
  const delegates = node.children.some((child) => child.baseName === 'i2c-bus');
  if (baseName !== 'i2c-bus' && baseName !== 'i2c-arb' && (baseName !== 'i2c' || delegates)) return;
  context.buses.set(node, 'i2c');
  if (node.everHadChildren) requireCells(node, 'an I2C bus', 1, 0, context);
}

function i2cDeviceReg(device: SourceNode, context: CheckContext): void {
  const reg = requireReg(device, context);
  if (!reg) return;
  requireUnitAddress(device, ((reg.cell(0) & ~I2C_OWN_ADDRESS) >>> 0).toString(16), context);
  for (let index = 0; index < reg.cellCount; index++) {
    const address = reg.cell(index) & ~(I2C_OWN_ADDRESS | I2C_TEN_BIT);
    const bits = reg.cell(index) & I2C_TEN_BIT ? 10 : 7;
    if (address >> bits === 0) continue;
    const isShifted = bits === 7 && address <= 0xff;
    const hint = isShifted
      ? `If the data sheet counts the read/write bit, the address is ${hex(address >> 1)}.`
      : undefined;
    context.fail(reg, `the I2C address ${hex(address)} does not fit in ${bits} bits`, hint);
  }
}

function spiBridge(node: SourceNode, context: CheckContext): void {
  if (node.baseName !== 'spi') {
    if (node.children.length === 0 || addressCells(node) !== 1 || sizeCells(node) !== 0) return;
    if (!node.children.some(({ properties }) => properties.some(({ name }) => name.startsWith('spi-'))))
      return;
    if (node.property('reg')) context.fail(node, "an SPI bus must be named 'spi'");
  }
  context.buses.set(node, 'spi');
  if (node.everHadChildren)
    requireCells(node, 'this SPI bus', node.property('spi-slave') ? 0 : 1, 0, context);
}

function spiDeviceReg(device: SourceNode, context: CheckContext): void {
  if (device.parent?.property('spi-slave')) return;
  const reg = requireReg(device, context);
  if (reg) requireUnitAddress(device, reg.cell(0).toString(16), context);
}

/** Each `_bridge` check also marks the buses whose devices the checks after it visit. */
export const busChecks = [
  warning('pci_bridge', eachProperty('device_type', pciBridge), 'device_type_is_string', 'addr_size_cells'),
  warning('pci_device_reg', eachDeviceOn('pci', pciDeviceReg), 'reg_format', 'pci_bridge'),
  warning('pci_device_bus_num', eachDeviceOn('pci', pciDeviceBusNumber), 'reg_format', 'pci_bridge'),
  warning(
    'simple_bus_bridge',
    eachProperty('compatible', simpleBusBridge),
    'addr_size_cells',
    'compatible_is_string_list',
  ),
  warning('simple_bus_reg', eachDeviceOn('simple', simpleBusReg), 'reg_format', 'simple_bus_bridge'),
  warning('i2c_bus_bridge', eachNode(i2cBridge), 'addr_size_cells'),
  warning('i2c_bus_reg', eachDeviceOn('i2c', i2cDeviceReg), 'reg_format', 'i2c_bus_bridge'),
  warning('spi_bus_bridge', eachNode(spiBridge), 'addr_size_cells'),
  warning('spi_bus_reg', eachDeviceOn('spi', spiDeviceReg), 'reg_format', 'spi_bus_bridge'),
];
