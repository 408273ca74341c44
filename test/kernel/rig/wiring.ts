import type { Panel } from '../../../src/panel/panel.js';
import type { SimulatedChip } from '../../../src/simulation/chips/chip.js';
import type { GpioPin } from './gpio.js';

/** Connects a chip's pins to the lines that the panel names, in place of any earlier chip's. */
export async function wireChip(chip: SimulatedChip, panel: Panel, pins: readonly GpioPin[]): Promise<void> {
  const pinAt = (offset: number): GpioPin => {
    if (!pins[offset])
      throw new Error(`The guest has no GPIO line ${offset}: its last is ${pins.length - 1}`);
    return pins[offset];
  };

  // To a TSC2007, `gpios` is the pen interrupt. To a Sitronix chip it is the reset.
  const reset = (panel.pins['reset-gpios'] ?? panel.pins.gpios)?.line.offset;
  const interrupt = panel.interrupt?.line.offset;
  // The board pulls the reset up.
  if (reset !== undefined) pinAt(reset).onOutput = (level) => chip.driveReset(level ?? 1);
  if (interrupt === undefined) return;

  const pin = pinAt(interrupt);
  pin.onOutput = (level) => chip.driveInterrupt(level);
  chip.interrupt.onChange = (level) => void pin.drive(level);
  await pin.drive(chip.interrupt.level);
}
