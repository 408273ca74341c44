// Plays the scans through several choices of filters at once, and counts what each lets through.

import { withoutFilters } from '../../panel/without.js';
import { describeDevice } from '../../touch/device.js';
import { distance } from '../../touch/geometry.js';
import { type Contact, SHORTEST_TAP_MS } from '../../touch/scan.js';
import type { TouchSettings } from '../../touch/settings.js';
import type { DeviceDescription } from '../../world/index.js';
import { type ContactListener, FeedRun } from './feed-run.js';
import type { Findings } from './findings.js';
import { Histogram } from './histogram.js';
import { endsInSpike, isAtRest, isSpike, lagMs, type Sample, spread } from './motion.js';
import { type RawScans, sampleStroke } from './scans.js';
import { nearest, RECENT_SAMPLES, type RecordedTouch, TouchFollower } from './touches.js';

/** The stretches of rest that it takes to state the jitter. A single one could be a finger that wavered. */
const MIN_RESTS = 2;
/** Longer than any filter holds a lift back. */
const TAIL_MS = 1000;

/** The settings that measuring chooses among. */
export type Filters = Pick<
  TouchSettings,
  'settleMs' | 'bridgeMs' | 'masks' | 'pressureThreshold' | 'medianWindow' | 'smoothing'
>;

/** What an application gets. */
export interface FilterResult {
  /** Presses that no finger made. */
  readonly ghosts: number;
  /** Breaks in real touches. */
  readonly dropouts: number;
  readonly spikes: number;
  /** Presses in the wrong place. */
  readonly unsettledLandings: number;
  /** Real touches that never arrived, or only as part of another. */
  readonly lostTouches: number;
  /** The typical spread of a resting finger, in percent of the longer axis. Null if none rested. */
  readonly jitterPercent: number | null;
  /** The worst of any real touch. Where the scans cannot show a delay, it is that of a made-up stroke. */
  readonly pressDelayMs: number;
  readonly liftDelayMs: number;
  /** The typical lag behind a moving finger. */
  readonly dragDelayMs: number;
}

/** What arrived of one touch. */
interface Arrival {
  readonly touch: RecordedTouch;
  readonly press: Sample;
  readonly recent: Sample[];
  presses: number;
  samples: number;
  liftMs?: number;
}

function hasSpikeBefore(samples: readonly Sample[], index: number): boolean {
  return isSpike(samples, index - 1, 1) || isSpike(samples, index - 2, 2);
}

/** One choice of filters. Each contact that it lets through is held against the touch that it came from. */
export class FilterTrial implements ContactListener<Arrival> {
  readonly run: FeedRun<Arrival>;
  /** The raw touches, which `runTrials` keeps up to date. */
  touches: readonly RecordedTouch[] = [];

  private readonly arrivals = new Map<RecordedTouch, Arrival>();
  private readonly jitter = new Histogram();
  private readonly lag = new Histogram();
  private readonly counts = { ghosts: 0, dropouts: 0, spikes: 0, unsettledLandings: 0, lostTouches: 0 };
  private readonly intervals = new Histogram();
  private pressDelayMs: number | undefined;
  private liftDelayMs: number | undefined;
  private sample: FilterTrial | undefined;

  constructor(
    private readonly scans: RawScans,
    readonly filters: Filters,
  ) {
    const settings = { ...withoutFilters(scans.settings), ...filters };
    this.run = new FeedRun(scans.profile, settings, this);
  }

  get device(): DeviceDescription {
    return describeDevice(this.scans.profile, this.run.geometry, this.scans.settings.deviceName);
  }

  get outcome(): FilterResult {
    return {
      ...this.counts,
      jitterPercent: this.jitter.count < MIN_RESTS ? null : this.jitter.median,
      pressDelayMs: Math.round(this.pressDelayMs ?? this.trySample().pressDelayMs ?? 0),
      liftDelayMs: Math.round(this.liftDelayMs ?? this.trySample().liftDelayMs ?? 0),
      dragDelayMs: Math.max(Math.round((this.lag.count > 0 ? this : this.trySample()).lag.median), 0),
    };
  }

  /** The same filters on a stroke that shows every delay, at this panel's rate. */
  private trySample(): FilterTrial {
    if (this.sample) return this.sample;
    const { masks, pressureThreshold, ...delaying } = this.filters;
    const scans = sampleStroke(this.intervals.median);
    this.sample = new FilterTrial(scans, delaying);
    runTrials(scans, [this.sample]);
    return this.sample;
  }

  press(sample: Sample): Arrival {
    const touch = nearest(this.touches, ({ last }) => distance(last, sample))!;
    const arrival = this.arrivals.get(touch) ?? { touch, press: sample, recent: [], presses: 0, samples: 0 };
    this.arrivals.set(touch, arrival);
    arrival.presses++;
    return arrival;
  }

  move(arrival: Arrival, sample: Sample, _contact: Contact, isRepeat: boolean): void {
    const { recent } = arrival;
    const touch = arrival.touch.partOf ?? arrival.touch;
    if (isRepeat || touch.last.timeMs !== sample.timeMs) return;
    if (recent.length > 0) this.intervals.add(sample.timeMs - recent.at(-1)!.timeMs);
    if (recent.push(sample) > RECENT_SAMPLES) recent.shift();
    // Each is judged once two samples have followed it.
    if (hasSpikeBefore(recent, recent.length - 2)) this.counts.spikes++;

    if (++arrival.samples % RECENT_SAMPLES !== 0 || recent.length < RECENT_SAMPLES) return;
    if (isAtRest(touch.recent)) {
      this.jitter.add(spread(recent));
    } else {
      const behindMs = lagMs(touch.recent, sample);
      if (behindMs !== undefined) this.lag.add(behindMs);
    }
  }

  lift(arrival: Arrival, timeMs: number): void {
    const { recent } = arrival;
    const touch = arrival.touch.partOf ?? arrival.touch;
    arrival.liftMs = timeMs;
    if (hasSpikeBefore(recent, recent.length - 1) || endsInSpike(recent, touch.endMs ?? timeMs))
      this.counts.spikes++;
    recent.length = 0;
  }

  judge(touch: RecordedTouch): void {
    const { counts } = this;
    const arrival = this.arrivals.get(touch);
    this.arrivals.delete(touch);
    if (touch.partOf) {
      counts.dropouts += arrival?.presses ?? 0;
    } else if (touch.isGhost) {
      counts.ghosts += arrival?.presses ?? 0;
    } else if (arrival) {
      const { press, presses, liftMs = touch.endMs! } = arrival;
      counts.dropouts += presses - 1;
      if (touch.unsettled.some((sample) => distance(sample, press) === 0)) counts.unsettledLandings++;
      this.pressDelayMs = Math.max(this.pressDelayMs ?? 0, press.timeMs - touch.start.timeMs);
      this.liftDelayMs = Math.max(this.liftDelayMs ?? 0, liftMs - touch.endMs!);
    } else if (touch.contactMs >= SHORTEST_TAP_MS) {
      counts.lostTouches++;
    }
  }
}

/** One playing of the scans serves all the trials. */
export function runTrials(scans: RawScans, trials: readonly FilterTrial[], findings?: Findings): void {
  const follower = new TouchFollower(scans, (intervalMs) => findings?.addStep(intervalMs));
  const runs = [follower.run, ...trials.map(({ run }) => run)];
  for (const trial of trials) trial.touches = follower.touches;

  let nowMs = 0;
  const advanceTo = (timeMs: number): void => {
    nowMs = timeMs;
    for (const run of runs) run.advanceTo(timeMs);
    for (const touch of follower.takeFinished(timeMs)) {
      if (!touch.partOf) findings?.addTouch(touch);
      for (const trial of trials) trial.judge(touch);
    }
  };
  scans.play({
    onScan(scan, timeMs, isRepeat) {
      findings?.addScan(scan, timeMs);
      advanceTo(timeMs);
      for (const run of runs) run.onScan(scan, timeMs, isRepeat);
    },
    onForcedLift(timeMs) {
      advanceTo(timeMs);
      for (const run of runs) run.onForcedLift(timeMs);
    },
  });
  // The daemon has lifted every finger at its stop, so only lifts that are held back remain.
  advanceTo(nowMs + TAIL_MS);
}
