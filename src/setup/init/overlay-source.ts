// Writes an overlay that needs no other file, so that any dtc can compile it for the kernel.
import { basename } from 'node:path';
import { driverFor } from '../../controllers/drivers.js';
import { formatUsbId, type LiveNode, type UsbRoute } from '../../linux/index.js';
import { overrideTarget } from '../../panel/own-parameters.js';
import type { UsbId } from '../../world/index.js';
import { block, formatSource, type Lines, preamble } from '../source-text.js';
import { ChipNode } from './chip-node.js';
import type { Plan } from './plan.js';

const BUS_CELLS = ['#address-cells = <1>;', '#size-cells = <0>;'];

const PARAMETERS = [
  'addr',
  'sizex',
  'sizey',
  'minx',
  'miny',
  'invx',
  'invy',
  'swapxy',
  'matrix',
  'poll',
] as const;

function reference({ path, labels }: LiveNode, preferred: RegExp): string {
  const label = labels.find((name) => preferred.test(name)) ?? labels[0];
  return label === undefined ? `&{${path}}` : `&${label}`;
}

function usbName({ vendor, product }: UsbId): string {
  return `${vendor.toString(16)},${product.toString(16)}`;
}

/** A node that the live tree has keeps its name, so that the two merge. */
function usbNodes([hop, ...rest]: UsbRoute['hops']): Lines {
  const { reg, id, node } = hop!;
  const name =
    node === undefined ? `${rest.length > 0 ? 'hub' : 'device'}@${reg.toString(16)}` : basename(node);
  const own = [`compatible = "usb${usbName(id)}";`, `reg = <${reg}>;`];
  if (rest.length > 0) return block(name, [...own, ...BUS_CELLS, '', ...usbNodes(rest)]);
  return block(name, [
    ...own,
    '#address-cells = <2>;',
    '#size-cells = <0>;',
    '',
    ...block('adapter: interface@0', [`compatible = "usbif${usbName(id)}.config1.0";`, 'reg = <0 1>;']),
  ]);
}

function onUsb({ adapter }: Plan, { controller, hops }: UsbRoute, touchscreen: Lines): Lines {
  const { id, port } = adapter.usb!;
  return [
    `/* The adapter, ${formatUsbId(id)}, on USB port ${port}. touchlay finds it on any port; the kernel only here. */`,
    ...block(controller ? reference(controller, /^usb$/) : '&usb', [...BUS_CELLS, '', ...usbNodes(hops)]),
    '',
    "/* The kernel gives the adapter's bus no node. A mux with one channel and no pins lends it one. */",
    ...block('&{/}', [
      ...block(`usb-i2c-${port.replaceAll('.', '-')}`, [
        'compatible = "i2c-mux-pinctrl";',
        'i2c-parent = <&adapter>;',
        'pinctrl-names = "bus";',
        'pinctrl-0 = <>;',
        ...BUS_CELLS,
        '',
        ...block('i2c@0', ['reg = <0>;', ...BUS_CELLS, '', ...touchscreen]),
      ]),
    ]),
  ];
}

function onNativeBus({ busNode }: Plan, touchscreen: Lines): Lines {
  const target = busNode ? reference(busNode, /^i2c\d+$/) : '&i2c1';
  return block(target, ['status = "okay";', ...BUS_CELLS, '', ...touchscreen]);
}

function pullUp(line: number): Lines {
  return block('&gpio', [
    ...block(`touch_pins: touch-pins-${line}`, [
      `brcm,pins = <${line}>;`,
      'brcm,function = <0>;\t/* input */',
      'brcm,pull = <2>;\t/* up */',
    ]),
  ]);
}

export function writeOverlaySource(plan: Plan): string {
  const { interrupt, route } = plan;
  const { lines: node, interruptPins } = new ChipNode(plan);
  const interruptTargets = ['interrupts:0', ...interruptPins.map((pin) => `${pin}:4`)]
    .map((target) => `<&touchscreen>, "${target}"`)
    .join(', ');
  return formatSource([
    ...preamble(`The touchscreen as "touchlay init" found it: ${driverFor(plan.chip).name}.`),
    '',
    ...(route ? onUsb(plan, route, node) : onNativeBus(plan, node)),
    ...(interrupt === 'none' ? [] : ['', "/* The interrupt line's pull-up. */", ...pullUp(interrupt)]),
    '',
    '/* Parameters, as in "touchlay run FILE swapxy" or "dtoverlay=NAME,swapxy". */',
    ...block('/', [
      ...block('__overrides__', [
        ...(interrupt === 'none' ? [] : [`interrupt = ${interruptTargets}, <&touch_pins>, "brcm,pins:0";`]),
        ...PARAMETERS.map((name) => `${name} = <&touchscreen>, "${overrideTarget(name)}";`),
      ]),
    ]),
  ]);
}
