import { clamp } from '../touch/geometry.js';
import { NEVER } from '../touch/scan.js';
import type { Clock, Timer } from '../world/index.js';

/** Node takes a longer timeout for 1 ms. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

/** Every frame pushes its deadline back, so a timeout that is set too early is left to run and renewed. */
class SystemTimer implements Timer {
  private deadlineMs = NEVER;
  private wakesAtMs = NEVER;
  private timeout: NodeJS.Timeout | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly callback: () => void,
  ) {}

  setDeadline(timeMs: number): void {
    this.deadlineMs = timeMs;
    if (timeMs >= this.wakesAtMs) return;
    clearTimeout(this.timeout);
    this.wakesAtMs = timeMs;
    this.timeout = setTimeout(this.wake, clamp(Math.ceil(timeMs - this.clock.now()), 1, LONGEST_TIMEOUT_MS));
  }

  cancel(): void {
    clearTimeout(this.timeout);
    this.deadlineMs = NEVER;
    this.wakesAtMs = NEVER;
  }

  /** Node runs timers before it polls. A queued edge must go first, since it may move the deadline. */
  private readonly wake = (): void => void setImmediate(this.fire);

  private readonly fire = (): void => {
    clearTimeout(this.timeout);
    this.wakesAtMs = NEVER;
    if (this.clock.now() < this.deadlineMs) this.setDeadline(this.deadlineMs);
    else this.callback();
  };
}

/** CLOCK_MONOTONIC, which is also the time base of GPIO events and of uinput. */
export class SystemClock implements Clock {
  // process.uptime() is the one reading of that clock that neither allocates nor loads a module.
  private readonly originMs = SystemClock.origin();

  now(): number {
    return this.originMs + process.uptime() * 1000;
  }

  createTimer(callback: () => void): Timer {
    return new SystemTimer(this, callback);
  }

  /** Each estimate errs towards the past, which is the safe side: uinput ignores a time in the future. */
  private static origin(): number {
    const estimate = (): number => Number(process.hrtime.bigint()) / 1e6 - process.uptime() * 1000;
    return Math.max(estimate(), estimate(), estimate());
  }
}
