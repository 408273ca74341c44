import type { Settings } from '../config/settings.js';
import { SystemClock } from '../daemon/system-clock.js';
import { createInspector, createLinuxHardware } from '../linux/index.js';
import type { Machine } from '../setup/machine.js';
import type { Logger } from '../world/index.js';

/** This machine, for the commands that work on live hardware. */
export function localMachine(
  { i2cBackend, gpioBackend }: Pick<Settings, 'i2cBackend' | 'gpioBackend'>,
  log?: Logger,
): Machine {
  const hardware = createLinuxHardware({ i2cBackend, gpioBackend, log });
  return { inspector: createInspector(), hardware, clock: new SystemClock() };
}
