import type { Finding } from '../../config/overlay.js';
import { anyUsbAdapter } from '../../config/settings.js';
import type { SettingsFault } from '../../panel/binding.js';
import { findUnfitOptions } from '../../panel/option-warnings.js';
import type { Panel } from '../../panel/panel.js';
import { explainOffHeader, headerBusLines, headerPinOf, isOnPiController } from '../../panel/pi-header.js';
import { replay } from '../../simulation/replay.js';
import { ABS_MT_SLOT, ABS_PRESSURE } from '../../touch/codes.js';
import type { AxisDescription } from '../../world/index.js';
import { describeBus } from '../describe.js';
import { labelOfBus } from './kernel-lines.js';

/** Lines that are not on the Pi's header, or that have another job there. */
export function findLineFaults({ interrupt, pins, bus }: Panel): Finding[] {
  const uses = new Map<number, string[]>();
  const wirings = { ...(interrupt && { 'the interrupt': interrupt }), ...pins };
  for (const [name, { line }] of Object.entries(wirings)) {
    if (isOnPiController(line)) uses.set(line.offset, [...(uses.get(line.offset) ?? []), name]);
  }
  const label = labelOfBus(bus);
  return [...uses].flatMap(([gpio, [first, ...others]]): Finding | [] => {
    const warn = (message: string, hint: string): Finding => ({
      severity: 'warning',
      message: `${first}: ${message}`,
      hint,
    });
    const offHeader = explainOffHeader(gpio);
    if (offHeader) return warn(offHeader.message, offHeader.hint);
    const role = label === 'i2c1' && headerBusLines[gpio];
    if (role) {
      return warn(
        `GPIO ${gpio} is the ${role} of ${label}, the chip's own bus`,
        `Header pin ${headerPinOf(gpio)} is taken. Use a free line, such as GPIO 27 on pin 13.`,
      );
    }
    const output = others.find((name) => /^(reset|wake)-/.test(name));
    return output ? warn(`GPIO ${gpio} is ${output} too`, 'Give each a line of its own.') : [];
  });
}

/** What a chip reports is known only to its driver, so that is started on the chip's model. */
export function findUnfitOnModel(panel: Panel): SettingsFault[] {
  // If the options suit even a chip that reports nothing but a position, the model need not be started.
  if (panel.evdev || findUnfitOptions(panel, { slots: 0 }).length === 0) return [];
  const axes = replay({ ...panel, bus: anyUsbAdapter() }, { steps: [] }).device?.axes;
  if (!axes) return [];
  const axis = (wanted: number): AxisDescription | undefined => axes.find(({ code }) => code === wanted);
  const slots = (axis(ABS_MT_SLOT)?.max ?? -1) + 1;
  return findUnfitOptions(panel, { pressure: axis(ABS_PRESSURE), slots, extraAxes: axes });
}

/** A bus that is given by its number may well be the adapter's, so only one of the tree's is found. */
export function findIdleDirect({ bus }: Panel): Finding[] {
  if (!bus.direct || bus.kind !== 'node') return [];
  const message = `direct does nothing on ${describeBus(bus)}: it is for an i2c-tiny-usb adapter`;
  return [{ severity: 'warning', message, hint: 'Leave out direct and speed.' }];
}
