import { hex } from '../../fdt/format.js';
import type { SourceNode, SourceProperty } from '../tree/nodes.js';
import { isValidPhandle } from '../tree/phandles.js';
import { type Check, type CheckContext, eachProperty, optional, plural, warning } from './check.js';
import { isCellCheck } from './types.js';

/** Properties that list phandles with arguments, and where the provider says how many arguments it takes. */
const CELL_COUNTS: Readonly<Record<string, string>> = {
  clocks: '#clock-cells',
  'cooling-device': '#cooling-cells',
  dmas: '#dma-cells',
  hwlocks: '#hwlock-cells',
  'interrupts-extended': '#interrupt-cells',
  'io-channels': '#io-channel-cells',
  iommus: '#iommu-cells',
  mboxes: '#mbox-cells',
  'msi-parent': '#msi-cells',
  'mux-controls': '#mux-control-cells',
  phys: '#phy-cells',
  'power-domains': '#power-domain-cells',
  pwms: '#pwm-cells',
  resets: '#reset-cells',
  'sound-dai': '#sound-dai-cells',
  'thermal-sensors': '#thermal-sensor-cells',
};

export function requireWholeCells(property: SourceProperty, { fail }: CheckContext): boolean {
  const isWhole = property.byteLength % 4 === 0;
  if (!isWhole)
    fail(
      property,
      `the value has ${plural(property.byteLength, 'byte')}, which is not a whole number of cells`,
    );
  return isWhole;
}

export function findProvider(
  property: SourceProperty,
  index: number,
  context: CheckContext,
): SourceNode | undefined {
  const provider = context.phandles.ownerOf(property.cell(index));
  if (!provider)
    context.fail(property, `cell ${index} is ${hex(property.cell(index))}, which is no node's phandle`);
  return provider;
}

function checkSpecifiers(property: SourceProperty, countName: string, context: CheckContext): void {
  if (!requireWholeCells(property, context)) return;
  const { markers, cellCount } = property;
  for (let index = 0, cursor = 0; index < cellCount; index++) {
    // 0 and -1 hold a place in the list. In an overlay, -1 is a provider that only the base tree knows.
    if (!isValidPhandle(property.cell(index))) {
      if (context.tree.isPlugin) return;
      continue;
    }
    while (
      cursor < markers.length &&
      (markers[cursor]!.kind !== 'phandle' || markers[cursor]!.offset < index * 4)
    )
      cursor++;
    if (markers.length > 0 && markers[cursor]?.offset !== index * 4) {
      context.fail(
        property,
        `cell ${index} should be a reference`,
        `Check the entry before it against ${countName}.`,
      );
    }
    const provider = findProvider(property, index, context);
    if (!provider) return;
    const count = provider.property(countName)?.cell(0) ?? (countName === '#msi-cells' ? 0 : undefined);
    if (count === undefined)
      context.fail(property, `cell ${index} refers to ${provider.path}, which has no ${countName}`);
    else if (index + count >= cellCount) {
      context.fail(
        property,
        `${provider.path} takes ${plural(count, 'argument')}, but gets ${cellCount - index - 1}`,
      );
    }
    index += count ?? cellCount;
  }
}

function isGpioName(name: string): boolean {
  return /(?:^|-)gpios?$/.test(name) && !name.endsWith(',nr-gpios');
}

const specifierChecks = Object.entries(CELL_COUNTS).flatMap(([name, countName]): Check[] => {
  const stem = name.replaceAll('-', '_');
  return [
    warning(
      `${stem}_property`,
      eachProperty(name, (property, context) => checkSpecifiers(property, countName, context)),
      `${stem}_is_cell`,
      'phandle_references',
    ),
    isCellCheck(`${stem}_is_cell`, countName),
  ];
});

export const providerChecks = [
  ...specifierChecks,
  optional(
    'deprecated_gpio_property',
    eachProperty(
      (name) => isGpioName(name) && name.endsWith('gpio'),
      (property, { fail }) =>
        fail(property, "names that end in 'gpio' are deprecated", `Name it ${property.name}s.`),
    ),
  ),
  warning(
    'gpios_property',
    eachProperty(isGpioName, (property, context) => {
      // A hog lists lines of its parent, with no phandle.
      if (!property.node.property('gpio-hog')) checkSpecifiers(property, '#gpio-cells', context);
    }),
    'phandle_references',
  ),
];
