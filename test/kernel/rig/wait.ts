import type { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';

/** Only a failing test waits this long, so it allows for a very busy machine. */
const patienceMs = 1000 * Number(process.env.RIG_PATIENCE_SECONDS ?? 90);

type Found<T> = Exclude<T, undefined | false>;
/** What is being waited for. A function can add the state at the moment of giving up. */
export type Goal = string | (() => string);

function timedOut(goal: Goal): Error {
  return new Error(`Timed out waiting for ${typeof goal === 'string' ? goal : goal()}`);
}

/** Tests `check` now and at each `change` event, until it gives something other than undefined or false. */
export function waitFor<T>(source: EventEmitter, goal: Goal, check: () => T): Promise<Found<T>> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => settle(() => reject(timedOut(goal))), patienceMs).unref();
    const settle = (outcome: () => void) => {
      clearTimeout(timer);
      source.off('change', test);
      outcome();
    };
    const test = () => {
      try {
        const found = check();
        if (found !== undefined && found !== false) settle(() => resolve(found as Found<T>));
      } catch (error) {
        settle(() => reject(error));
      }
    };
    source.on('change', test);
    test();
  });
}

/** The same for state that announces no changes, such as a file in the guest. */
export async function poll<T>(goal: Goal, check: () => T | Promise<T>): Promise<Found<T>> {
  const deadline = performance.now() + patienceMs;
  while (performance.now() < deadline) {
    const found = await check();
    if (found !== undefined && found !== false) return found as Found<T>;
    await sleep(50);
  }
  throw timedOut(goal);
}
