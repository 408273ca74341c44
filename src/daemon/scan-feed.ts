import type { Scan } from '../touch/scan.js';
import type { DaemonContext } from './context.js';
import type { Fault } from './fault-log.js';
import type { TouchDevice } from './touch-device.js';

/** The way of one scan, from its source to the input device. Nothing on it allocates. */
export class ScanFeed {
  private readonly impossibleContact: Fault;
  private lastTimeMs = 0;

  constructor(
    private readonly device: TouchDevice,
    private readonly context: DaemonContext,
  ) {
    const { chipX, chipY } = device.geometry;
    const area = `${chipX.min}..${chipX.max} by ${chipY.min}..${chipY.max}`;
    this.impossibleContact = {
      code: 'junk-contact',
      message: `dropped a contact with an impossible id, or far outside ${area}`,
      hint: 'If part of the panel is dead, its size in the overlay is too small: run touchlay calibrate.',
    };
  }

  /** Something is pressed, reported or not. */
  get isActive(): boolean {
    return this.device.isActive;
  }

  /** Whole microseconds, as in evdev, and never backwards: an edge can be older than a poll that overtook it. */
  stamp(timeMs: number): number {
    this.lastTimeMs = Math.max(this.lastTimeMs, Math.round(timeMs * 1000) / 1000);
    return this.lastTimeMs;
  }

  /** `timeMs` comes from `stamp`. `isRepeat` marks a scan that may have been seen before. */
  deliver(scan: Scan, timeMs: number, isRepeat: boolean): void {
    const { clock, statistics, faults } = this.context;
    if (this.device.deliver(scan, timeMs, isRepeat)) statistics.countFrame(clock.now() - timeMs);
    else if (isRepeat) return;

    const { dropped, clamped } = this.device.pipeline;
    statistics.dropped += dropped;
    statistics.clamped += clamped;
    if (dropped > 0) faults.report(this.impossibleContact, dropped);
  }

  liftAll(nowMs: number): void {
    const timeMs = this.stamp(nowMs);
    if (this.device.liftAll(timeMs)) this.context.observer.onForcedLift?.(timeMs);
  }
}
