// From the traces to a layout.
import { hexAddress } from '../../controllers/link.js';
import type { Ui } from '../ui.js';
import {
  type Bits,
  bitsOf,
  bytesVaryingOnlyIn,
  capacity,
  claimedAt,
  type Frame,
  highestBit,
  lowestBit,
  mostly,
  placeCapacity,
  readBits,
  readPlace,
} from './bits.js';
import { type Axes, type Axis, findAxes } from './coordinates.js';
import { type Guess, recordBits, spanOf, toSettings } from './guess.js';
import {
  allBut,
  bytesOfFurtherFingers,
  findCount,
  findId,
  findStates,
  findTable,
  MAX_RECORDS,
  type Sample,
  type State,
  samplesOf,
  spareBits,
  type Table,
  unclaimedBits,
} from './records.js';
import { Replayer } from './replay.js';
import { cropped, frozenChip, roundOf, type Traces, touchdowns, unsure, type Window } from './traces.js';

/** An axis that comes this near the end of its bits may pass it further out. */
const NEARLY_FULL = 0.9;
const UNSEEN_FINGERS = 'the chip reports more fingers than were seen to circle in records like the first';

/** What tells the records that are in use. */
type Occupancy = Pick<Guess, 'state' | 'count'>;

const ONE_RECORD: Table = { offsets: [0], secondAlone: 0, busy: [] };

function wholeBytes(places: readonly number[]): Bits[] {
  return places.map((at) => ({ at, mask: 0xff }));
}

/** A coordinate that just fills one byte, beside one that has two, has a high bit that was never seen. */
function mayOutgrowItsByte({ place, least, most }: Axis, other: Axis): boolean {
  return !place.low && other.place.low !== undefined && least + most >= capacity(place.high);
}

/** Takes in the next bit up if that was always 0, lest a touch at the very edge wrap round. */
function withHeadroom(axis: Axis, guess: Guess, live: readonly Sample[]): Axis {
  const { high, low } = axis.place;
  const next = { at: high.at, mask: (2 << highestBit(high.mask)) & 0xff };
  const claims = [...recordBits(guess), ...(guess.count ? [guess.count] : [])];
  const isNearlyFull = axis.most >= NEARLY_FULL * placeCapacity(axis.place);
  const isFree = next.mask !== 0 && !(claimedAt(next.at, claims) & next.mask);
  if (!isNearlyFull || !isFree || live.some(({ frame, offset }) => readBits(next, frame, offset)))
    return axis;
  return { ...axis, place: { low, high: { ...high, mask: high.mask | next.mask } } };
}

export class Inference {
  private readonly round: Frame[];

  constructor(
    private readonly traces: Traces,
    private readonly window: Window,
    private readonly ui: Ui,
  ) {
    this.round = roundOf(traces);
  }

  /** `many` is the most fingers that were seen to circle at once. */
  run(): { guess: Guess; many: number } {
    const { traces } = this;
    const changing = bytesVaryingOnlyIn(this.round, traces.lifted.held);
    const { x, y } = findAxes(traces);
    if (x) this.note('X', bitsOf(x.place), `, from ${x.least} to ${x.most}`);
    if (y) this.note('Y', bitsOf(y.place), `, from ${y.least} to ${y.most}`);
    if (!x || !y) {
      if (changing.length === 0) throw frozenChip();
      this.note('Bytes that follow the finger', wholeBytes(changing));
      throw unsure('no two numbers follow the finger round the panel');
    }
    if (mayOutgrowItsByte(x, y) || mayOutgrowItsByte(y, x)) {
      throw unsure(
        'a coordinate seems to go on beyond where the finger went',
        'Try again, closer to the edges.',
      );
    }

    const table = findTable(traces, { x, y }) ?? ONE_RECORD;
    const further = table === ONE_RECORD ? bytesOfFurtherFingers(traces) : [];
    // A single-touch chip may still count the fingers, and name a gesture.
    if (further.length > 2) {
      this.note('Bytes that follow further fingers', wholeBytes(further));
      throw unsure(UNSEEN_FINGERS);
    }
    const { offsets, busy } = table;
    const later = offsets.slice(1).join(', ');
    this.ui.say(later ? `Records: ${offsets.length}, the others ${later} bytes on` : 'Records: 1');

    const occupancy = traces.lifted.held.length > 0 && this.findOccupancy({ x, y }, table);
    if (!occupancy) throw unsure('nothing in the frames says whether a finger is down');
    const { count, state } = occupancy;
    if (count) this.note('Count', [count]);
    const hasRecord = (frame: Frame): boolean =>
      Math.min(readBits(count!, frame), MAX_RECORDS) <= offsets.length;
    if (count && !mostly(traces.many.held, hasRecord)) throw unsure(UNSEEN_FINGERS);
    if (state) this.note('State', [state]);
    const guess = { x, y, offsets, ...occupancy, ...(later && this.findNaming({ x, y }, table, occupancy)) };
    if (guess.id) this.note('Id', [guess.id], guess.firstId ? `, from ${guess.firstId}` : '');
    const live = this.liveSamples(table);
    const widened = { x: withHeadroom(x, guess, live), y: withHeadroom(y, guess, live) };
    return { guess: { ...guess, ...widened }, many: busy.length };
  }

  /** Of the ways to tell the records in use, the first that miscounts the fingers least. */
  private findOccupancy(axes: Axes, table: Table): Occupancy | undefined {
    const { traces, window } = this;
    const scored = this.possibleOccupancies(axes, table).map((occupancy) => {
      const guess = { ...axes, offsets: table.offsets, contacts: MAX_RECORDS, ...occupancy };
      const seen = cropped(traces, spanOf(guess, window));
      const replayer = new Replayer(toSettings(guess, window));
      const handover = table === ONE_RECORD ? 0 : replayer.misses(seen.second.moving, 1, 2);
      const misses =
        replayer.missesIn(seen, 'held', table.busy.length) +
        handover +
        replayer.misses(replayer.touchdownsIn(seen.taps), 1);
      // Some chips hold rubbish until their first touch, so that counts least.
      return { occupancy, misses: misses + Math.sign(replayer.misses(seen.untouched.held, 0)) / 2 };
    });
    return scored.sort((a, b) => a.misses - b.misses)[0]?.occupancy;
  }

  private possibleOccupancies({ x, y }: Axes, table: Table): Occupancy[] {
    const { traces, round, window } = this;
    const { offsets } = table;
    const claims = bitsOf(x.place, y.place);
    const unclaimed = unclaimedBits(window.length, claims, offsets);
    const count = table === ONE_RECORD ? undefined : findCount(traces, unclaimed);
    const free = spareBits(window.length, claims, offsets);
    const live = this.liveSamples(table);
    const dead = [...samplesOf(traces.lifted.held, offsets), ...samplesOf(round, offsets.slice(1))];
    const starts = this.tapStarts({ x, y });
    const statesBy = (samples: readonly Sample[]): State[] =>
      findStates(traces, free, { live, starts: samplesOf(starts, [0]), dead: samples });

    const strict = statesBy([...dead, ...samplesOf(traces.untouched.held, offsets)]);
    const states = strict.length > 0 ? strict : statesBy(dead);
    const alone = states.slice(0, 1).map((state) => ({ state }));
    if (!count) return alone;

    // A chip may count its lift records, and leave old ones beyond the count.
    const counted = dead.filter(({ frame, offset }) => offsets.indexOf(offset) < readBits(count, frame));
    const forLifts = statesBy(counted).map((state) => ({ count, state }));
    // Beside a count, a state is needed only to mark lift records. Other bits that fit may be an unused record's filling.
    const stride = offsets[1]!;
    const isLift = ({ at }: State, frame: Frame, offset: number): boolean => {
      const bits = free.find((one) => one.at === at)!;
      return readBits(bits, frame, offset) !== readBits(bits, round[0]!, stride);
    };
    // Zeros can be both an unused record and the first frame of a touch, so they are left to the count.
    const filled = dead.filter(({ frame, offset }) => claims.some(({ at }) => frame[at + offset] !== 0));
    const lift = statesBy(filled).find((one) => one.values && isLift(one, traces.lifted.held[0]!, 0));
    if (!lift) return [{ count }, ...forLifts, ...alone];
    const state = allBut(lift, filled);
    // A lift record that comes first, uncounted, hides a finger. That lasts one frame, which is easily missed.
    const liftsComeLast = traces.second.moving.some(
      (frame) => readBits(count, frame) === 1 && isLift(state, frame, stride),
    );
    const both = { count, state };
    return [...(liftsComeLast ? [both, { state }] : [{ state }, both]), { count }, ...forLifts, ...alone];
  }

  private tapStarts({ x, y }: Axes): Frame[] {
    return touchdowns(this.traces.taps.moving, (frame) =>
      [x, y].map(({ place, least, most }) => (readPlace(place, frame) - least) / (most - least)),
    );
  }

  private liveSamples({ offsets, secondAlone, busy }: Table): Sample[] {
    const { two, second, many } = this.traces;
    const alone = samplesOf(this.round, [0]);
    if (offsets.length === 1) return alone;
    return [
      ...alone,
      ...samplesOf(two.held, offsets.slice(0, 2)),
      ...samplesOf(second.held, [secondAlone]),
      ...samplesOf(many.held, busy),
    ];
  }

  private findNaming({ x, y }: Axes, table: Table, { count, state }: Occupancy): Partial<Guess> {
    const { offsets, secondAlone } = table;
    // The chip may sense more fingers than the user had room for, and that must not look like a bad count.
    const contacts = count && offsets.length < MAX_RECORDS ? MAX_RECORDS : undefined;
    if (secondAlone !== 0) return { contacts };
    const free = spareBits(this.window.length, bitsOf(x.place, y.place), offsets).map(({ at, mask }) => ({
      at,
      mask: mask & ~claimedAt(at, state ? [state] : []),
    }));
    const naming = findId(this.traces, table, free, contacts ?? offsets.length, this.tapStarts({ x, y }));
    return { contacts, ...naming, isAnonymous: !naming };
  }

  private note(what: string, places: readonly Bits[], more = ''): void {
    const { registerWidth, from } = this.window;
    const words = places.map(({ at, mask }) => {
      const [top, bottom] = [highestBit(mask), lowestBit(mask)];
      const bits = mask === 0xff ? '' : top === bottom ? ` bit ${top}` : ` bits ${top}:${bottom}`;
      return `${registerWidth > 0 ? hexAddress(from + at) : `byte ${at}`}${bits}`;
    });
    this.ui.say(`${what}: ${words.join(words.length > 2 ? ' ' : ' and ')}${more}`);
  }
}
