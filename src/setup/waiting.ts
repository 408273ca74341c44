import type { Clock, Steps } from '../world/index.js';

export function sleep(clock: Clock, durationMs: number): Promise<void> {
  return new Promise((resolve) => clock.createTimer(resolve).setDeadline(clock.now() + durationMs));
}

/** Runs a driver's steps to their end, with their waits. */
export async function complete<Result>(clock: Clock, steps: Steps<Result>): Promise<Result> {
  for (let step = steps.next(); ; step = steps.next()) {
    if (step.done) return step.value;
    await sleep(clock, step.value);
  }
}
