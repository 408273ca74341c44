// Finds an axis that does not follow the finger, as when one wire of a resistive panel is broken.
import type { Message } from '../errors.js';
import type { Point, Range } from '../touch/geometry.js';

type AxisName = keyof Point;

/** As shares of an axis: the noise of an open input, and the travel that shows that the hand did move. */
const NOISE = 0.005;
const MIN_TRAVEL = 0.2;
/** A chip may claim a range of 65536 and use a hundredth of it. */
const LONGEST_AXIS = 4096;

/** How far a chip's own coordinates have ranged. */
export class AxisWatch {
  private readonly seen = {
    x: { min: Number.POSITIVE_INFINITY, max: Number.NEGATIVE_INFINITY },
    y: { min: Number.POSITIVE_INFINITY, max: Number.NEGATIVE_INFINITY },
  };

  constructor(private readonly ranges: Readonly<Record<AxisName, Pick<Range, 'min' | 'max'>>>) {}

  /** Those that have stayed at one value, but for noise. */
  get unchanged(): AxisName[] {
    return (['x', 'y'] as const).filter((axis) => this.share(axis) >= 0 && this.share(axis) <= NOISE);
  }

  get hasMoved(): boolean {
    return Math.max(this.share('x'), this.share('y')) >= MIN_TRAVEL;
  }

  add(point: Point): void {
    for (const axis of ['x', 'y'] as const) {
      const seen = this.seen[axis];
      seen.min = Math.min(seen.min, point[axis]);
      seen.max = Math.max(seen.max, point[axis]);
    }
  }

  /** An open or a shorted input reads as one end of its range. */
  isAtEnd(axis: AxisName): boolean {
    const { min, max } = this.ranges[axis];
    const margin = NOISE * (max - min);
    return this.seen[axis].min <= min + margin || this.seen[axis].max >= max - margin;
  }

  describe(axes: readonly AxisName[]): Required<Message> {
    const names = axes.map((axis) => axis.toUpperCase());
    const subject =
      axes.length > 1 ? 'X and Y never change: they stay' : `${names[0]} never changes: it stays`;
    return {
      message: `the panel's ${subject} at ${axes.map((axis) => this.seen[axis].max).join(',')}, wherever it is touched`,
      hint: `Check that the panel's flat cable sits straight in its connector and has no crack. On a resistive panel, check the wires ${names.map((name) => `${name}+ and ${name}-`).join(', and ')}.`,
    };
  }

  private share(axis: AxisName): number {
    const { min, max } = this.ranges[axis];
    return (this.seen[axis].max - this.seen[axis].min) / Math.min(max - min, LONGEST_AXIS);
  }
}
