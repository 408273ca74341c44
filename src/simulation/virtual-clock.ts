import type { Clock, Timer } from '../world/index.js';

interface Alarm {
  timeMs: number;
  readonly callback: () => void;
}

/** Time that passes only when told to. Timers fire in order of their deadlines, then of being set. */
export class VirtualClock implements Clock {
  private timeMs = 0;
  private readonly alarms = new Set<Alarm>();

  now(): number {
    return this.timeMs;
  }

  createTimer(callback: () => void): Timer {
    const alarm: Alarm = { timeMs: 0, callback };
    return {
      setDeadline: (timeMs) => {
        alarm.timeMs = timeMs;
        this.alarms.delete(alarm);
        this.alarms.add(alarm);
      },
      cancel: () => void this.alarms.delete(alarm),
    };
  }

  /** When the next timer is due, or Infinity. */
  get nextDeadlineMs(): number {
    return this.nextAlarm()?.timeMs ?? Number.POSITIVE_INFINITY;
  }

  /** Time spent inside a call, during which no timer can fire. */
  block(durationMs: number): void {
    this.timeMs += durationMs;
  }

  /** Moves on to the next timer and fires it. */
  fireNext(): void {
    const alarm = this.nextAlarm();
    if (!alarm) return;
    this.alarms.delete(alarm);
    this.timeMs = Math.max(this.timeMs, alarm.timeMs);
    alarm.callback();
  }

  advance(durationMs: number): void {
    const endMs = this.timeMs + durationMs;
    while (this.nextDeadlineMs <= endMs) this.fireNext();
    this.timeMs = Math.max(this.timeMs, endMs);
  }

  private nextAlarm(): Alarm | undefined {
    let next: Alarm | undefined;
    for (const alarm of this.alarms) if (!next || alarm.timeMs < next.timeMs) next = alarm;
    return next;
  }
}
