import { NEXT_SCAN_MS, type ReadCause, Reading, type ReadResult } from '../../controllers/controller.js';
import type { DaemonContext } from '../context.js';
import type { Fault } from '../fault-log.js';
import type { ScanFeed } from '../scan-feed.js';
import type { Chip } from './chip.js';
import type { InterruptMonitor } from './interrupt-monitor.js';
import { isUnsound, StaleReadFilter } from './stale-read-filter.js';

const junkFrame: Fault = {
  code: 'junk-frame',
  message: 'dropped a frame that failed its check',
  hint: 'If it goes on, shorten the I2C wires and check the pull-ups.',
};

function empty(reading: Reading, result: ReadResult): void {
  reading.clear();
  reading.result = result;
}

/** Reads a frame from the chip, and passes it through the stale-read filter to the feed. It does not allocate. */
export class FrameReader {
  readonly filter: StaleReadFilter;
  isHolding = false;
  private readonly held = new Reading();
  private heldUntilMs = 0;
  private hasWithheld = false;
  private withheldAtMs: number | undefined;

  constructor(
    readonly chip: Chip,
    readonly line: InterruptMonitor,
    readonly feed: ScanFeed,
    private readonly context: DaemonContext,
  ) {
    this.filter = new StaleReadFilter(chip.controller, line, feed, context.clock.now());
  }

  /** A polled chip shows a touch only as a change in its registers, so they are read once before it is running. */
  takeBaseline(): void {
    const { clock } = this.context;
    do this.filter.admits(this.chip.read('recheck', clock.now()), true, clock.now());
    while (this.filter.wantsSecondRead);
    // Reports from before the start may be of fingers that are long gone.
    if (this.chip.controller.queuesReports) this.chip.controller.forgetFingers?.();
  }

  /** With `isPolling`, a new touch is not expected to come with an edge. */
  read(cause: ReadCause, eventTimeMs: number, isPolling: boolean): Reading {
    const { chip, line, filter, feed } = this;
    const { clock, observer } = this.context;
    const timeMs = feed.stamp(eventTimeMs);
    let reading: Reading;
    let isFrameToCome: boolean;
    let reads = 0;
    do {
      line.beforeRead(filter.isInDoubt);
      observer.onRead?.();
      reading = chip.controller.queuesReports
        ? this.readQueue(cause, timeMs, reads++ > 0)
        : chip.read(cause, timeMs, reads++ > 0);
      line.afterRead();
      // A frame may become ready some time after its edge.
      isFrameToCome = reading.result !== 'scan' && reading.followUpMs !== undefined;
      if (!filter.admits(reading, isPolling || line.wasHeld, clock.now())) empty(reading, 'nothing');
      if (filter.verdict === 'lift') empty(reading, 'scan');
      if (this.isHolding) this.reviewHold(reading, cause, timeMs);
      else if (filter.verdict === 'hold') this.hold(reading);
      this.deliver(reading, cause, timeMs);
    } while (filter.wantsSecondRead);
    line.finishRead(isFrameToCome || (reading.mayBeOld && filter.verdict === 'wait'));
    // Acknowledge last, since a repeated read must find the same frame.
    chip.controller.acknowledge?.();
    if (filter.verdict === 'reject' && feed.isActive) this.liftAll(clock.now());
    return reading;
  }

  liftAll(timeMs: number): void {
    this.feed.liftAll(timeMs);
    this.chip.controller.forgetFingers?.();
  }

  /** Replays a captured read. The capture has the filter's verdict, and gives a repeated read the first one's time. */
  replay(cause: ReadCause, timeMs: number, isWithheld: boolean): void {
    this.context.observer.onRead?.();
    const reading = this.chip.read(cause, timeMs, timeMs === this.withheldAtMs);
    this.withheldAtMs = isWithheld ? timeMs : undefined;
    // Captures made by 0.1.0 withhold no read, and their implausible reads were delivered as they were.
    this.hasWithheld ||= isWithheld;
    if (isWithheld) empty(reading, 'nothing');
    else if (this.hasWithheld && isUnsound(reading)) empty(reading, 'scan');
    this.deliver(reading, cause, this.feed.stamp(timeMs));
    this.chip.controller.acknowledge?.();
  }

  /** The driver of a chip that queues remembers failed and discarded reads, so a capture must hear of them. */
  private readQueue(cause: ReadCause, timeMs: number, isSecondRead: boolean): Reading {
    const { observer } = this.context;
    try {
      const reading = this.chip.read(cause, timeMs, isSecondRead);
      if (observer.onQueuedTouch && reading.isPressed) observer.onQueuedTouch();
      return reading;
    } catch (error) {
      observer.onFailedRead?.(cause, timeMs);
      throw error;
    }
  }

  private hold(reading: Reading): void {
    this.isHolding = true;
    this.heldUntilMs = this.context.clock.now() + NEXT_SCAN_MS;
    this.held.copy(reading);
    this.held.result = 'scan';
    this.context.observer.onHold?.(this.held);
    empty(reading, 'nothing');
  }

  /** Drops the held frame if a newer touch follows. Delivers it if a lift follows, or nothing in time. */
  private reviewHold(reading: Reading, cause: ReadCause, timeMs: number): void {
    if (this.filter.wantsSecondRead) return;
    this.isHolding = reading.result === 'nothing' && timeMs < this.heldUntilMs;
    if (!this.isHolding && !reading.isPressed) this.deliver(this.held, cause, timeMs);
  }

  private deliver(reading: Reading, cause: ReadCause, timeMs: number): void {
    const { statistics, faults, observer } = this.context;
    if (reading.result === 'scan') this.feed.deliver(reading, timeMs, cause === 'recheck');
    if (reading.result === 'junk') {
      statistics.errors++;
      faults.report(junkFrame);
    }
    observer.onScan?.(reading, reading.result, cause, timeMs);
    if (reading.result !== 'scan' || !reading.isOver) return;
    reading.clear();
    this.feed.deliver(reading, timeMs, false);
    observer.onScan?.(reading, 'scan', 'recheck', timeMs);
  }
}
