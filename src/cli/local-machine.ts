import type { Settings } from '../config/settings.js';
import { SystemClock } from '../daemon/system-clock.js';
import { createInspector, createLinuxHardware } from '../linux/index.js';
import type { Context } from '../setup/context.js';
import type { Ui } from '../setup/ui.js';

/** This machine and its user, for the commands that work on live hardware. */
export function localMachine(
  { i2cBackend, gpioBackend }: Pick<Settings, 'i2cBackend' | 'gpioBackend'>,
  ui: Ui,
): Context {
  const hardware = createLinuxHardware({ i2cBackend, gpioBackend, log: ui.log });
  return { inspector: createInspector(), hardware, clock: new SystemClock(), ui };
}
