import type { Scan } from '../../touch/scan.js';
import type { Point } from './fit.js';

/** One touch, from press to lift, in the chip's coordinates. */
export interface Tap extends Point {
  readonly wander: number;
  readonly hadSeveralFingers: boolean;
}

function quantile(values: readonly number[], share: number): number {
  return [...values].sort((a, b) => a - b)[Math.floor(share * values.length)]!;
}

export function distance(a: Point, b: Point): number {
  return Math.hypot(a.x - b.x, a.y - b.y);
}

/** A resistive panel's first and last samples, and the odd spike, are far off without being slips. */
function summarize(stroke: readonly Point[]): Point & Pick<Tap, 'wander'> {
  const samples = stroke.length >= 5 ? stroke.slice(1, -1) : stroke;
  const median = (axis: keyof Point): number =>
    quantile(
      samples.map((sample) => sample[axis]),
      0.5,
    );
  const centre = { x: median('x'), y: median('y') };
  return {
    ...centre,
    wander: quantile(
      samples.map((sample) => distance(sample, centre)),
      0.85,
    ),
  };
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
