// Every wait of a set-up command. Each throws when the user cancels, and leaves no timer behind.
import type { Steps } from '../world/index.js';
import type { Context } from './context.js';
import type { Ui } from './ui.js';

type Waiter = Pick<Context, 'clock' | 'ui'>;

const LOOK_MS = 20;
const WAKING_MS = 15_000;

/** Tells whether it came true in time. */
export async function until(
  { clock, ui }: Waiter,
  durationMs: number,
  isDone: () => unknown,
): Promise<boolean> {
  const endMs = clock.now() + durationMs;
  while (!isDone()) {
    ui.signal.throwIfAborted();
    if (clock.now() >= endMs) return false;
    const nextMs = Math.min(clock.now() + LOOK_MS, endMs);
    await new Promise<void>((resolve) => clock.createTimer(resolve).setDeadline(nextMs));
  }
  return true;
}

export async function sleep(waiter: Waiter, durationMs: number): Promise<void> {
  await until(waiter, durationMs, () => false);
}

export function askForTouch(ui: Ui): void {
  ui.say(`Touch the panel now (waiting ${ui.waitMs! / 1000} s)...`);
}

/** Asks for a touch on a chip that does not answer, if somebody is at the panel. */
export async function wakeChip(waiter: Waiter, isAwake: () => unknown): Promise<boolean> {
  const { ui } = waiter;
  if (ui.waitMs === undefined) return false;
  ui.say('The chip does not answer, and may be asleep. Hold a finger on the panel for a moment...');
  return until(waiter, Math.min(ui.waitMs, WAKING_MS), isAwake);
}

/** Runs a driver's steps to their end, with their waits. */
export async function complete<Result>(waiter: Waiter, steps: Steps<Result>): Promise<Result> {
  for (let step = steps.next(); ; step = steps.next()) {
    if (step.done) return step.value;
    await sleep(waiter, step.value);
  }
}
