// A layout as learning knows it, and the node that says the same.
import { hexAddress } from '../../controllers/link.js';
import type { NodeSettings } from '../../panel/binding.js';
import type { Point } from '../../touch/geometry.js';
import { block, type Lines, paragraphs } from '../source-text.js';
import { type Bits, bitsOf, highestBit, lowestBit, type Place, placeCapacity } from './bits.js';
import type { Axes, Axis } from './coordinates.js';
import type { State } from './records.js';
import type { Span, Window } from './traces.js';

/** As a share of the axis: a finger stops at most this short of an edge. A larger gap is in the chip's own range. */
const MAX_INSET = 0.08;

export interface Guess extends Axes {
  /** From the first record to each. One record makes a single-touch chip. */
  readonly offsets: readonly number[];
  readonly state?: State;
  readonly count?: Bits;
  readonly id?: Bits;
  readonly firstId?: number;
  readonly contacts?: number;
  readonly isAnonymous?: boolean;
}

type Entries = Record<string, number | readonly number[] | boolean | NodeSettings | undefined>;

function node(entries: Entries): NodeSettings {
  const only = <Value>(is: (value: unknown) => boolean): Record<string, Value> =>
    Object.fromEntries(Object.entries(entries).filter(([, value]) => is(value))) as Record<string, Value>;
  return {
    numbers: only((value) => typeof value === 'number'),
    cells: only(Array.isArray),
    flags: only((value) => value === true),
    strings: {},
    children: only((value) => typeof value === 'object' && !Array.isArray(value)),
  };
}

function bitsEntries(offset: number, mask: number, width = 1): Entries {
  return {
    'touchlay,offset': offset,
    'touchlay,width': width > 1 && width,
    'touchlay,mask': mask !== 256 ** width - 1 && mask,
    'touchlay,shift': lowestBit(mask) || undefined,
  };
}

function placeNode({ high, low }: Place, base: number): NodeSettings {
  if (!low) return node(bitsEntries(high.at - base, high.mask));
  const isOneRun =
    Math.abs(high.at - low.at) === 1 && lowestBit(high.mask) === 0 && highestBit(low.mask) === 7;
  if (!isOneRun)
    return node({ ...bitsEntries(high.at - base, high.mask), low: placeNode({ high: low }, base) });
  const word = bitsEntries(Math.min(high.at, low.at) - base, (high.mask << 8) | low.mask, 2);
  return node({ ...word, 'little-endian': low.at < high.at });
}

function rangeEntries(name: 'x' | 'y', { place, least, most, isInverted }: Axis, given = 0): Entries {
  const startsAtZero = least <= MAX_INSET * most;
  const fitsGiven = startsAtZero && most < given && most >= (1 - 2 * MAX_INSET) * given;
  // The finger is taken to have stopped as short of one edge as of the other.
  const size = fitsGiven ? given : Math.min(most + 1 + (startsAtZero ? least : 0), placeCapacity(place));
  return {
    [`touchscreen-min-${name}`]: !startsAtZero && least,
    [`touchscreen-size-${name}`]: size,
    [`touchscreen-inverted-${name}`]: isInverted,
  };
}

/** The bits of the first record that have a meaning. */
export function recordBits({ x, y, state, id }: Guess): Bits[] {
  return [...bitsOf(x.place, y.place), ...[state, id].flatMap((bits) => bits ?? [])];
}

/** The bytes of the window that the node reads. */
export function spanOf(guess: Guess, window: Window): Span {
  if (window.registerWidth === 0) return { start: 0, end: window.length };
  const places = recordBits(guess).flatMap(({ at }) => [at, at + guess.offsets.at(-1)!]);
  if (guess.count) places.push(guess.count.at);
  return { start: Math.min(...places), end: Math.max(...places) + 1 };
}

export function toSettings(guess: Guess, window: Window, size?: Point): NodeSettings {
  const { x, y, offsets, state, count, id } = guess;
  const { registerWidth, from } = window;
  const { start, end } = spanOf(guess, window);
  const hasTable = offsets.length > 1;
  const base = hasTable ? Math.min(...recordBits(guess).map(({ at }) => at)) : start;
  const stateEntries = state && bitsEntries(state.at - base, state.mask);
  const record = {
    state: state && node({ ...stateEntries, 'touchlay,touching-values': state.values }),
    id: id && placeNode({ high: id }, base),
    x: placeNode(x.place, base),
    y: placeNode(y.place, base),
  };
  const records = node({
    'touchlay,offsets': offsets.map((offset) => base - start + offset),
    'touchlay,contacts': guess.contacts,
    'touchlay,first-id': guess.firstId || undefined,
    'touchlay,anonymous': guess.isAnonymous,
    ...record,
  });
  return node({
    ...rangeEntries('x', x, size?.x),
    ...rangeEntries('y', y, size?.y),
    'touchlay,register': registerWidth > 0 && from + start,
    'touchlay,register-width': registerWidth !== 1 && registerWidth,
    'touchlay,length': end - start,
    count: count && placeNode({ high: count }, start),
    ...(hasTable ? { records } : record),
  });
}

export function formatSettings({ numbers, cells, flags, children }: NodeSettings): Lines {
  const properties = Object.entries({ ...numbers, ...cells }).map(([name, value]) => {
    const words = [value].flat().map(/,(register|mask)$/.test(name) ? hexAddress : String);
    return `${name} = <${words.join(' ')}>;`;
  });
  return paragraphs(
    [...properties, ...Object.keys(flags).map((name) => `${name};`)],
    ...Object.entries(children).map(([name, child]) => block(name, formatSettings(child))),
  );
}
