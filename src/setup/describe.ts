// A panel in words.
import { driverFor } from '../controllers/drivers.js';
import { hexAddress } from '../controllers/link.js';
import { type Adapter, formatReference, formatUsbId } from '../linux/index.js';
import type { Panel, Trigger } from '../panel/panel.js';
import type { AxisSettings, TouchSettings } from '../touch/settings.js';
import type { BusLocation, LineLocation } from '../world/index.js';

export const triggerNames: Readonly<Record<Trigger, string>> = {
  rising: 'rising edge',
  falling: 'falling edge',
  both: 'both edges',
  high: 'while high',
  low: 'while low',
};

function join(...parts: (string | false | 0 | undefined)[]): string {
  return parts.filter(Boolean).join(', ');
}

function describeBus(bus: BusLocation): string {
  switch (bus.kind) {
    case 'usb':
      return join(
        bus.ids.length > 0 ? `USB adapter ${bus.ids.map(formatUsbId).join(' or ')}` : 'any USB adapter',
        bus.ports.length > 0 && `port ${bus.ports.join('.')}`,
      );
    case 'node':
      return formatReference(bus.node);
    case 'number':
      return `/dev/i2c-${bus.number}`;
    case 'path':
      return bus.path;
  }
}

export function describeAdapter({ name, usb }: Adapter): string {
  return join(name, usb && `USB port ${usb.port}`);
}

export function describeLine({ controller, offset }: LineLocation): string {
  return `${formatReference(controller)} line ${offset}`;
}

function describeInterrupt({ interrupt, pollIntervalMs }: Panel): string {
  if (!interrupt) return `none; polled every ${pollIntervalMs} ms`;
  const { line, trigger, bias } = interrupt;
  return join(
    describeLine(line),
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

export function describeAxes({ x, y, swapped, matrix }: TouchSettings): Row[] {
  return [
    ["Chip's X", `${describeAxis(x)}; runs ${swapped ? 'down' : 'across'} the screen`],
    ["Chip's Y", `${describeAxis(y)}; runs ${swapped ? 'across' : 'down'} the screen`],
    ...(matrix ? [['Matrix', matrix.join(' ')] as const] : []),
  ];
}

function describeSource(panel: Panel): Row[] {
  if (panel.evdev) return [['Source', panel.evdev.source ?? "the kernel's only touchscreen"]];
  return [
    ['Chip', `${panel.compatible} (${driverFor(panel.compatible).name})`],
    ['Bus', describeBus(panel.bus)],
    ['Address', hexAddress(panel.address)],
    ['Interrupt', describeInterrupt(panel)],
    ...Object.entries(panel.pins).map(
      ([name, { line, activeLow }]): Row => [name, join(describeLine(line), activeLow && 'active low')],
    ),
  ];
}

export function describePanel(panel: Panel): Row[] {
  const { deviceName, pressureThreshold, debounceMs, medianWindow, smoothing } = panel.touch;
  const filters = join(
    pressureThreshold && `pressure threshold ${pressureThreshold}`,
    debounceMs && `debounce ${debounceMs} ms`,
    medianWindow && `median of ${medianWindow}`,
    smoothing && `smoothing from ${smoothing.minCutoffHz} Hz with beta ${smoothing.beta}`,
  );
  return [
    ...describeSource(panel),
    ...describeAxes(panel.touch),
    ['Filters', filters || 'none'],
    ['Device name', deviceName ?? "the same as under the kernel's driver"],
  ];
}
