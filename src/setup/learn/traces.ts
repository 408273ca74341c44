// What the user is asked to do, and the frames that it gives.

import { type ChipLink, Registers } from '../../controllers/link.js';
import { TouchlayError } from '../../errors.js';
import type { Frame } from './bits.js';

/** As a share of the panel: a finger that is this far from where it just was has come down anew. */
const TAP_DISTANCE = 0.05;
/** Resting, a finger gives a byte fewer values than this, or stays this near one. */
const REST_VALUES = 6;
const REST_SPREAD = 12;
const AGAIN =
  'Try again, slowly, and lift a finger only when asked. Otherwise "touchlay monitor --registers" shows the bytes, and docs/reference/register-map.md how to describe them.';

/** The registers that were read. */
export interface Window {
  readonly registerWidth: 0 | 1 | 2;
  readonly from: number;
  readonly length: number;
}

export function readWindow(link: ChipLink, { registerWidth, from, length }: Window): Frame {
  return registerWidth === 0 ? link.read([], length) : new Registers(link, registerWidth).read(from, length);
}

/** Some bytes of a window. */
export type Span = Readonly<Record<'start' | 'end', number>>;

export interface Trace {
  /** From the request until the user was ready. */
  readonly moving: readonly Frame[];
  /** From then on, with the fingers as asked. */
  readonly held: readonly Frame[];
  /** More of the same, which only the check of the finished node may see. */
  readonly withheld: readonly Frame[];
}

/** In the order in which they are asked for. */
export const requests = {
  untouched: 'Keep your hands off the panel.',
  topLeft: 'Put one finger as far into the top left corner as it goes, and leave it down.',
  topRight: 'Slide it slowly along the edge, into the top right corner.',
  bottomRight: 'Slide it on, into the bottom right corner.',
  bottomLeft: 'Slide it on, into the bottom left corner.',
  back: 'Slide it back into the top left corner.',
  two: 'Leave it there, and draw slow circles in the middle with a second finger.',
  second: 'Lift the first finger, and keep circling with the second.',
  many: 'Add as many fingers as fit, and keep circling with all of them.',
  lifted: 'Lift all fingers.',
  taps: 'Tap quickly with one finger, about ten times, each time somewhere else away from the edges.',
} as const;

/** These come when the node is written, and are read as the node says. */
export const checks = {
  start: 'To check the result, put one finger into the bottom left corner, and leave it down.',
  diagonal: 'Slide it slowly in a straight line, into the top right corner.',
  end: 'Lift it.',
  lastTaps: 'Tap quickly here and there again, about twenty times.',
  secondTaps:
    'Last, leave one finger down in a corner, and tap here and there with another, about ten times.',
} as const;

export type Pose = keyof typeof requests;
export type Traces = Readonly<Record<Pose, Trace>>;
export type Check = Readonly<Record<keyof typeof checks, Trace>>;
export type Step = Pose | keyof Check;

type Motion = 'none' | 'press' | 'slide' | 'circle' | 'lift' | 'tap';

export function motionOf(pose: Step): Motion {
  if (pose === 'untouched') return 'none';
  if (pose === 'topLeft' || pose === 'start') return 'press';
  if (pose === 'lifted' || pose === 'end') return 'lift';
  if (pose === 'taps' || pose === 'lastTaps' || pose === 'secondTaps') return 'tap';
  return pose === 'two' || pose === 'second' || pose === 'many' ? 'circle' : 'slide';
}

/** How far a byte has gone, if it wraps round, and how long its way was. */
function travelOf(values: readonly number[]): { net: number; way: number } {
  const steps = values.slice(1).map((value, index) => ((value - values[index]!) << 24) >> 24);
  return {
    net: Math.abs(steps.reduce((sum, step) => sum + step, 0)),
    way: steps.reduce((sum, step) => sum + Math.abs(step), 0),
  };
}

/** Whether a byte runs one way, far faster than at rest. Stretches of one length are compared, so a counter does not pass. */
function sweeps(values: readonly number[], resting: readonly number[]): boolean {
  const least = 3 * travelOf(resting).net + REST_SPREAD;
  return values.some((_, start) => {
    const stretch = values.slice(start, start + resting.length);
    const { net, way } = travelOf(stretch);
    return net >= Math.max(least, 0.8 * way) && new Set(stretch).size >= REST_VALUES;
  });
}

/** A coordinate's high byte is too slow to sweep, but comes to rest elsewhere. */
function restsElsewhere(values: readonly number[], resting: readonly number[]): boolean {
  const spreads = [values, resting].map((some) => Math.max(...some) - Math.min(...some));
  return Math.abs(values[0]! - resting[0]!) >= 3 * Math.max(...spreads) + REST_SPREAD;
}

/**
 * Whether the bytes show that the user had done as asked before going on. The layout is not known yet, so
 * they are held against `before`, the frames with which the last step ended.
 */
export function showsMotion(motion: Motion, before: readonly Frame[], { moving, held }: Trace): boolean {
  // A single-touch chip shows nothing of further fingers, and a dozing one nothing at all.
  if (motion === 'none' || motion === 'circle' || before.length === 0 || held.length === 0) return true;
  const inSomeByte = (frames: readonly Frame[], holds: (now: number[], was: number[]) => boolean): boolean =>
    before[0]!.some((_, at) =>
      holds(
        frames.map((frame) => frame[at]!),
        before.map((frame) => frame[at]!),
      ),
    );
  const variety = (values: readonly number[]): number => new Set(values).size;
  if (motion === 'slide')
    return (inSomeByte(moving, sweeps) || inSomeByte(held, restsElsewhere)) && !inSomeByte(held, sweeps);
  if (motion === 'tap')
    return inSomeByte(moving, (now, was) => variety(was) === 1 && variety(now) >= REST_VALUES);
  return inSomeByte(
    held,
    (now, was) => Math.min(variety(now), variety(was)) === 1 && !now.some((value) => was.includes(value)),
  );
}

/** The first frame of each tap. `placeIn` gives the first record's coordinates from 0 to 1, in use or not. */
export function touchdowns(frames: readonly Frame[], placeIn: (frame: Frame) => number[]): Frame[] {
  const places = frames.map(placeIn);
  return frames.filter((_, index) => {
    const [place, previous] = [places[index]!, places[index - 1]];
    // The filling of an unused record reads as an edge, as beyond it, or as it did before the taps.
    const isInside = place.every((share) => share > TAP_DISTANCE && share < 1 - TAP_DISTANCE);
    if (!isInside || String(place) === String(places[0])) return false;
    return previous?.some((share, axis) => Math.abs(share - place[axis]!) > TAP_DISTANCE);
  });
}

/** The one finger's way round the edge. */
export function roundOf({ topLeft, topRight, bottomRight, bottomLeft, back }: Traces): Frame[] {
  const slides = [topRight, bottomRight, bottomLeft, back];
  return [...topLeft.held, ...slides.flatMap(({ moving, held }) => [...moving, ...held])];
}

/** The same traces, with each frame cut down to some of its bytes. */
export function cropped<Some extends Partial<Traces>>(traces: Some, { start, end }: Span): Some {
  const crop = (frames: readonly Frame[]): Frame[] => frames.map((frame) => frame.subarray(start, end));
  const entries = Object.entries(traces).map(([name, { moving, held, withheld }]) => [
    name,
    { moving: crop(moving), held: crop(held), withheld: crop(withheld) },
  ]);
  return Object.fromEntries(entries);
}

export function unsure(cause: string, hint = AGAIN): TouchlayError {
  return new TouchlayError('chip-unexpected', `cannot tell the layout: ${cause}; nothing was written`, hint);
}

export function frozenChip(): TouchlayError {
  return unsure(
    "the chip's bytes do not follow the finger",
    'It may want an acknowledgement after each frame, or a set-up, and learning writes nothing to a chip: take those from its data sheet. If that gives 16-bit registers, add --register-width 2 and --from.',
  );
}
