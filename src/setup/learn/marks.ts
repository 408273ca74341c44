// Finds what marks the records in use: a count, a state, and a finger's id.
import { type Bits, capacity, highestBit, maskOf, mostly, readBits } from './bits.js';
import { type Frame, type Lesson, roundOf } from './lesson.js';
import { FEW_VALUES, type Sample, samplesOf, type Table } from './records.js';

/** Counts and ids are taken to have no more. */
const NIBBLE = 4;

export interface State extends Bits {
  /** Without them, all but 0 mean touching. */
  readonly values?: readonly number[];
}

/** Samples, and the number that they should give. */
type Expectation = readonly [readonly Sample[], number];

/** The widest run of free bits, from each possible lowest one, that gives the expected numbers. */
function findNumbers(free: readonly Bits[], expectations: readonly Expectation[]): Bits[] {
  return free.flatMap(({ at, mask: available }) =>
    [0, 1, 2, 3, 4, 5, 6, 7].flatMap((bottom) => {
      const runs = Array.from({ length: NIBBLE }, (_, less) => ({
        at,
        mask: maskOf(bottom + NIBBLE - 1 - less, bottom),
      }));
      const fits = (bits: Bits): boolean =>
        (bits.mask & ~available) === 0 &&
        expectations.every(([samples, value]) =>
          mostly(samples, ({ frame, offset }) => readBits(bits, frame, offset) === value),
        );
      return runs.find(fits) ?? [];
    }),
  );
}

export function findCount(lesson: Lesson, free: readonly Bits[]): Bits | undefined {
  return findNumbers(free, [
    [samplesOf(lesson.two.held, [0]), 2],
    [samplesOf([...roundOf(lesson), ...lesson.second.held], [0]), 1],
  ])[0];
}

/** A number that went with the second finger when its record moved up, and that no two fingers share. */
export function findId(lesson: Lesson, table: Table, free: readonly Bits[], slots: number): Bits | undefined {
  const { two, second, many } = lesson;
  const candidates = findNumbers(free, [
    [[...samplesOf(two.held, [table.offsets[1]!]), ...samplesOf(second.held, [table.secondAlone])], 1],
    [samplesOf([...roundOf(lesson), ...two.held], [0]), 0],
  ]);
  return candidates.find((bits) =>
    mostly(many.held, (frame) => {
      const ids = table.busy.map((offset) => readBits(bits, frame, offset));
      return new Set(ids).size === ids.length && ids.every((id) => id < slots);
    }),
  );
}

function valuesOf(bits: Bits, samples: readonly Sample[]): number[] {
  return [...new Set(samples.map(({ frame, offset }) => readBits(bits, frame, offset)))].sort(
    (a, b) => a - b,
  );
}

/** The state with every code as touching that no dead record had, since a touch's first frame may have its own. */
export function allBut(state: State, dead: readonly Sample[]): State {
  const max = capacity(state) - 1;
  if (max >= 2 * FEW_VALUES) return state;
  const refused = valuesOf(state, dead);
  const codes = Array.from({ length: max + 1 }, (_, code) => code);
  return { ...state, values: codes.filter((code) => (code & ~max) === 0 && !refused.includes(code)) };
}

/** How the free bits of one byte tell the living from the dead, if they do. */
function stateIn(
  free: Bits,
  live: readonly Sample[],
  dead: readonly Sample[],
  isMeasurement: boolean,
): State | undefined {
  const { at } = free;
  const liveIs = (bits: Bits, holds: (value: number) => boolean): boolean =>
    mostly(live, ({ frame, offset }) => holds(readBits(bits, frame, offset)));
  const deadValues = valuesOf(free, dead);
  // A pressure can be any value but 0, though it has happened to keep some bit set.
  if (isMeasurement && String(deadValues) === '0' && liveIs(free, (value) => value !== 0)) return free;

  const telling = [1, 2, 4, 8, 16, 32, 64, 128]
    .filter((mask) => {
      const [value, other] = valuesOf({ at, mask }, dead);
      return free.mask & mask && other === undefined && liveIs({ at, mask }, (bit) => bit !== value);
    })
    .reduce((all, mask) => all | mask, 0);
  if (telling !== 0) {
    // Bits that go on from a coordinate's are likely its own, which the panel is too small to use.
    const apart = free.mask & 1 ? telling : telling & ((telling | ~free.mask) + 1);
    const bits = { at, mask: isMeasurement ? 1 << highestBit(telling) : apart || telling };
    return { ...bits, values: [(capacity(bits) - 1) ^ valuesOf(bits, dead)[0]!] };
  }

  // No one bit tells, so it may be a code.
  const values = valuesOf(free, live).filter((value) => !deadValues.includes(value));
  const isCode = values.length <= FEW_VALUES && liveIs(free, (value) => values.includes(value));
  return isCode ? { ...free, values } : undefined;
}

/** All that would serve, the likeliest first: flags before measurements, and a flag before a byte of filling. */
export function findStates(
  round: readonly Frame[],
  free: readonly Bits[],
  live: readonly Sample[],
  dead: readonly Sample[],
): State[] {
  if (dead.length === 0) return [];
  const found = free.flatMap((bits) => {
    const variety = valuesOf(bits, samplesOf(round, [0])).length;
    const state = stateIn(bits, live, dead, variety > FEW_VALUES);
    return state ? { state, variety, width: state.mask.toString(2).replaceAll('0', '').length } : [];
  });
  return found.sort((a, b) => a.variety - b.variety || a.width - b.width).map(({ state }) => state);
}
