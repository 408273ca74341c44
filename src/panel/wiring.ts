// The bus and the lines that a touchscreen's node names.

import { isDeepStrictEqual } from 'node:util';
import type { Bias, BusLocation, UsbId } from '../world/index.js';
import type { PropertyRules } from './binding.js';
import { type MergedNode, PanelError, type Problem } from './merged-node.js';
import type { InterruptWiring, PinWiring, Trigger } from './panel.js';
import { isOnPiController } from './pi-header.js';

function usbIds(node: MergedNode, kind: 'usb' | 'usbif'): UsbId[] {
  return node.compatibles.flatMap((compatible) => {
    const [, prefix, vendor, product] = /^(usb|usbif)([\da-f]{1,4}),([\da-f]{1,4})\b/i.exec(compatible) ?? [];
    return prefix === kind
      ? [{ vendor: Number.parseInt(vendor!, 16), product: Number.parseInt(product!, 16) }]
      : [];
  });
}

/** The adapter that a USB device's node, or the node of one of its interfaces, stands for. */
function usbLocation(node: MergedNode): BusLocation | undefined {
  const device = usbIds(node, 'usbif').length > 0 ? node.parent : node;
  const ids = [...usbIds(node, 'usbif'), ...(device ? usbIds(device, 'usb') : [])];
  if (ids.length === 0) return undefined;

  const ports: number[] = [];
  let hop = device;
  for (; hop && usbIds(hop, 'usb').length > 0; hop = hop.parent) ports.unshift(hop.cells('reg')?.[0] ?? 0);
  // &usb is only what an overlay says when it does not know.
  const controller = hop?.name === '&usb' ? undefined : hop?.reference;
  const unique = new Map(ids.map((id) => [`${id.vendor}:${id.product}`, id]));
  return { kind: 'usb', ids: [...unique.values()], ports, ...(controller && { controller }) };
}

/** The bus is whatever the touchscreen's node hangs under. */
export function readBus(touchscreen: MergedNode): BusLocation {
  const bus = touchscreen.parent;
  if (bus && bus.path !== '/') {
    // A mux with one channel and no pins is only a way to give a USB adapter a node.
    const muxed = bus.parent?.children.size === 1 ? bus.parent.follow('i2c-parent') : undefined;
    const usb = usbLocation(muxed ?? bus);
    if (usb) return usb;
    if (bus.reference) return { kind: 'node', node: bus.reference };
  }
  return touchscreen.fail(
    undefined,
    `${touchscreen.name} is not on an I2C bus that can be found`,
    'Put it under a bus such as &i2c1, give its bus a label, or choose one with --bus.',
  );
}

export const PINS_PER_BANK = 32;
const GPIO_ACTIVE_LOW = 0x01;
const GPIO_SINGLE_ENDED = 0x02;
const GPIO_OPEN_DRAIN = 0x04;
/** Each bias as a flag of a `*-gpios` property, and as a property of a pin group. */
const biases: readonly { bias: Bias; flag: number; property: string }[] = [
  { bias: 'pull-up', flag: 0x10, property: 'bias-pull-up' },
  { bias: 'pull-down', flag: 0x20, property: 'bias-pull-down' },
  { bias: 'disabled', flag: 0x40, property: 'bias-disable' },
];
const broadcomPulls: readonly Bias[] = ['disabled', 'pull-down', 'pull-up'];
const triggers: Readonly<Record<number, Trigger>> = {
  1: 'rising',
  2: 'falling',
  3: 'both',
  4: 'high',
  8: 'low',
};

function biasInGroup(group: MergedNode, offset: number): Bias | undefined {
  const names = group.text('pins')?.split('\0');
  const pins = group.cells('brcm,pins') ?? names?.map((name) => Number(name.replace('gpio', '')));
  const index = pins?.indexOf(offset) ?? -1;
  if (index < 0) return undefined;
  const pulls = group.cells('brcm,pull');
  if (pulls) return broadcomPulls[pulls[pulls.length === 1 ? 0 : index] ?? -1];
  return biases.find(({ property }) => group.sourceOf(property))?.bias;
}

/** The kernel applies `pinctrl-0` when a driver binds. None does here, so we ask for the bias ourselves. */
function pinctrlBias(node: MergedNode, offset: number): Bias {
  for (const owner of [node, node.parent]) {
    for (const cell of owner?.cells('pinctrl-0')?.keys() ?? []) {
      for (const group of owner!.follow('pinctrl-0', cell)?.walk() ?? []) {
        const bias = biasInGroup(group, offset);
        if (bias) return bias;
      }
    }
  }
  return 'as-is';
}

/** On the Pi a line is one number. Controllers with three cells, as Allwinner's, have a bank before it. */
function mayHaveBanks(controller: MergedNode | undefined, cellsProperty: string): boolean {
  const reference = controller?.reference;
  const declared = controller?.cells(cellsProperty)?.[0];
  return declared === undefined
    ? !(reference && isOnPiController({ controller: reference }))
    : declared === 3;
}

type Place = Pick<PinWiring, 'line' | 'bank' | 'optional'>;

/** `cells` are the line, or a bank and a pin, and then the flags. */
function placeOn(
  node: MergedNode,
  property: string,
  controller: MergedNode | undefined,
  cells: readonly number[],
): Place {
  const reference =
    controller?.reference ??
    node.fail(
      property,
      `${property} does not name a GPIO controller`,
      'Refer to one by its label, such as &gpio.',
    );
  const [first = 0, pin = 0] = cells;
  if (cells.length !== 3) return { line: { controller: reference, offset: first } };
  if (pin >= PINS_PER_BANK) {
    node.fail(
      property,
      `${property} has the three cells <${cells.join(' ')}>, which are not a bank, a pin and flags`,
      `A bank has pins 0 to ${PINS_PER_BANK - 1}. touchlay takes only a GPIO as a line.`,
    );
  }
  return {
    line: { controller: reference, offset: first * PINS_PER_BANK + pin },
    bank: first,
    optional: true,
  };
}

/** The rules' name for a GPIO property. The kernel reads `NAME-gpio` too, where there is no `NAME-gpios`. */
export function pinName(node: MergedNode, property: string, rules: PropertyRules): string | undefined {
  const name = property.endsWith('gpio') && !node.sourceOf(`${property}s`) ? `${property}s` : property;
  return rules[name]?.type === 'gpio' ? name : undefined;
}

export function isPin(node: MergedNode, property: string): boolean {
  const controller = node.follow(property);
  const length = node.cells(property)?.length;
  return !!controller && (length === 3 || (length === 4 && mayHaveBanks(controller, '#gpio-cells')));
}

function readPin(node: MergedNode, property: string): PinWiring {
  const cells = node.cells(property)!.slice(1);
  const place = placeOn(node, property, node.follow(property), cells);
  const flags = cells.at(-1)!;
  return {
    ...place,
    activeLow: (flags & GPIO_ACTIVE_LOW) !== 0,
    bias: biases.find(({ flag }) => flags & flag)?.bias ?? pinctrlBias(node, place.line.offset),
    ...(flags & GPIO_SINGLE_ENDED ? { drive: flags & GPIO_OPEN_DRAIN ? 'open-drain' : 'open-source' } : {}),
  };
}

/** Reads a line that the panel can do without, so that a fault in it is only a warning. */
function orWarning<Wiring>(problems: Problem[], read: () => Wiring): Wiring | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof PanelError)) throw error;
    problems.push({ ...error.problem, severity: 'warning' });
    return undefined;
  }
}

/** By the rules' names. The panel can do without a line that is spelt `NAME-gpio`. */
export function readPins(
  node: MergedNode,
  rules: PropertyRules,
  problems: Problem[],
): Record<string, PinWiring> {
  const pins: Record<string, PinWiring> = {};
  for (const property of node.propertyNames) {
    const name = pinName(node, property, rules);
    if (!name || !isPin(node, property)) continue;
    const { standsFor } = rules[name]!;
    const pin =
      name === property && !standsFor
        ? readPin(node, property)
        : orWarning(problems, () => ({ ...readPin(node, property), optional: true }));
    // The flags of a vendor's line often hold a kind of interrupt.
    if (pin && standsFor)
      pins[standsFor.name] ??= { ...pin, activeLow: standsFor.activeLow, drive: undefined };
    else if (pin) pins[name] = pin;
  }
  return pins;
}

function interruptParent(node: MergedNode): MergedNode | undefined {
  for (let owner: MergedNode | undefined = node; owner; owner = owner.parent) {
    if (owner.sourceOf('interrupt-parent')) return owner.follow('interrupt-parent');
  }
  return node.fail(
    'interrupts',
    'interrupts has no interrupt-parent to go with it',
    'Add interrupt-parent = <&gpio>;',
  );
}

export function readInterrupt(
  node: MergedNode,
  pins: Readonly<Record<string, PinWiring>>,
  problems: Problem[],
): InterruptWiring | undefined {
  const property = ['interrupts-extended', 'interrupts'].find((name) => node.sourceOf(name));
  if (!property) {
    const pin = pins['irq-gpios'] ?? pins['interrupt-gpios'];
    if (!pin) return undefined;
    const { activeLow, drive: _, ...wiring } = pin;
    return { ...wiring, trigger: activeLow ? 'falling' : 'rising' };
  }

  const isExtended = property === 'interrupts-extended';
  const all = node.cells(property)!.slice(isExtended ? 1 : 0);
  const refuse = (message: string): never =>
    node.fail(
      property,
      message,
      `Write ${property} = <${isExtended ? '&gpio ' : ''}LINE KIND>; where KIND is 1 (rising), 2 (falling), 3 (both), 4 (high) or 8 (low).`,
    );
  if (all.length === 0) refuse(`${property} names no line`);

  const controller = isExtended ? node.follow(property) : interruptParent(node);
  const isBanked = all.length === 3 && mayHaveBanks(controller, '#interrupt-cells');
  if (all.length === 3 && !isBanked) {
    const message = `${property} has the three cells <${all.join(' ')}>, of which its controller takes two`;
    problems.push(node.problem('warning', property, message, 'Give only the line and its kind.'));
  }
  const read = (cells: readonly number[]): InterruptWiring => {
    const flags = cells.length > 1 ? cells.at(-1)! : 0;
    const trigger = triggers[flags & 0x0f];
    if (flags !== 0 && !trigger) refuse(`${flags} is not a kind of interrupt`);
    const place = placeOn(node, property, controller, cells);
    const sameLine = Object.values(pins).find((pin) => isDeepStrictEqual(pin.line, place.line));
    return {
      ...place,
      bias: sameLine?.bias ?? pinctrlBias(node, place.line.offset),
      ...(trigger && { trigger }),
    };
  };
  return isBanked ? orWarning(problems, () => read(all)) : read(all.slice(0, 2));
}
