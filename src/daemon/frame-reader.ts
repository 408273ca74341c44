import type { Controller, ReadCause, ReadResult } from '../controllers/controller.js';
import { Scan } from '../touch/scan.js';
import type { Fault, FaultLog } from './fault-log.js';
import type { Clock } from './interfaces.js';
import type { DaemonObserver } from './observer.js';
import type { Statistics } from './status.js';
import type { TouchDevice } from './touch-device.js';

const junkFrame: Fault = {
  code: 'junk-frame',
  message: 'dropped a frame that failed its check',
  hint: 'If it goes on, shorten the I2C wires and check the pull-ups.',
};

/** What a frame reader shares with the daemon that it works for. */
export interface DaemonContext {
  readonly clock: Clock;
  readonly faults: FaultLog;
  readonly statistics: Statistics;
  readonly observer: DaemonObserver;
}

/** The way of one frame, from the chip to the input device. Nothing on it allocates. */
export class FrameReader {
  private readonly scan = new Scan();
  private readonly impossibleContact: Fault;
  private lastTimeMs = 0;

  constructor(
    readonly controller: Controller,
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

  get isActive(): boolean {
    return this.device.pipeline.isActive;
  }

  read(cause: ReadCause, eventTimeMs: number): ReadResult {
    const { scan, controller, context } = this;
    const timeMs = this.stamp(eventTimeMs);
    context.observer.onRead?.();
    scan.clear();
    const result = controller.read(scan, cause);
    if (result === 'scan') this.deliver(timeMs, cause === 'recheck');
    if (result === 'junk') {
      context.statistics.errors++;
      context.faults.report(junkFrame);
    }
    context.observer.onScan?.(scan, result, cause, timeMs);
    controller.acknowledge?.();
    return result;
  }

  liftAll(nowMs: number): void {
    const timeMs = this.stamp(nowMs);
    if (this.device.liftAll(timeMs)) this.context.observer.onForcedLift?.(timeMs);
  }

  /** Whole microseconds, as in evdev, and never backwards: an edge can be older than a poll that overtook it. */
  private stamp(timeMs: number): number {
    this.lastTimeMs = Math.max(this.lastTimeMs, Math.round(timeMs * 1000) / 1000);
    return this.lastTimeMs;
  }

  private deliver(timeMs: number, isRepeat: boolean): void {
    const { clock, statistics, faults } = this.context;
    if (this.device.deliver(this.scan, timeMs, isRepeat)) statistics.countFrame(clock.now() - timeMs);
    else if (isRepeat) return;

    const { dropped, clamped } = this.device.pipeline;
    statistics.dropped += dropped;
    statistics.clamped += clamped;
    if (dropped > 0) faults.report(this.impossibleContact, dropped);
  }
}
