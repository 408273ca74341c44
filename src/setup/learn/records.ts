// Finds the further fingers' records: the places where the first one's layout shows a finger that circles.
import { type Bits, bitsOf, claimedAt, despiked, mostly, readPlace, roughness, varyingBits } from './bits.js';
import type { Axes, Axis } from './coordinates.js';
import { type Frame, type Lesson, roundOf } from './lesson.js';

export const MAX_RECORDS = 10;
const MAX_STRIDE = 32;
/** A lone finger's state lies this near its coordinates. Further off are registers that only sleep with the chip. */
const SINGLE_REACH = 16;
/** As shares of an axis. */
const MIN_CIRCLE = 0.03;
const MARGIN = 0.1;
/** As a share of the circle. Noise has over a half. */
const MAX_ROUGHNESS = 0.2;
/** A byte with more values than this holds a measurement, not flags. */
export const FEW_VALUES = 4;

/** One record in one frame. */
export interface Sample {
  readonly frame: Frame;
  readonly offset: number;
}

export interface Table {
  /** From the first record to each. */
  readonly offsets: readonly number[];
  /** Where the second finger was once it was alone. */
  readonly secondAlone: number;
  /** The records in which fingers circled when there were many. */
  readonly busy: readonly number[];
}

/** How rough a coordinate is, as a share of its sweep. Infinite unless it moves as a finger does. */
function unevenness({ place, least, most }: Axis, frames: readonly Frame[], offset: number): number {
  const shares = frames.map((frame) => (readPlace(place, frame, offset) - least) / (most - least));
  const steady = despiked(shares);
  const sweep = Math.max(...steady) - Math.min(...steady);
  const isOnPanel = mostly(shares, (share) => share > -MARGIN && share < 1 + MARGIN);
  const moves = sweep >= MIN_CIRCLE && new Set(steady).size > FEW_VALUES;
  return isOnPanel && moves ? roughness(shares) / sweep : Number.POSITIVE_INFINITY;
}

/** Undefined if the second finger is nowhere to be seen. */
export function findTable(lesson: Lesson, { x, y }: Axes): Table | undefined {
  const { two, second, many } = lesson;
  const claims = bitsOf(x.place, y.place);
  const changing = varyingBits(roundOf(lesson));
  const offsets = [0];

  const worst = (frames: readonly Frame[], offset: number): number =>
    Math.max(unevenness(x, frames, offset), unevenness(y, frames, offset));
  const circles = (frames: readonly Frame[], offset: number): boolean =>
    worst(frames, offset) <= MAX_ROUGHNESS;
  const isFree = (offset: number): boolean =>
    claims.every(
      ({ at, mask }) => at + offset < changing.length && !(claimedAt(at + offset, claims, offsets) & mask),
    );
  // A pressure or a counter can pass for a coordinate, but they changed with one finger too.
  const stirred = (offset: number): number =>
    claims.filter(({ at, mask }) => changing[at + offset]! & mask).length;
  // One byte off, Y passes for X and the pressure for Y. But then a byte moves whose like in the first record never did.
  const explains = (frames: readonly Frame[], offset: number, end: number): boolean =>
    varyingBits(frames)
      .slice(0, end)
      .every((bits, at) => !bits || [...offsets, offset].some((one) => changing[at - one]));
  const following = (reach: number): number[] =>
    Array.from({ length: reach }, (_, index) => offsets.at(-1)! + index + 1).filter(isFree);

  const [stride] = following(MAX_STRIDE)
    .filter((offset) => circles(two.held, offset) && explains(two.held, offset, changing.length))
    .sort((a, b) => stirred(a) - stirred(b) || worst(two.held, a) - worst(two.held, b));
  if (stride === undefined) return undefined;
  offsets.push(stride);

  // Only records that were seen at work count. Some chips keep their header between the first two.
  const lastAt = Math.max(...claims.map(({ at }) => at));
  const isNext = (offset: number): boolean =>
    isFree(offset) &&
    !stirred(offset) &&
    circles(many.held, offset) &&
    explains(many.held, offset, lastAt + offset);
  // The second record's pressure is no third finger.
  const withTwo = varyingBits(two.held);
  const isNew = (offset: number): boolean => claims.every(({ at }) => !withTwo[at + offset]);
  let next = [2 * stride, ...following(stride).filter(isNew)].find(isNext);
  while (next !== undefined && offsets.length < MAX_RECORDS && isNext(next)) {
    const previous = offsets.at(-1)!;
    offsets.push(next);
    next += next - previous;
  }
  return {
    offsets,
    secondAlone: circles(second.held, 0) ? 0 : stride,
    busy: offsets.filter((offset) => circles(many.held, offset)),
  };
}

/** The bytes that change only when there are more fingers than one. */
export function bytesOfFurtherFingers(lesson: Lesson): number[] {
  const round = roundOf(lesson);
  const alone = varyingBits(round);
  const crowded = varyingBits([round[0]!, ...lesson.two.held, ...lesson.many.held]);
  return crowded.flatMap((bits, at) => (bits && !alone[at] ? at : []));
}

export function samplesOf(frames: readonly Frame[], offsets: readonly number[]): Sample[] {
  return offsets.flatMap((offset) => frames.map((frame) => ({ frame, offset })));
}

/** The bytes that may belong to the first record, with the bits that are not claimed. */
export function spareBits(length: number, claims: readonly Bits[], offsets: readonly number[]): Bits[] {
  const places = claims.map(({ at }) => at);
  const reach = offsets[1] ?? SINGLE_REACH;
  const isNear = (at: number): boolean =>
    at > Math.max(...places) - reach && at < Math.min(...places) + reach;
  return Array.from({ length: length - offsets.at(-1)! }, (_, at) => ({
    at,
    mask: 0xff & ~claimedAt(at, claims, offsets),
  })).filter(({ at, mask }) => mask !== 0 && (isNear(at) || places.includes(at)));
}
