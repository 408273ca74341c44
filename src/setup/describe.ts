// A panel in words.
import { driverFor } from '../controllers/drivers.js';
import { hexAddress } from '../controllers/link.js';
import type { Message } from '../errors.js';
import { formatReference, formatUsbId } from '../linux/index.js';
import { optionValue } from '../panel/binding.js';
import { type Option, optionGroups } from '../panel/options.js';
import type { InterruptWiring, Panel, PinWiring, Trigger } from '../panel/panel.js';
import { PINS_PER_BANK } from '../panel/wiring.js';
import type { AxisSettings, TouchSettings } from '../touch/settings.js';
import type { BusLocation, LineLocation } from '../world/index.js';

export const triggerNames: Readonly<Record<Trigger, string>> = {
  rising: 'rising edge',
  falling: 'falling edge',
  both: 'both edges',
  high: 'while high',
  low: 'while low',
};

/** A message and its hint as running text. */
export function asSentences({ message, hint }: Message): string {
  return `${message[0]!.toUpperCase()}${message.slice(1)}. ${hint}`;
}

function join(...parts: (string | false | 0 | undefined)[]): string {
  return parts.filter(Boolean).join(', ');
}

export function describeBus(bus: BusLocation): string {
  switch (bus.kind) {
    case 'usb':
      return join(
        bus.ids.length > 0 ? `USB adapter ${bus.ids.map(formatUsbId).join(' or ')}` : 'any USB adapter',
        bus.ports.length > 0 && `port ${bus.ports.join('.')}`,
        bus.onlyPort && `only on port ${bus.onlyPort}`,
        bus.controller && `on ${formatReference(bus.controller)}`,
      );
    case 'node':
      return formatReference(bus.node);
    case 'number':
      return `/dev/i2c-${bus.number}`;
    case 'path':
      return bus.path;
  }
}

export function describeLine({ controller, offset }: LineLocation): string {
  return `${formatReference(controller)} line ${offset}`;
}

function describeWiring({ line, bank }: InterruptWiring | PinWiring): string {
  if (bank === undefined) return describeLine(line);
  return `${formatReference(line.controller)} bank ${bank}, pin ${line.offset % PINS_PER_BANK}`;
}

function describeInterrupt({ interrupt, pollIntervalMs }: Panel): string {
  if (!interrupt) return `none; polled every ${pollIntervalMs} ms`;
  const { trigger, bias } = interrupt;
  return join(
    describeWiring(interrupt),
    trigger && triggerNames[trigger],
    bias === 'disabled' ? 'no pull' : bias !== 'as-is' && bias,
  );
}

function describeAxis({ min = 0, size, inverted, fuzz, millimetres }: AxisSettings): string {
  return join(
    `${min} to ${size === undefined ? "the chip's maximum" : size - 1}`,
    inverted && 'inverted',
    fuzz && `fuzz ${fuzz}`,
    millimetres && `${millimetres} mm`,
  );
}

export type Row = readonly [label: string, text: string];

export function describeAxes({ x, y, swapped, matrix, rotation }: TouchSettings): Row[] {
  return [
    ["Chip's X", `${describeAxis(x)}; runs ${swapped ? 'down' : 'across'} the screen`],
    ["Chip's Y", `${describeAxis(y)}; runs ${swapped ? 'across' : 'down'} the screen`],
    ...(matrix ? [['Matrix', matrix.join(' ')] as const] : []),
    ...(rotation ? [['Rotation', `then ${rotation} degrees clockwise`] as const] : []),
  ];
}

function describeSource(panel: Panel): Row[] {
  if (panel.evdev) return [['Source', panel.evdev.source ?? "the kernel's only touchscreen"]];
  const { direct } = panel.bus;
  const speed = direct?.speedHz && `at ${direct.speedHz} Hz`;
  return [
    ['Chip', `${panel.compatible} (${driverFor(panel.compatible).name})`],
    ['Bus', join(describeBus(panel.bus), direct && 'spoken to directly', speed)],
    ['Address', [panel.address, ...(panel.otherAddresses ?? [])].map(hexAddress).join(' or ')],
    ['Interrupt', describeInterrupt(panel)],
    ...Object.entries(panel.pins).map(
      ([name, pin]): Row => [name, join(describeWiring(pin), pin.activeLow && 'active low')],
    ),
  ];
}

/** Those of a group's options that are set. */
function describeOptions({ settings }: Panel, group: readonly Option[]): string {
  return join(
    ...group.map((option) => {
      const { parameter, unit = '', shown = `${parameter} {} ${unit}`.trim() } = option;
      const value = optionValue(settings, option);
      return value ? shown.replace('{}', () => String(value)) : undefined;
    }),
  );
}

function describeDefaultName({ evdev, compatible }: Panel): string {
  if (evdev) return "the same as the source's";
  return driverFor(compatible).kernelModule ? "the same as under mainline's driver" : "touchlay's default";
}

export function describePanel(panel: Panel): Row[] {
  const rows: Row[] = [
    ...describeSource(panel),
    ...describeAxes(panel.touch),
    ['Filters', describeOptions(panel, optionGroups.Filters) || 'none'],
    ['Waking', describeOptions(panel, optionGroups.Waking)],
    ['Gestures', describeOptions(panel, optionGroups.Gestures)],
    ['Device name', panel.touch.deviceName ?? describeDefaultName(panel)],
  ];
  return rows.filter(([, text]) => text);
}
