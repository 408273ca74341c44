import type { Interview } from '../setup/init/interview.js';
import { within } from '../setup/waiting.js';
import type { Clock } from '../world/index.js';
import { cancellation } from './terminal/prompts.js';

/** SIGHUP is an SSH connection that dropped. */
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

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

/** Gives the user so long for each thing that is to be done at the panel. A signal cancels the command. */
export function patience(clock: Clock, seconds: number): NonNullable<Interview['awaitUser']> {
  return (outcome) =>
    untilStopped(undefined, (stopped) => {
      const cancelled = stopped.then(() => Promise.reject(cancellation()));
      return within(clock, seconds * 1000, [outcome, cancelled]);
    });
}
