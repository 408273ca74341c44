import { silentLogger } from '../../daemon/daemon.js';
import { FaultLog } from '../../daemon/fault-log.js';
import { ScanFeed } from '../../daemon/scan-feed.js';
import { Statistics } from '../../daemon/status.js';
import type { Stage } from '../../daemon/touch-device.js';
import { VirtualClock } from '../../simulation/virtual-clock.js';
import { Geometry } from '../../touch/geometry.js';
import { Pipeline } from '../../touch/pipeline.js';
import { type Contact, NEVER, type Scan } from '../../touch/scan.js';
import type { ChipProfile, TouchSettings } from '../../touch/settings.js';
import { StrokeReader } from '../../touch/strokes.js';
import type { Sample } from './motion.js';
import type { ScanListener } from './scans.js';

export interface ContactListener<State> {
  press(sample: Sample, contact: Contact): State;
  /** Also called right after `press`. */
  move(state: State, sample: Sample, contact: Contact, isRepeat: boolean): void;
  lift(state: State, timeMs: number, isForced: boolean): void;
}

/** Plays scans to the daemon's own feed, on their clock, and stands where the input device would. */
export class FeedRun<State> implements ScanListener, Stage {
  readonly dueMs = NEVER;
  readonly geometry: Geometry;
  /** How many of the device's units make one percent of its longer axis. */
  readonly unit: number;
  /** Each gets the contacts of every frame that the filters let through. */
  readonly readers: { read(contacts: readonly Contact[]): void }[];
  private readonly feed: ScanFeed;
  private frame = { timeMs: 0, isRepeat: false, isForced: false };

  constructor(profile: ChipProfile, settings: TouchSettings, listener: ContactListener<State>) {
    this.geometry = new Geometry(profile, settings);
    this.unit = this.geometry.length / 100;
    this.readers = [
      new StrokeReader<Contact, State>({
        press: (contact) => listener.press(this.sampleOf(contact), contact),
        move: (state, contact) => listener.move(state, this.sampleOf(contact), contact, this.frame.isRepeat),
        lift: (state) => listener.lift(state, this.frame.timeMs, this.frame.isForced),
      }),
    ];
    // This clock stands still. The feed catches up with each time that it is told of.
    const clock = new VirtualClock();
    const faults = new FaultLog(silentLogger, clock, () => {});
    this.feed = new ScanFeed({ clock, faults, statistics: new Statistics(), observer: {} });
    this.feed.connect(new Pipeline(profile, settings, this.geometry), () => this);
  }

  advanceTo(timeMs: number): void {
    this.feed.stamp(timeMs);
  }

  onScan(scan: Scan, timeMs: number, isRepeat: boolean): void {
    this.feed.deliver(scan, timeMs, isRepeat);
  }

  onForcedLift(timeMs: number): void {
    this.feed.liftAll(timeMs);
  }

  accept(scan: Scan, timeMs: number, isRepeat: boolean): boolean {
    this.frame = { timeMs, isRepeat, isForced: false };
    for (const reader of this.readers) reader.read(scan.touches());
    return false;
  }

  cancel(timeMs: number): void {
    this.frame = { timeMs, isRepeat: false, isForced: true };
    for (const reader of this.readers) reader.read([]);
  }

  private sampleOf({ x, y }: Contact): Sample {
    const { geometry, unit } = this;
    return { x: (x - geometry.x.min) / unit, y: (y - geometry.y.min) / unit, timeMs: this.frame.timeMs };
  }
}
