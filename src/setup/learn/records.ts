// Finds the further fingers' records, and what tells which are in use: a count, a state, and a finger's id.
import {
  type Bits,
  bitsOf,
  bytesVaryingOnlyIn,
  capacity,
  claimedAt,
  despiked,
  type Frame,
  highestBit,
  lowestBit,
  maskOf,
  mostly,
  readBits,
  readPlace,
  roughness,
  varyingBits,
} from './bits.js';
import type { Axes, Axis } from './coordinates.js';
import { roundOf, type Traces } from './traces.js';

export const MAX_RECORDS = 10;
const MAX_STRIDE = 32;
/** In bytes: a single-touch chip's state lies this near its coordinates. One further off may only show that it sleeps. */
const SINGLE_REACH = 16;
/** As shares of an axis. */
const MIN_CIRCLE = 0.03;
const MARGIN = 0.1;
/** As a share of the circle's size. The roughness of noise is over a half. */
const MAX_ROUGHNESS = 0.2;
/** A byte with more values than this holds a measurement, not flags. */
const FEW_VALUES = 4;
/** The bits that a count or an id may have, the most first. */
const WIDTHS = [4, 3, 2, 1];
const BIT_MASKS = [1, 2, 4, 8, 16, 32, 64, 128];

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

/** The places where the first record's layout shows a finger that circles. Undefined if there are none. */
export function findTable(traces: Traces, { x, y }: Axes): Table | undefined {
  const { two, second, many } = traces;
  const claims = bitsOf(x.place, y.place);
  const changing = varyingBits(roundOf(traces));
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
  // One byte off, Y passes for X and the pressure for Y. But then a byte changes that never did in the first record.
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
export function bytesOfFurtherFingers(traces: Traces): number[] {
  const round = roundOf(traces);
  return bytesVaryingOnlyIn([round[0]!, ...traces.two.held, ...traces.many.held], round);
}

export function samplesOf(frames: readonly Frame[], offsets: readonly number[]): Sample[] {
  return offsets.flatMap((offset) => frames.map((frame) => ({ frame, offset })));
}

/** For each of the first `length` bytes, the bits that are not claimed in any of the records. */
export function unclaimedBits(length: number, claims: readonly Bits[], offsets: readonly number[]): Bits[] {
  return Array.from({ length }, (_, at) => ({ at, mask: 0xff & ~claimedAt(at, claims, offsets) }));
}

/** The same for the bytes that may belong to the first record. */
export function spareBits(length: number, claims: readonly Bits[], offsets: readonly number[]): Bits[] {
  const places = claims.map(({ at }) => at);
  const reach = offsets[1] ?? SINGLE_REACH;
  const isNear = (at: number): boolean =>
    places.includes(at) || (at > Math.max(...places) - reach && at < Math.min(...places) + reach);
  const bytes = unclaimedBits(length - offsets.at(-1)!, claims, offsets);
  return bytes.filter(({ at, mask }) => mask !== 0 && isNear(at));
}

export interface State extends Bits {
  /** Without them, all but 0 mean touching. */
  readonly values?: readonly number[];
}

/** Records in use, the first frames of taps, and records out of use. */
type Samples = Readonly<Record<'live' | 'starts' | 'dead', readonly Sample[]>>;

/** Samples, and the number that they should give. */
type Expectation = readonly [readonly Sample[], number];

/** The widest run of free bits, from each possible lowest one, that gives the expected numbers. */
function findNumbers(free: readonly Bits[], expectations: readonly Expectation[]): Bits[] {
  return free.flatMap(({ at, mask: available }) =>
    [0, 1, 2, 3, 4, 5, 6, 7].flatMap((bottom) => {
      const runs = WIDTHS.map((width) => ({ at, mask: maskOf(bottom + width - 1, bottom) }));
      const fits = (bits: Bits): boolean =>
        (bits.mask & ~available) === 0 &&
        expectations.every(([samples, value]) =>
          mostly(samples, ({ frame, offset }) => readBits(bits, frame, offset) === value),
        );
      return runs.find(fits) ?? [];
    }),
  );
}

export function findCount(traces: Traces, free: readonly Bits[]): Bits | undefined {
  return findNumbers(free, [
    [samplesOf(traces.two.held, [0]), 2],
    [samplesOf([...roundOf(traces), ...traces.second.held], [0]), 1],
  ])[0];
}

/** A number that went with the second finger when its record moved up, and that no two fingers share. */
export function findId(
  traces: Traces,
  table: Table,
  free: readonly Bits[],
  slots: number,
  taps: readonly Frame[],
): { id: Bits; firstId: number } | undefined {
  const { two, second, many } = traces;
  const firsts = samplesOf([...roundOf(traces), ...two.held], [0]);
  const seconds = [
    ...samplesOf(two.held, [table.offsets[1]!]),
    ...samplesOf(second.held, [table.secondAlone]),
  ];
  // 1 comes first, since the ids 1 and 2 pass for 0 and 1 without their lowest bit.
  const candidates = [1, 0].flatMap((firstId) =>
    findNumbers(free, [
      [seconds, firstId + 1],
      [firsts, firstId],
    ]).map((id) => ({ id, firstId })),
  );
  // A number that counts up with each touch would outgrow the slots.
  const isSlot = ({ id, firstId }: (typeof candidates)[number]): boolean =>
    taps.filter((frame) => readBits(id, frame) === firstId).length >= taps.length / 2;
  return candidates.filter(isSlot).find(({ id, firstId }) =>
    mostly(many.held, (frame) => {
      const taken = table.busy.map((offset) => readBits(id, frame, offset) - firstId);
      return new Set(taken).size === taken.length && taken.every((slot) => slot >= 0 && slot < slots);
    }),
  );
}

function ascending(values: readonly number[]): number[] {
  return [...new Set(values)].sort((a, b) => a - b);
}

function valuesOf(bits: Bits, samples: readonly Sample[]): number[] {
  return ascending(samples.map(({ frame, offset }) => readBits(bits, frame, offset)));
}

/** Takes every code that no unused record had for touching, since a touch's first frame may have its own. */
export function allBut(state: State, dead: readonly Sample[]): State {
  if (capacity(state) > 2 * FEW_VALUES) return state;
  const refused = valuesOf(state, dead);
  const codes = Array.from({ length: capacity(state) }, (_, code) => code);
  return { ...state, values: codes.filter((code) => !refused.includes(code)) };
}

/** The values that surely mean touching, however rare: a tap's first, and those that recur and are not a dead record's. */
function sureValues(bits: Bits, { live, starts, dead }: Samples, lifted: Frame): number[] {
  const deadValues = valuesOf(bits, dead);
  const all = live.map(({ frame, offset }) => readBits(bits, frame, offset));
  const recurring = [...new Set(all)].filter(
    (value) => !deadValues.includes(value) && all.filter((one) => one === value).length > FEW_VALUES,
  );
  // A tap may be over between two reads.
  const firsts = valuesOf(bits, starts).filter((value) => value !== readBits(bits, lifted));
  return ascending([...firsts, ...recurring]);
}

/**
 * The bits themselves, unless some of them differ between two fingers that are both down. Those belong to
 * an id, as may the ones beyond them, so the runs of bits to either side take their place.
 */
function withoutId(bits: Bits, { live }: Samples): Bits[] {
  const { at, mask } = bits;
  const isId = (bit: number): boolean => {
    const others = live.filter(({ offset }) => offset > 0);
    return !mostly(others, ({ frame, offset }) => !((live[0]!.frame[at]! ^ frame[at + offset]!) & bit));
  };
  const id = BIT_MASKS.filter((bit) => mask & bit && isId(bit));
  if (id.length === 0) return [bits];
  const below = { at, mask: mask & (id[0]! - 1) };
  // Above an id, the first bits that serve are the ones furthest from it.
  const above = [128, 64, 32, 16, 8, 4, 2]
    .filter((bit) => bit > id.at(-1)!)
    .map((bit) => ({ at, mask: mask & -bit }));
  return [below, ...above];
}

/** How the free bits of one byte tell the records in use from the others, if they do. */
function stateIn(free: Bits, samples: Samples, lifted: Frame, isMeasurement: boolean): State | undefined {
  const { at } = free;
  const { live, dead } = samples;
  const liveIs = (bits: Bits, holds: (value: number) => boolean): boolean =>
    mostly(live, ({ frame, offset }) => holds(readBits(bits, frame, offset)));
  const deadValues = valuesOf(free, dead);
  // A pressure can be any value but 0, though it has happened to keep some bit set.
  if (isMeasurement && String(deadValues) === '0' && liveIs(free, (value) => value !== 0)) return free;

  const sureBytes = sureValues(free, samples, lifted).map((value) => value << lowestBit(free.mask));
  const telling = BIT_MASKS.filter((mask) => {
    const [value, other] = valuesOf({ at, mask }, dead);
    const isOpposite = sureBytes.every((byte) => Math.sign(byte & mask) !== value);
    return (
      free.mask & mask && other === undefined && isOpposite && liveIs({ at, mask }, (bit) => bit !== value)
    );
  }).reduce((all, mask) => all | mask, 0);
  if (telling !== 0) {
    // Bits that go on from a coordinate's are likely its own, which the panel is too small to use.
    const apart = free.mask & 1 ? telling : telling & ((telling | ~free.mask) + 1);
    const bits = { at, mask: isMeasurement ? 1 << highestBit(telling) : apart || telling };
    return { ...bits, values: [(capacity(bits) - 1) ^ valuesOf(bits, dead)[0]!] };
  }

  if (isMeasurement) return undefined;

  // No one bit tells, so it may be a code. The byte's other half may hold an id.
  return [0xf0, 0x0f, 0xff]
    .flatMap((half) => withoutId({ at, mask: free.mask & half }, samples))
    .map((bits) => ({ ...bits, values: bits.mask ? sureValues(bits, samples, lifted) : [] }))
    .find(
      ({ values, ...bits }) =>
        values.length <= FEW_VALUES &&
        liveIs(bits, (value) => values.includes(value)) &&
        !valuesOf(bits, dead).some((value) => values.includes(value)),
    );
}

/** All that would serve, the likeliest first: flags before measurements, and a flag before a byte of filling. */
export function findStates(traces: Traces, free: readonly Bits[], samples: Samples): State[] {
  if (samples.dead.length === 0) return [];
  const round = samplesOf(roundOf(traces), [0]);
  const found = free.flatMap((bits) => {
    const variety = valuesOf(bits, round).length;
    const state = stateIn(bits, samples, traces.lifted.held.at(-1)!, variety > FEW_VALUES);
    return state ? { state, variety, width: state.mask.toString(2).replaceAll('0', '').length } : [];
  });
  return found.sort((a, b) => a.variety - b.variety || a.width - b.width).map(({ state }) => state);
}
