import { isDeepStrictEqual } from 'node:util';
import { NEVER, Scan } from '../touch/scan.js';
import { Tracker } from '../touch/tracker.js';
import type { DeviceDescription, InputSink } from '../world/index.js';
import type { DaemonObserver } from './observer.js';

/** A step after the pipeline. The last is the input device. */
export interface Stage {
  /** The stage's next deadline. If no new scan comes by then, the latest one is repeated. */
  readonly dueMs: number;
  /**
   * Tells whether a frame was written. The scan is in the device's coordinates, and its ids are slot numbers.
   * The stage may change the scan, but not keep it.
   */
  accept(scan: Scan, timeMs: number, isRepeat: boolean): boolean;
  /** The gesture ends here, unfinished: what is down is lifted, and what is held back is dropped. */
  cancel(timeMs: number): void;
}

const nothing = new Scan();

/** The input device. It is kept through faults and reloads, since desktops lose its mapping if it is replaced. */
export class TouchDevice implements Stage {
  readonly dueMs = NEVER;
  private readonly tracker: Tracker;
  private readonly written = {
    kind: 'frame' as const,
    timeMs: 0,
    fingers: () =>
      this.tracker.slots.flatMap(({ serial, x, y, pressure }, id) =>
        serial < 0 ? [] : { id, x: x.reported, y: y.reported, pressure: pressure.reported },
      ),
  };

  constructor(
    readonly description: DeviceDescription,
    private readonly keys: readonly number[],
    private readonly sink: InputSink,
    private readonly observer: DaemonObserver,
  ) {
    this.tracker = new Tracker(description, keys);
  }

  get isPressed(): boolean {
    return this.tracker.slots.some(({ serial }) => serial >= 0);
  }

  fits(description: DeviceDescription, keys: readonly number[]): boolean {
    return isDeepStrictEqual([description, keys], [this.description, this.keys]);
  }

  accept(scan: Scan, timeMs: number, isRepeat: boolean): boolean {
    const { tracker } = this;
    tracker.report(scan, isRepeat);
    if (tracker.eventCount === 0) return false;
    this.sink.write(tracker.events, tracker.eventCount, timeMs);
    this.written.timeMs = timeMs;
    this.observer.onEvent?.(this.written);
    return true;
  }

  cancel(timeMs: number): void {
    this.accept(nothing, timeMs, false);
  }

  close(): void {
    this.sink.close();
  }
}
