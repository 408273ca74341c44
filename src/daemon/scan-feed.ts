import { isDeepStrictEqual } from 'node:util';
import { withoutFilters } from '../panel/without.js';
import type { Pipeline } from '../touch/pipeline.js';
import { later, NEVER, type Scan } from '../touch/scan.js';
import type { Timer } from '../world/index.js';
import type { DaemonContext } from './context.js';
import type { Fault } from './fault-log.js';
import type { Stage } from './touch-device.js';

const MICROSECOND_MS = 0.001;

/** The settings that decide the input device and a touch's coordinates on it: all but the filters. */
const placement = ({ profile, settings }: Pipeline): unknown => [profile, withoutFilters(settings)];

/**
 * Carries each scan (all contacts at one instant) through the pipeline to the input device, without allocating.
 *
 * Filters and gestures have no timers: at their deadline, this class feeds them the latest scan again. That repeat
 * is stamped with the deadline and precedes any later scan, so a replay gives the same events however late it ran.
 */
export class ScanFeed {
  private readonly timer: Timer;
  private pipeline: Pipeline | undefined;
  private output!: Stage;
  private impossibleContact!: Fault;
  private lastTimeMs = 0;
  private dueMs = NEVER;

  constructor(private readonly context: DaemonContext) {
    this.timer = context.clock.createTimer(() => void this.stamp(context.clock.now()));
  }

  /** The source has a finger or a key down, even if a filter holds it back. */
  get isActive(): boolean {
    return this.pipeline?.isActive ?? false;
  }

  /** A filter or a gesture is waiting for the timer. */
  get isWaiting(): boolean {
    return this.dueMs !== NEVER;
  }

  /** Switches to a new pipeline. Touches stay down, unless the axes change: then they lift and press again. */
  connect(pipeline: Pipeline, createOutput: () => Stage): void {
    const previous = this.pipeline;
    const timeMs = this.stamp(this.context.clock.now());
    const hasNewAxes = !previous || !isDeepStrictEqual(placement(previous), placement(pipeline));
    if (previous && hasNewAxes) {
      this.flush(timeMs);
      this.output.cancel(timeMs);
    }
    const isBusy = this.isActive || this.isWaiting;
    this.output = createOutput();
    this.pipeline = pipeline;
    if (previous?.profile.slots === pipeline.profile.slots) pipeline.takeOver(previous, timeMs, hasNewAxes);
    this.setDue(NEVER);

    const { chipX, chipY } = pipeline.geometry;
    const area = `${chipX.min}..${chipX.max} by ${chipY.min}..${chipY.max}`;
    this.impossibleContact = {
      code: 'junk-contact',
      message: `dropped a contact with an impossible id, or far outside ${area}`,
      hint: 'If part of the panel is dead, its size in the overlay is too small: run touchlay calibrate.',
    };
    if (!isBusy) return;
    pipeline.repeat(timeMs);
    this.pass(timeMs, true);
  }

  /** Delivers a finished tap that a filter still holds back, and that `liftAll` would discard. */
  flush(nowMs: number): void {
    if (!this.isWaiting) return;
    const timeMs = this.stamp(nowMs);
    this.pipeline!.flush(timeMs);
    this.pass(timeMs, true);
  }

  /** Runs the repeats due by `timeMs`, and returns it made monotonic, as a GPIO edge can predate the last poll. */
  stamp(timeMs: number): number {
    this.lastTimeMs = Math.max(this.lastTimeMs, later(timeMs, 0));
    while (this.dueMs <= this.lastTimeMs) {
      this.pipeline!.repeat(this.dueMs);
      this.pass(this.dueMs, true);
    }
    return this.lastTimeMs;
  }

  /** `timeMs` comes from `stamp`. `isRepeat` marks a scan that may have been seen before. */
  deliver(scan: Scan, timeMs: number, isRepeat: boolean): void {
    const { statistics, faults } = this.context;
    const pipeline = this.pipeline!;
    pipeline.process(scan, timeMs, isRepeat);
    const hasWritten = this.pass(timeMs, isRepeat);
    // The pipeline may have put a press off to give a lift its own frame. Send it before the source's next scan.
    if (this.dueMs <= timeMs) this.stamp(timeMs);
    if (!hasWritten && isRepeat) return;

    statistics.dropped += pipeline.dropped;
    statistics.clamped += pipeline.clamped;
    if (pipeline.dropped > 0) faults.report(this.impossibleContact, pipeline.dropped);
  }

  /** Lifts all fingers and keys by force. Tells whether any was down or held back. */
  liftAll(nowMs: number): boolean {
    const { pipeline } = this;
    if (!pipeline || (!pipeline.isActive && this.dueMs === NEVER)) return false;
    // Stop short of a deadline that passed in a hung transfer, or a finger that had left could make a long press.
    const timeMs = this.stamp(Math.min(nowMs, this.dueMs - MICROSECOND_MS));
    pipeline.liftAll(timeMs);
    this.output.cancel(timeMs);
    this.setDue(NEVER);
    this.context.observer.onForcedLift?.(timeMs);
    return true;
  }

  private pass(timeMs: number, isRepeat: boolean): boolean {
    const { output, context } = this;
    const pipeline = this.pipeline!;
    const hasWritten = output.accept(pipeline.accepted, timeMs, isRepeat);
    if (hasWritten) context.statistics.countFrame(context.clock.now() - timeMs);
    this.setDue(Math.min(pipeline.dueMs, output.dueMs));
    return hasWritten;
  }

  private setDue(dueMs: number): void {
    if (dueMs === this.dueMs) return;
    this.dueMs = dueMs;
    if (dueMs === NEVER) this.timer.cancel();
    else this.timer.setDeadline(dueMs);
  }
}
