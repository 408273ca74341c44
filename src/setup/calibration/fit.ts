// From four touches at the corners to the properties that put them there.
import type { Geometry, Point, Range } from '../../touch/geometry.js';
import type { Matrix, TouchSettings } from '../../touch/settings.js';
import { inverse, transform } from '../matrix.js';

interface AxisFit {
  readonly min: number;
  readonly size: number;
  readonly inverted: boolean;
}

/** The axes are the chip's, as in the binding. */
export interface Calibration {
  readonly x: AxisFit;
  readonly y: AxisFit;
  readonly swapped: boolean;
  readonly matrix?: Matrix;
}

export interface Fit extends Calibration {
  /** How far the worst touch still lands from its corner, as a share of the screen's width or height. */
  readonly error: number;
}

export interface FitOptions {
  /** The chip's range as it is configured now. */
  readonly range: Record<keyof Point, Pick<Range, 'min' | 'max'>>;
  /** How far inside each edge the touches were, as a share of the screen. */
  readonly inset?: number;
  /** Finds only the orientation. */
  readonly keepRange?: boolean;
  /** The range is a capacitive panel's, so each axis keeps it unless the touches show it to be wrong. */
  readonly trustsRange?: boolean;
  /** What is done to a touch after the calibration, by `rotate` or the desktop: quarter turns and flips. */
  readonly turn?: Matrix;
}

/** In the order in which they are asked for. The screen runs from 0 to 1, rightwards and downwards. */
export const corners = [
  { name: 'top left', x: 0, y: 0 },
  { name: 'top right', x: 1, y: 0 },
  { name: 'bottom right', x: 1, y: 1 },
  { name: 'bottom left', x: 0, y: 1 },
] as const;

/** An end of the range that is measured this close to the present one stays as it is. */
const SNAP = 0.005;
/** As shares of an axis: how far a finger may miss a mark, and how far inside the picture a bezel may keep it. */
const AIM = 0.04;
const REACH = 0.1;
/** How far from a corner a touch may land, for a calibration that is there already to stay. */
const FINGERTIP = 0.05;
/** As a share of an axis: how much the gaps at its two ends may differ, and how much skew a finger's misses explain. */
const LOPSIDED = 0.06;
/** The kernel's driver ignores a matrix, so one is used only if the error is above this, and shrinks by this factor. */
const GOOD_ENOUGH = 0.01;
const MATRIX_GAIN = 3;

/** One coordinate as `centre + across * (x - 1/2) + down * (y - 1/2)` of the screen's. */
interface Plane {
  readonly centre: number;
  readonly across: number;
  readonly down: number;
}

/** The least-squares fit of one coordinate, which for the corners of a rectangle is a matter of means. */
function planeThrough(points: readonly Point[], axis: keyof Point, inset: number): Plane {
  const slope = (side: keyof Point): number =>
    points.reduce((sum, point, index) => sum + point[axis] * (corners[index]![side] - 0.5), 0) /
    (1 - 2 * inset);
  const centre = points.reduce((sum, point) => sum + point[axis], 0) / points.length;
  return { centre, across: slope('x'), down: slope('y') };
}

/** The matrix that comes nearest to putting these four points on the screen's corners. */
function matrixToCorners(points: readonly Point[], inset = 0): Matrix {
  const row = (axis: keyof Point): [number, number, number] => {
    const { centre, across, down } = planeThrough(points, axis, inset);
    return [across, down, centre - (across + down) / 2];
  };
  return inverse([...row('x'), ...row('y')]);
}

/** Where a touch lands before any matrix. Unlike the daemon this does not clamp, which would hide errors. */
function orient({ x, y, swapped }: Calibration, touch: Point): Point {
  const scale = ({ min, size, inverted }: AxisFit, value: number): number =>
    (inverted ? size - 1 - value : value - min) / (size - 1 - min);
  const [first, second] = [scale(x, touch.x), scale(y, touch.y)];
  return swapped ? { x: second, y: first } : { x: first, y: second };
}

/** Where on the screen a touch lands, to within a step of the chip's. */
export function locate(calibration: Calibration, touch: Point): Point {
  const point = orient(calibration, touch);
  return calibration.matrix ? transform(calibration.matrix, point) : point;
}

/** The calibration that these settings amount to. */
export function calibrationOf(
  { chipX, chipY }: Geometry,
  { x, y, swapped, matrix }: TouchSettings,
): Calibration {
  return {
    x: { min: chipX.min, size: chipX.max + 1, inverted: x.inverted },
    y: { min: chipY.min, size: chipY.max + 1, inverted: y.inverted },
    swapped,
    matrix,
  };
}

/** The larger of the distances along the two axes. */
export function missOf(point: Point, mark: Point): number {
  return Math.max(Math.abs(point.x - mark.x), Math.abs(point.y - mark.y));
}

/** Where a corner's mark lies on the screen. */
export function markOf(corner: number, inset: number): Point {
  const { x, y } = corners[corner]!;
  return { x: x ? 1 - inset : inset, y: y ? 1 - inset : inset };
}

export function longerAxis({ x, y }: FitOptions['range']): number {
  return Math.max(x.max - x.min, y.max - y.min);
}

/** How far from its corner `place` puts the worst of the touches. */
function worstMiss(touches: readonly Point[], place: (touch: Point) => Point, inset = 0): number {
  return Math.max(...touches.map((touch, corner) => missOf(place(touch), markOf(corner, inset))));
}

/** Whether `place` puts each of the touches in its corner, as nearly as a fingertip can show. */
export function landsInCorners(touches: readonly Point[], place: (touch: Point) => Point): boolean {
  return worstMiss(touches, place) <= FINGERTIP;
}

/** How far the touches are from being the corners of anything that a matrix could set right. */
export function distortion(touches: readonly Point[]): number {
  const matrix = matrixToCorners(touches);
  const miss = worstMiss(touches, (touch) => transform(matrix, touch));
  return Number.isFinite(miss) ? miss : Number.POSITIVE_INFINITY;
}

/** Whether a finger that misses could account for where the touches put an axis. */
function isExplained(
  { min, max }: FitOptions['range']['x'],
  centre: number,
  length: number,
  inset: number,
): boolean {
  const gaps = [centre - length / 2 - min, max - centre - length / 2].map((gap) => gap / (max - min));
  const isNear = gaps.every((gap) => gap >= -AIM && gap <= (inset > 0 ? AIM : REACH));
  return isNear && (inset > 0 || Math.abs(gaps[0]! - gaps[1]!) <= LOPSIDED);
}

/** The calibration under which each point of the chip's lands where `place` puts it. */
export function fitMapping(place: (touch: Point) => Point, options: FitOptions): Fit {
  const { x, y } = options.range;
  const onChip = (share: Point): Point => ({
    x: x.min + share.x * (x.max - x.min),
    y: y.min + share.y * (y.max - y.min),
  });
  const back = matrixToCorners(corners.map((corner) => place(onChip(corner))));
  const touches = corners.map((corner) => onChip(transform(back, corner)));
  return fitCorners(touches, options);
}

export function fitCorners(seen: readonly Point[], options: FitOptions): Fit {
  const { range, inset = 0, keepRange, trustsRange, turn } = options;
  const touches = corners.map((corner) => {
    const { x, y } = turn ? transform(turn, corner) : corner;
    return seen[corners.findIndex((other) => other.x === x && other.y === y)]!;
  });
  const [planeX, planeY] = [planeThrough(touches, 'x', inset), planeThrough(touches, 'y', inset)];
  const swapped = Math.abs(planeX.down * planeY.across) > Math.abs(planeX.across * planeY.down);

  const axes = (['x', 'y'] as const).map((axis) => {
    const { centre, across, down } = axis === 'x' ? planeX : planeY;
    const [slope, skew] = swapped === (axis === 'x') ? [down, across] : [across, down];
    return {
      present: range[axis],
      centre,
      length: Math.abs(slope),
      skew: Math.abs(skew),
      inverted: slope < 0,
    };
  });
  const isTrusted = trustsRange && axes.every(({ length, skew }) => skew <= LOPSIDED * length);
  const kept = axes.filter(
    ({ present, centre, length }) => keepRange || (isTrusted && isExplained(present, centre, length, inset)),
  );

  /** With `coversSkew`, the range reaches to the outermost corners and not just to the edges' middles. */
  const fitAxes = (coversSkew: boolean): Calibration => {
    const [x, y] = axes.map((axis): AxisFit => {
      const { present, centre, inverted } = axis;
      const length = axis.length + (coversSkew ? axis.skew : 0);
      const end = (measured: number, now: number): number =>
        kept.includes(axis) || Math.abs(measured - now) <= SNAP * length
          ? now
          : Math.max(Math.round(measured), 0);
      const [min, max] = [end(centre - length / 2, present.min), end(centre + length / 2, present.max)];
      return { min, size: Math.max(max, min + 1) + 1, inverted };
    });
    return { x: x!, y: y!, swapped };
  };

  const plain = fitAxes(false);
  const error = worstMiss(touches, (touch) => orient(plain, touch), inset);
  // Beside a range that is kept, a matrix would only fit the finger's misses.
  if (kept.length > 0 || error <= GOOD_ENOUGH) return { ...plain, error };

  const wide = fitAxes(true);
  const oriented = touches.map((touch) => orient(wide, touch));
  const matrix = matrixToCorners(oriented, inset);
  const remaining = worstMiss(oriented, (point) => transform(matrix, point), inset);
  if (remaining * MATRIX_GAIN > error) return { ...plain, error };
  return { ...wide, matrix: inLibinputTerms(matrix, wide), error: remaining };
}

/** libinput divides by the number of values, so there the last one is a little short of 1. */
function inLibinputTerms([a, b, c, d, e, f]: Matrix, { x, y, swapped }: Calibration): Matrix {
  const last = ({ min, size }: AxisFit): number => (size - 1 - min) / (size - min);
  const [right, bottom] = swapped ? [last(y), last(x)] : [last(x), last(y)];
  const scaled = [a, (b * right) / bottom, c * right, (d * bottom) / right, e, f * bottom];
  // Adding 0 turns -0 into 0.
  return scaled.map((value) => Number(value.toFixed(5)) + 0) as readonly number[] as Matrix;
}
