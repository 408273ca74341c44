// Writes an overlay that needs no other file, so that any dtc can compile it for the kernel.
import { basename } from 'node:path';
import { inspectOverlay, requirePanel } from '../../config/overlay.js';
import type { Driver } from '../../controllers/controller.js';
import { driverFor } from '../../controllers/drivers.js';
import { hexAddress, hexByte } from '../../controllers/link.js';
import { type Adapter, formatUsbId, type LiveNode, type UsbRoute } from '../../linux/index.js';
import { packageFile } from '../../package-files.js';
import { overrideTarget } from '../../panel/options.js';
import type { Panel } from '../../panel/panel.js';
import type { UsbId } from '../../world/index.js';
import { triggerNames } from '../describe.js';
import { formatSettings } from '../learn/guess.js';
import { block, formatSource, type Lines, paragraphs, preamble, quoteString } from '../source-text.js';
import { type LineAnswer, REGISTER_MAP, type SizeAnswer } from './answers.js';

/** All that the overlay of a chip has to say. */
export interface Plan {
  /** Absent for a chip on another machine. */
  readonly adapter?: Adapter;
  /** For a USB adapter. */
  readonly route?: UsbRoute;
  /** For any other bus, if the live tree has it. */
  readonly busNode?: LiveNode;
  readonly chip: string;
  readonly address: number;
  readonly interrupt: LineAnswer;
  readonly reset: LineAnswer;
  readonly size: SizeAnswer;
  readonly name?: string;
  readonly direct?: boolean;
  /** For a chip that was learnt, all that its node says of its size and registers. */
  readonly description?: Lines;
}

/** What the plan decides, and so is not copied. */
const PLANNED = /^(reg|phandle|interrupts|pinctrl-0|touchscreen-size-[xy])$/;

function without<Value>(pattern: RegExp, values: Readonly<Record<string, Value>>): Record<string, Value> {
  return Object.fromEntries(Object.entries(values).filter(([name]) => !pattern.test(name)));
}

/** The property that puts the chip's reset pin on a line, with the polarity that its bundled overlay has. */
export function resetWiring(chip: string): { readonly property: string; readonly flags: number } | undefined {
  const { overlay, resetProperty: property } = driverFor(chip);
  if (property === undefined) return undefined;
  const { pins } = requirePanel(inspectOverlay(packageFile('overlays', `${overlay}.dts`), ['reset=4']));
  return { property, flags: Number(pins[property]!.activeLow) };
}

/** The parameter `reset`, for a chip that has such a pin. */
function resetParameter(chip: string): Lines {
  const { property, flags } = resetWiring(chip) ?? {};
  const target = `<&touchscreen>, "${property}`;
  return property ? [`reset = ${target}:0=", <&gpio>, ${target}:4", ${target}:8=${flags}";`] : [];
}

/** The touchscreen's own node. What a family needs beyond the plan comes from its bundled overlay. */
class ChipNode {
  private readonly driver: Driver;
  private readonly template: Panel;
  private readonly interruptKind: number;

  constructor(private readonly plan: Plan) {
    const { chip, interrupt, reset } = plan;
    this.driver = driverFor(chip);
    const wiring = Object.entries({ interrupt, reset }).filter(([, line]) => line !== 'none');
    const parameters = wiring.map(([name, line]) => `${name}=${line}`);
    const report = inspectOverlay(packageFile('overlays', `${this.driver.overlay}.dts`), parameters);
    this.template = requirePanel(report);
    this.interruptKind = report.node!.cells('interrupts')![1]!;
  }

  /** What the parameter `interrupt` sets. For a polled chip it must add all that an interrupt takes. */
  get interruptTargets(): string[] {
    const number = (property: string): string => `<&touchscreen>, "${property}"`;
    const phandle = (property: string, label: string): string => `${number(`${property}:0=`)}, <&${label}>`;
    const lines = ['interrupts:0', ...this.interruptPins.map((pin) => `${pin}:4`)].map(number);
    const always = [...lines, '<&touch_pins>, "brcm,pins:0"'];
    if (this.plan.interrupt !== 'none') return [always.join(', ')];
    return [
      phandle('interrupt-parent', 'gpio'),
      ...this.interruptPins.map((pin) => phandle(pin, 'gpio')),
      ...always,
      number(`interrupts:4=${this.interruptKind}`),
      ...this.interruptPins.map((pin) => number(`${pin}:8=${Number(this.template.pins[pin]!.activeLow)}`)),
      number('pinctrl-names=default'),
      phandle('pinctrl-0', 'touch_pins'),
    ];
  }

  /** The GPIO properties that name the interrupt's line again. */
  private get interruptPins(): string[] {
    return Object.keys(this.template.pins).filter((pin) => pin !== this.driver.resetProperty);
  }

  get lines(): Lines {
    const heading = `touchscreen: touchscreen@${hexByte(this.plan.address)}`;
    const { description = paragraphs(this.size(), this.ownProperties()) } = this.plan;
    return block(heading, paragraphs(this.identity(), this.wiring(), description));
  }

  private identity(): Lines {
    const { chip, address, name, direct } = this.plan;
    return [
      `compatible = "${chip}";`,
      `reg = <${hexAddress(address)}>;`,
      ...(name === undefined ? [] : [`touchlay,device-name = ${quoteString(name)};`]),
      ...(direct ? ['touchlay,direct-usb;\t/* The panel is alone on its adapter. */'] : []),
    ];
  }

  private wiring(): Lines {
    const { interrupt } = this.plan;
    const pins = Object.entries(this.template.pins)
      .filter(([pin]) => interrupt !== 'none' || !this.interruptPins.includes(pin))
      .map(([pin, { line, activeLow }]) => `${pin} = <&gpio ${line.offset} ${Number(activeLow)}>;`);
    if (interrupt === 'none') {
      return ["/* With no interrupt, touchlay polls. Mainline's driver would need one. */", ...pins];
    }
    const trigger = triggerNames[this.template.interrupt!.trigger!];
    return [
      'interrupt-parent = <&gpio>;',
      `interrupts = <${interrupt} ${this.interruptKind}>;\t/* BCM GPIO ${interrupt}, ${trigger} */`,
      'pinctrl-names = "default";',
      'pinctrl-0 = <&touch_pins>;',
      ...pins,
    ];
  }

  /** A described chip that cannot tell its size must have one, if only for calibration to correct. */
  private size(): Lines {
    const { size } = this.plan;
    const isRequired = this.template.settings.numbers['touchlay,length'] && this.template.touch.x.size;
    if (size === 'unknown' && !isRequired) return [];
    return (['x', 'y'] as const).map(
      (axis) =>
        `touchscreen-size-${axis} = <${size === 'unknown' ? this.template.touch[axis].size : size[axis]}>;`,
    );
  }

  private ownProperties(): Lines {
    const { settings } = this.template;
    const numbers = without(PLANNED, settings.numbers);
    // A named description is not copied: its compatible stands for it, and so gets the corrections of later releases.
    const lines = formatSettings(
      settings.strings['touchlay,name']
        ? { numbers: without(/^touch/, numbers), cells: {}, strings: {}, flags: {}, children: {} }
        : { ...settings, numbers, cells: without(PLANNED, settings.cells) },
    );
    const comment =
      this.plan.chip === REGISTER_MAP
        ? '/* An example: "touchlay monitor --registers" shows the layout of your chip. */'
        : "/* Typical; see the panel's data sheet. */";
    return lines.length > 0 ? [comment, ...lines] : [];
  }
}

const BUS_CELLS = ['#address-cells = <1>;', '#size-cells = <0>;'];

const PARAMETERS = ['addr', 'sizex', 'sizey', 'minx', 'miny', 'invx', 'invy', 'swapxy', 'matrix', 'poll'];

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
  const { id, port } = adapter!.usb!;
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

function pullUp(line: LineAnswer): Lines {
  const pins = block(`touch_pins: touch-pins-${line}`, [
    ...(line === 'none' ? [] : [`brcm,pins = <${line}>;`]),
    'brcm,function = <0>;\t/* input */',
    'brcm,pull = <2>;\t/* up */',
  ]);
  return block('&gpio', pins);
}

export function writeOverlaySource(plan: Plan): string {
  const { interrupt, route } = plan;
  const { lines: node, interruptTargets } = new ChipNode(plan);
  return formatSource([
    ...preamble(`The touchscreen as "touchlay init" found it: ${driverFor(plan.chip).name}.`),
    '',
    ...(route ? onUsb(plan, route, node) : onNativeBus(plan, node)),
    '',
    `/* The interrupt line's pull-up${interrupt === 'none' ? ', once the parameter interrupt names a line' : ''}. */`,
    ...pullUp(interrupt),
    '',
    '/* Parameters, as in "touchlay run FILE swapxy" or "dtoverlay=NAME,swapxy". */',
    ...block('/', [
      ...block('__overrides__', [
        ...`interrupt = ${interruptTargets.join(',\n\t')};`.split('\n'),
        ...resetParameter(plan.chip),
        ...PARAMETERS.map((name) => `${name} = <&touchscreen>, "${overrideTarget(name)}";`),
      ]),
    ]),
  ]);
}
