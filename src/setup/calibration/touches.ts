// From a chip's scans to one good touch for each corner.

import { TouchlayError } from '../../errors.js';
import { distance, type Point } from '../../touch/geometry.js';
import type { Scan } from '../../touch/scan.js';
import { AxisWatch } from '../dead-axis.js';
import { corners, distortion } from './fit.js';

/** One touch, from press to lift, in the chip's coordinates. */
export interface Tap extends Point {
  readonly wander: number;
  readonly hadSeveralFingers: boolean;
}

function quantile(samples: readonly Point[], measure: (sample: Point) => number, share: number): number {
  return samples.map(measure).sort((a, b) => a - b)[Math.floor(share * samples.length)]!;
}

/** A resistive panel's first and last samples, and the odd spike, are far off without being slips. */
function summarize(stroke: readonly Point[]): Point & Pick<Tap, 'wander'> {
  const samples = stroke.length >= 5 ? stroke.slice(1, -1) : stroke;
  const centre = { x: quantile(samples, ({ x }) => x, 0.5), y: quantile(samples, ({ y }) => y, 0.5) };
  return { ...centre, wander: quantile(samples, (sample) => distance(sample, centre), 0.85) };
}

export class TapReader {
  private stroke: Point[] = [];
  private hadSeveralFingers = false;

  /** Gives the tap that this scan ends. */
  add(scan: Scan): Tap | undefined {
    const [finger, another] = scan.touches();
    if (finger) this.stroke.push({ x: finger.x, y: finger.y });
    this.hadSeveralFingers ||= another !== undefined;
    if (finger || this.stroke.length === 0) return undefined;
    const tap = { ...summarize(this.stroke), hadSeveralFingers: this.hadSeveralFingers };
    this.forgetStroke();
    return tap;
  }

  forgetStroke(): void {
    this.stroke = [];
    this.hadSeveralFingers = false;
  }
}

/** With a dead axis two corners are one place, so that no number of touches would do. */
export class DeadAxisCheck extends AxisWatch {
  private readonly reader = new TapReader();
  private taps = 0;

  /** Undefined until the taps have shown one. */
  get error(): TouchlayError | undefined {
    const { unchanged } = this;
    if (unchanged.length === 0 || this.taps < corners.length + (this.hasMoved ? 0 : 2)) return undefined;
    const { message, hint } = this.describe(unchanged);
    if (this.hasMoved) return new TouchlayError('chip-unexpected', message, hint);
    // Someone who is asked for one corner again and again moves along neither axis, and nor does a ghost.
    const ghost = 'If you did not touch it, it presses by itself: run "touchlay measure".';
    return new TouchlayError(
      'no-touch',
      `${this.taps} touches came at one place, so an axis may be dead`,
      `${hint} ${ghost}`,
    );
  }

  addScan(scan: Scan): void {
    const tap = this.reader.add(scan);
    if (!tap) return;
    this.taps++;
    this.add(tap);
  }
}

/** As shares of the panel: how far a finger may wander, and how close two corners cannot be. */
const MAX_WANDER = 0.03;
const MIN_DISTANCE = 0.05;
/** A chip may claim a range of 65536 and use a hundredth of it. */
const SMALL_RANGE = 1024;
/** A touch that is off by a tenth of the screen gives this. */
const MAX_DISTORTION = 0.025;

export type Refusal = 'slipped' | 'fingers' | 'same-place' | 'no-rectangle';

export interface CornerListener {
  /** `corner` is an index into `corners`. */
  onAsk(corner: number): void;
  onAccept(corner: number, touch: Point): void;
  onRefuse(corner: number, reason: Refusal): void;
  onComplete(touches: readonly Point[]): void;
}

/** Turns a chip's scans into one good touch for each corner. */
export class CornerTouches {
  private taps: (Tap | undefined)[] = corners.map(() => undefined);
  private readonly reader = new TapReader();

  /** `range` is the length of the chip's longer axis, as far as it is known. */
  constructor(
    private readonly range: number,
    private readonly listener: CornerListener,
  ) {
    listener.onAsk(0);
  }

  add(scan: Scan): void {
    const tap = this.reader.add(scan);
    const corner = this.taps.indexOf(undefined);
    if (!tap || corner < 0) return;

    this.judge(corner, tap);
    if (!this.taps.includes(undefined)) this.judgeTogether(this.taps as Tap[]);
    const next = this.taps.indexOf(undefined);
    if (next < 0) this.listener.onComplete(this.taps as Tap[]);
    else this.listener.onAsk(next);
  }

  forgetStroke(): void {
    this.reader.forgetStroke();
  }

  private judge(corner: number, tap: Tap): void {
    const { listener, range } = this;
    const isNear = (other?: Tap): unknown =>
      other && distance(other, tap) < MIN_DISTANCE * Math.min(range, SMALL_RANGE);
    if (tap.hadSeveralFingers) listener.onRefuse(corner, 'fingers');
    else if (tap.wander > MAX_WANDER * range) listener.onRefuse(corner, 'slipped');
    else if (this.taps.some(isNear)) listener.onRefuse(corner, 'same-place');
    else {
      this.taps[corner] = tap;
      listener.onAccept(corner, tap);
    }
  }

  /** Only now is the panel's true size known. */
  private judgeTogether(taps: readonly Tap[]): void {
    const longestEdge = Math.max(distance(taps[0]!, taps[1]!), distance(taps[1]!, taps[2]!));
    const slipped = taps.findIndex(({ wander }) => wander > MAX_WANDER * longestEdge);
    if (slipped >= 0) {
      this.taps[slipped] = undefined;
      this.listener.onRefuse(slipped, 'slipped');
    } else if (distortion(taps) > MAX_DISTORTION) {
      this.taps = corners.map(() => undefined);
      this.listener.onRefuse(0, 'no-rectangle');
    }
  }
}
