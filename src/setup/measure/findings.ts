// What the raw touches say of a panel, beyond the faults that a trial counts.

import { clamp, distance, type Point } from '../../touch/geometry.js';
import type { Scan } from '../../touch/scan.js';
import type { Rectangle } from '../../touch/settings.js';
import { AxisWatch } from '../dead-axis.js';
import type { FeedRun } from './feed-run.js';
import { Histogram } from './histogram.js';
import type { Period } from './scans.js';
import { overlaps, type RecordedTouch } from './touches.js';

/** The longest `settle` that is ever advised. More would be felt, and would come near to real taps. */
export const MAX_SETTLE_MS = 40;
/** A finger can tap this briefly, but seldom does. */
export const BRIEF_TAP_MS = 60;

/** In percent of the longer axis, as all distances here. */
const GHOST_RADIUS = 3;
/** Closer than a fingertip can be placed. */
const SAME_PLACE = 0.2;
const MASK_MARGIN = 2;
const MAX_SPOTS = 64;
const MIN_STEPS_FOR_RATE = 5;

/** A place where contacts land. */
export interface Spot {
  /** In percent of the output. */
  readonly x: number;
  readonly y: number;
  readonly count: number;
  /** A mask that covers them all. */
  readonly mask: Rectangle;
}

/** Gathers points that lie together. When it is full, the rarest place makes way. */
class Spots {
  private readonly spots: { first: Point; min: Point; max: Point; count: number }[] = [];

  constructor(
    private readonly radius: number,
    private readonly size: Point,
  ) {}

  add(point: Point): void {
    const { spots } = this;
    const spot = spots.find(({ first }) => distance(first, point) <= this.radius);
    if (spot) {
      spot.min = { x: Math.min(spot.min.x, point.x), y: Math.min(spot.min.y, point.y) };
      spot.max = { x: Math.max(spot.max.x, point.x), y: Math.max(spot.max.y, point.y) };
      spot.count++;
      return;
    }
    if (spots.length === MAX_SPOTS) spots.sort((a, b) => a.count - b.count).shift();
    spots.push({ first: point, min: point, max: point, count: 1 });
  }

  /** The most frequent first. */
  list(): Spot[] {
    const percent = (value: number, axis: 'x' | 'y'): number =>
      clamp((100 * value) / this.size[axis], 0, 100);
    return this.spots
      .map(({ min, max, count }) => ({
        x: Math.round(percent((min.x + max.x) / 2, 'x')),
        y: Math.round(percent((min.y + max.y) / 2, 'y')),
        count,
        mask: {
          left: Math.floor(percent(min.x - MASK_MARGIN, 'x')),
          top: Math.floor(percent(min.y - MASK_MARGIN, 'y')),
          right: Math.ceil(percent(max.x + MASK_MARGIN, 'x')),
          bottom: Math.ceil(percent(max.y + MASK_MARGIN, 'y')),
        },
      }))
      .sort((a, b) => b.count - a.count);
  }
}

export class Findings {
  /** The real touches, the brief ones among them, and their samples. */
  touches = 0;
  briefTouches = 0;
  samples = 0;
  longestGhostMs = 0;
  longestDropoutMs = 0;
  readonly ghostSpots: Spots;
  /** Those ghosts that no `settle` would stop, and the hardest that any of them pressed. */
  readonly lastingGhostSpots: Spots;
  lastingGhostPressure = 0;
  /** The peak of the lightest real touch. */
  lightestPressure = Number.POSITIVE_INFINITY;
  /** Touches that never moved. They pass for real, but may be worth a word. */
  readonly stillSpots: Spots;
  longestStillMs = 0;
  /** How far the hand's contacts have ranged. */
  readonly axes: AxisWatch;
  private readonly intervals = new Histogram();

  constructor(
    { geometry, unit }: Pick<FeedRun<unknown>, 'geometry' | 'unit'>,
    private readonly handsOff: Period | undefined,
  ) {
    const { x, y, chipX, chipY } = geometry;
    const size = { x: (x.max - x.min) / unit, y: (y.max - y.min) / unit };
    this.axes = new AxisWatch({ x: chipX, y: chipY });
    this.ghostSpots = new Spots(GHOST_RADIUS, size);
    this.lastingGhostSpots = new Spots(GHOST_RADIUS, size);
    this.stillSpots = new Spots(SAME_PLACE, size);
  }

  /** Only a moving finger shows it, since the kernel and some chips say nothing of a resting one. */
  get reportRateHz(): number | null {
    const { intervals } = this;
    return intervals.count < MIN_STEPS_FOR_RATE ? null : Math.round(1000 / intervals.median);
  }

  addScan(scan: Scan, timeMs: number): void {
    if (!overlaps(this.handsOff, timeMs, timeMs))
      for (const contact of scan.touches()) this.axes.add(contact);
  }

  /** A finger moved, this long after its last report. */
  addStep(intervalMs: number): void {
    if (intervalMs >= 0.001) this.intervals.add(intervalMs);
  }

  addTouch(touch: RecordedTouch): void {
    if (touch.isGhost) this.addGhost(touch);
    else this.addFinger(touch);
  }

  private addGhost({ start, lengthMs, peakPressure }: RecordedTouch): void {
    this.longestGhostMs = Math.max(this.longestGhostMs, lengthMs);
    this.ghostSpots.add(start);
    if (lengthMs < MAX_SETTLE_MS) return;
    this.lastingGhostSpots.add(start);
    this.lastingGhostPressure = Math.max(this.lastingGhostPressure, peakPressure);
  }

  private addFinger(touch: RecordedTouch): void {
    const { start, durationMs, peakPressure, longestGapMs, reach, samples, isUntimed } = touch;
    this.touches++;
    if (durationMs < BRIEF_TAP_MS && !isUntimed) this.briefTouches++;
    this.samples += samples;
    this.longestDropoutMs = Math.max(this.longestDropoutMs, longestGapMs);
    this.lightestPressure = Math.min(this.lightestPressure, peakPressure);
    if (reach > SAME_PLACE) return;
    this.stillSpots.add(start);
    this.longestStillMs = Math.max(this.longestStillMs, durationMs);
  }
}
