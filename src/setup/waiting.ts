import type { Clock, Steps, Timer } from '../world/index.js';

export function sleep(clock: Clock, durationMs: number): Promise<void> {
  return new Promise((resolve) => clock.createTimer(resolve).setDeadline(clock.now() + durationMs));
}

/** The first of the outcomes, or undefined when the time is up. It leaves no timer to keep the command running. */
export function within<Result>(
  clock: Clock,
  durationMs: number,
  outcomes: readonly Promise<Result>[],
): Promise<Result | undefined> {
  let timer: Timer;
  const timeout = new Promise<undefined>((resolve) => {
    timer = clock.createTimer(() => resolve(undefined));
    timer.setDeadline(clock.now() + durationMs);
  });
  return Promise.race([...outcomes, timeout]).finally(() => timer.cancel());
}

const WAKING_MS = 15_000;

/** A live panel's `whenSilent`: asks for a touch, and waits a while unless `stopped` comes first. */
export function wakeByTouch(
  clock: Clock,
  tell: (text: string) => void,
  stopped: Promise<void>,
): (answered: Promise<void>) => Promise<void> {
  return (answered) => {
    tell('The chip does not answer, and may be asleep. Hold a finger on the panel for a moment...');
    return within(clock, WAKING_MS, [answered, stopped]);
  };
}

/** Runs a driver's steps to their end, with their waits. */
export async function complete<Result>(clock: Clock, steps: Steps<Result>): Promise<Result> {
  for (let step = steps.next(); ; step = steps.next()) {
    if (step.done) return step.value;
    await sleep(clock, step.value);
  }
}
