import type { Controller, ReadCause, ReadResult } from '../../controllers/controller.js';
import { Scan } from '../../touch/scan.js';
import type { DaemonContext } from '../context.js';
import type { Fault } from '../fault-log.js';
import type { ScanFeed } from '../scan-feed.js';

const junkFrame: Fault = {
  code: 'junk-frame',
  message: 'dropped a frame that failed its check',
  hint: 'If it goes on, shorten the I2C wires and check the pull-ups.',
};

/** Stands between the driver and the feed. */
export interface Gate {
  /** Hears of every read, and tells whether its result is to stand. */
  admits(result: ReadResult, scan: Scan): boolean;
  /** The same frame is about to be read again, so it must not be acknowledged yet. */
  readonly wantsSecondLook?: boolean;
}

export const withholdAll: Gate = { admits: () => false };

/** Fetches one frame from the chip, and feeds it to the daemon. Nothing on its way allocates. */
export class FrameReader {
  private readonly scan = new Scan();

  constructor(
    readonly controller: Controller,
    private readonly feed: ScanFeed,
    private readonly context: DaemonContext,
  ) {}

  get isActive(): boolean {
    return this.feed.isActive;
  }

  /** A read that the gate withholds counts as no news. A capture has no gate: it holds the verdicts. */
  read(cause: ReadCause, eventTimeMs: number, gate?: Gate): ReadResult {
    const { scan, controller, feed, context } = this;
    const timeMs = feed.stamp(eventTimeMs);
    context.observer.onRead?.();
    scan.clear();
    let result = controller.read(scan, cause);
    if (gate?.admits(result, scan) === false) {
      result = 'nothing';
      scan.clear();
    }
    if (result === 'scan') feed.deliver(scan, timeMs, cause === 'recheck');
    if (result === 'junk') {
      context.statistics.errors++;
      context.faults.report(junkFrame);
    }
    context.observer.onScan?.(scan, result, cause, timeMs);
    if (!gate?.wantsSecondLook) controller.acknowledge?.();
    return result;
  }

  liftAll(nowMs: number): void {
    this.feed.liftAll(nowMs);
  }
}
