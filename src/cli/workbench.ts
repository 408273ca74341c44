// What the commands that work on live hardware share.
import type { Settings } from '../config/settings.js';
import type { Logger } from '../daemon/interfaces.js';
import { SystemClock } from '../daemon/system-clock.js';
import { createInspector, createLinuxHardware } from '../linux/index.js';
import type { Workbench } from '../setup/workbench.js';

/** SIGHUP is an SSH connection that dropped. */
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export function localWorkbench(
  { i2cBackend, gpioBackend }: Pick<Settings, 'i2cBackend' | 'gpioBackend'>,
  log?: Logger,
): Workbench {
  const hardware = createLinuxHardware({ i2cBackend, gpioBackend, log });
  return { inspector: createInspector(), hardware, clock: new SystemClock() };
}

/** Runs `work`, whose argument resolves at Ctrl-C, at another signal to stop, or after `seconds`. */
export async function untilStopped<Result>(
  seconds: number | undefined,
  work: (stopped: Promise<void>, stop: () => void) => Promise<Result>,
): Promise<Result> {
  let stop = (): void => {};
  const stopped = new Promise<void>((resolve) => {
    stop = resolve;
  });
  const timeout = seconds === undefined ? undefined : setTimeout(stop, seconds * 1000);
  for (const signal of STOP_SIGNALS) process.on(signal, stop);
  try {
    return await work(stopped, stop);
  } finally {
    clearTimeout(timeout);
    for (const signal of STOP_SIGNALS) process.off(signal, stop);
  }
}
