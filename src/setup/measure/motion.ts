// What a few samples of one contact say: is it at rest, did it leap, had it settled?

import { clamp, distance, type Point } from '../../touch/geometry.js';
import { MAX_LANDING_SPEED_PER_MS } from '../../touch/trail.js';

/** Its place is in percent of the longer axis, so that one limit suits panels of any resolution. */
export interface Sample extends Point {
  readonly timeMs: number;
}

/** A finger does not cover this much between two reports, and then stop dead. */
const LEAP = 2;
/** A leap is this many times longer than the steps around it. */
const LEAP_RATIO = 4;
/** Samples further apart than this say nothing of what happened between them. */
const MAX_STEP_MS = 50;
/** A contact that is not in its place by now is moving. */
export const LANDING_MS = 40;
/** A fingertip flattens and rolls as it lands and lifts, by up to this. */
const ROLL = 3;
/** A spread below STILL is rest whatever its shape, and one above ASTRAY is never jitter. */
const STILL = 0.05;
const ASTRAY = 1.5;

/** Where a contact would be at `timeMs`, if it always moved as it did between two samples. */
function extrapolate(from: Sample, to: Sample, timeMs: number): Point {
  const share = to.timeMs > from.timeMs ? (timeMs - to.timeMs) / (to.timeMs - from.timeMs) : 0;
  return { x: to.x + (to.x - from.x) * share, y: to.y + (to.y - from.y) * share };
}

function speed(from: Sample, to: Sample): number {
  return distance(from, to) / Math.max(to.timeMs - from.timeMs, 1);
}

function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

function rootMeanSquare(values: readonly number[]): number {
  return Math.sqrt(mean(values.map((value) => value ** 2)));
}

/** The root mean square of the distances from their centre. */
export function spread(points: readonly Point[]): number {
  const centre = { x: mean(points.map(({ x }) => x)), y: mean(points.map(({ y }) => y)) };
  return rootMeanSquare(points.map((point) => distance(point, centre)));
}

export function isLeap(from: Sample, to: Sample): boolean {
  return speed(from, to) > 100 * MAX_LANDING_SPEED_PER_MS;
}

/** The step to `next` keeps up at least half the pace of the way from `from` to `to`, in its direction. */
export function goesOn(from: Sample, to: Sample, next: Sample): boolean {
  const along = ((to.x - from.x) * (next.x - to.x) + (to.y - from.y) * (next.y - to.y)) / distance(from, to);
  return along / Math.max(next.timeMs - to.timeMs, 1) >= speed(from, to) / 2;
}

/** Noise crosses its whole spread from one sample to the next, and turns at each. Even a scribble does neither. */
export function isAtRest(points: readonly Point[]): boolean {
  const steps = points.slice(1).map((point, index) => distance(point, points[index]!));
  const bends = points.slice(2).map(({ x, y }, index) => {
    const [before, middle] = [points[index]!, points[index + 1]!];
    return distance({ x: x + before.x, y: y + before.y }, { x: 2 * middle.x, y: 2 * middle.y });
  });
  return spread(points) < clamp(Math.min(rootMeanSquare(steps), rootMeanSquare(bends)), STILL, ASTRAY);
}

/** The `width` samples from `index` on lie far off a path that is calm on both sides of them. */
export function isSpike(samples: readonly Sample[], index: number, width: number): boolean {
  const [before, after] = [samples[index - 1], samples[index + width]];
  if (!before || !after || after.timeMs - before.timeMs > (width + 1) * MAX_STEP_MS) return false;
  let leap = Number.POSITIVE_INFINITY;
  for (let at = index; at < index + width && leap > LEAP; at++) {
    leap = Math.min(leap, distance(samples[at]!, before), distance(samples[at]!, after));
  }
  if (leap <= LEAP) return false;
  const step = Math.max(
    distance(samples[index - 2] ?? before, before),
    distance(before, after) / (width + 1),
    distance(samples[index + width + 1] ?? after, after),
  );
  return leap > LEAP_RATIO * step;
}

/** The last sample before a lift lies far off a calm path, as when a resistive panel's layers part. */
export function endsInSpike(samples: readonly Sample[], liftMs: number): boolean {
  if (samples.length < 4) return false;
  const [a, b, c, last] = samples.slice(-4) as [Sample, Sample, Sample, Sample];
  const step = Math.max(distance(a, b), distance(b, c));
  return liftMs - c.timeMs <= 2 * MAX_STEP_MS && distance(c, last) > ROLL + LEAP_RATIO * step;
}

/**
 * Those of a touch's first samples that lie far from where its later path says that it was.
 * A flick or a scribble is not among them, since a finger that moves does not stop dead.
 */
export function unsettledSamples(first: readonly Sample[], durationMs: number): Sample[] {
  // A report about another finger repeats this one's place.
  const moves = first.filter((sample, index) => index === 0 || distance(sample, first[index - 1]!) > 0);
  const samples = moves.filter(
    (_, index) => !isSpike(moves, index, 1) && !isSpike(moves, index, 2) && !isSpike(moves, index - 1, 2),
  );
  const limitMs = samples[0]!.timeMs + Math.min(LANDING_MS, durationMs / 2);
  const early = samples.filter(({ timeMs }) => timeMs <= limitMs);
  const [settled, later] = [early.pop()!, samples.at(-1)!];
  const speeds = samples.slice(1).map((sample, index) => speed(samples[index]!, sample));
  const stopsDead = early.some(
    (_, index) => speeds[index]! > LEAP_RATIO * Math.max(0, ...speeds.slice(index + 1, index + 4)),
  );
  return early.filter((sample, index) => {
    const expected = extrapolate(settled, later, sample.timeMs);
    const isOff = distance(sample, expected) > ROLL + distance(settled, expected);
    return stopsDead && isOff && speeds[index]! > 2 * speed(settled, later);
  });
}

/** How long ago the finger was where `shown` is. Undefined unless it is plainly moving. */
export function lagMs(recent: readonly Sample[], shown: Point): number | undefined {
  const [from, to] = [recent[0]!, recent.at(-1)!];
  const length = distance(from, to);
  if (length < LEAP) return undefined;
  const behind = ((to.x - shown.x) * (to.x - from.x) + (to.y - shown.y) * (to.y - from.y)) / length;
  return (behind / length) * (to.timeMs - from.timeMs);
}
