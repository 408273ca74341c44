// Finds the two coordinates: the numbers that tell the corners apart, and change most smoothly between them.
import {
  type Bits,
  bends,
  capacity,
  despiked,
  type Frame,
  highestBit,
  lowestBit,
  maskOf,
  type Place,
  readBits,
  readPlace,
  roughness,
  varyingBits,
} from './bits.js';
import { roundOf, type Traces } from './traces.js';

/** With fewer steps from edge to edge, the low bits have not been found. */
const MIN_STEPS = 100;
/** How far out of line two corners of one edge may be, as a share of the axis. */
const MAX_SKEW = 0.12;
/** In standard deviations. */
const CERTAINTY = 5;

export interface Axis {
  readonly place: Place;
  /** The lowest and highest values that the finger gave. */
  readonly least: number;
  readonly most: number;
  readonly isInverted: boolean;
}

export interface Axes {
  readonly x: Axis;
  readonly y: Axis;
}

/** The two corners where an axis starts, then the two where it ends. */
type Corners = readonly [Frame, Frame, Frame, Frame];

function runsOf(varying: readonly number[]): Bits[] {
  const runs: Bits[] = [];
  for (const [at, bits] of varying.entries()) {
    for (let top = 7; top >= 0; top--) {
      for (let bottom = top; bottom >= 0 && bits & (1 << bottom); bottom--) {
        runs.push({ at, mask: maskOf(top, bottom) });
      }
    }
  }
  return runs;
}

/** The last bits of a number are noise and prove nothing, so it is taken to end where a nibble does. */
function tailsOf(varying: readonly number[]): Bits[] {
  return varying.flatMap((bits, at) =>
    [7, 6, 5, 4, 3, 2, 1, 0]
      .filter((top) => bits & (1 << top))
      .map((top) => ({ at, mask: maskOf(top, bits & 0x0f ? 0 : 4) })),
  );
}

/** From start to end, or 0 if the corners do not make a rectangle. */
function travel(place: Place, corners: Corners): number {
  const [a, b, c, d] = corners.map((frame) => readPlace(place, frame)) as [number, number, number, number];
  const length = (c + d - a - b) / 2;
  const skew = Math.max(Math.abs(a - b), Math.abs(c - d));
  return Math.abs(length) >= MIN_STEPS && skew <= MAX_SKEW * Math.abs(length) ? length : 0;
}

/**
 * Whether `low` wraps round just as `high` steps. If it has nothing to do with it, the number is no
 * smoother than with `low` turned upside down.
 */
function carriesInto(high: Bits, low: Bits, bendsOf: (bits: Bits) => readonly number[]): boolean {
  const [highBends, lowBends, unit] = [bendsOf(high), bendsOf(low), capacity(low)];
  let [sum, squares, steps] = [0, 0, 0];
  for (const [index, bend] of highBends.entries()) {
    if (bend === 0) continue;
    const gain = Math.abs(bend * unit - lowBends[index]!) - Math.abs(bend * unit + lowBends[index]!);
    sum += gain;
    squares += gain ** 2;
    steps++;
  }
  // A high part of a bit or two steps too seldom for certainty, but then nothing else is smooth.
  return sum > Math.min(CERTAINTY, 0.7 * Math.sqrt(steps)) * Math.sqrt(squares);
}

/** Decimal digits and the like are as smooth, but leave a part of the low bits' range empty. */
function isBinary({ low }: Place, values: readonly number[]): boolean {
  if (!low || capacity(low) < 4) return true;
  const quarters = [...new Set(values)].map((value) => Math.floor((4 * value) / capacity(low)) % 4);
  return [0, 1, 2, 3].every(
    (quarter) => quarters.filter((one) => one === quarter).length > quarters.length / 20,
  );
}

function findAxis(round: readonly Frame[], corners: Corners): Axis | undefined {
  const varying = varyingBits(round);
  const tails = tailsOf(varying);
  const known = new Map<Bits, number[]>();
  const bendsOf = (bits: Bits): number[] => {
    if (!known.has(bits)) known.set(bits, bends(round.map((frame) => readBits(bits, frame))));
    return known.get(bits)!;
  };

  const pairs = runsOf(varying).flatMap((high) =>
    tails
      .filter(
        (low) => low.at !== high.at && travel({ high, low }, corners) && carriesInto(high, low, bendsOf),
      )
      .map((low) => ({ high, low })),
  );
  const singles = tails
    .filter((high) => !pairs.some((pair) => pair.high.at === high.at && pair.high.mask === high.mask))
    .map((high) => ({ high }))
    .filter((place) => travel(place, corners));

  const [best] = [...pairs, ...singles]
    .map((place) => {
      const values = round.map((frame) => readPlace(place, frame));
      return { place, values, score: roughness(values) / Math.abs(travel(place, corners)) };
    })
    .sort((a, b) => a.score - b.score);
  if (!best || !isBinary(best.place, best.values)) return undefined;
  const values = despiked(best.values);
  const isInverted = travel(best.place, corners) < 0;
  return { place: best.place, least: Math.min(...values), most: Math.max(...values), isInverted };
}

/** Where both keep their last bits in one byte, the upper tail ends at the lower. */
function endBefore(axis: Axis, other: Place): Axis {
  const { high, low } = axis.place;
  const rival = [other.high, other.low].find((bits) => bits?.at === low?.at);
  if (!low || !rival || !(rival.mask & low.mask) || highestBit(rival.mask) >= highestBit(low.mask))
    return axis;
  const mask = maskOf(highestBit(low.mask), highestBit(rival.mask) + 1);
  const dropped = lowestBit(mask) - lowestBit(low.mask);
  const place = { high, low: { at: low.at, mask } };
  return { ...axis, place, least: axis.least >> dropped, most: axis.most >> dropped };
}

/** `x` runs across the screen and `y` down it, whatever the chip calls them. */
export function findAxes(traces: Traces): Partial<Axes> {
  const round = roundOf(traces).filter(
    (frame, index, all) => !all[index - 1]?.every((byte, at) => byte === frame[at]),
  );
  const corner = (pose: keyof Traces): Frame => traces[pose].held.at(-1)!;
  const [topLeft, topRight] = [corner('topLeft'), corner('topRight')];
  const [bottomLeft, bottomRight] = [corner('bottomLeft'), corner('bottomRight')];
  const x = findAxis(round, [topLeft, bottomLeft, topRight, bottomRight]);
  const y = findAxis(round, [topLeft, topRight, bottomLeft, bottomRight]);
  return x && y ? { x: endBefore(x, y.place), y: endBefore(y, x.place) } : { x, y };
}
