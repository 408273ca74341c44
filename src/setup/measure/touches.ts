// From raw contacts to what the hand did: pieces are put together, and ghosts told from fingers.

import { withoutFilters } from '../../panel/without.js';
import { distance, type Point } from '../../touch/geometry.js';
import { type Contact, SHORTEST_LIFT_MS, SHORTEST_TAP_MS } from '../../touch/scan.js';
import { REACH, Trail } from '../../touch/trail.js';
import { type ContactListener, FeedRun } from './feed-run.js';
import { goesOn, isLeap, LANDING_MS, type Sample, unsettledSamples } from './motion.js';
import type { Period, RawScans } from './scans.js';

/** While the user is told to hold, a gap of up to this is the panel's doing too. */
const LONGEST_DROPOUT_MS = 100;
/** This many contacts at one place, each too brief for a tap and together absent this much, are no finger. */
const FLICKER = { pieces: 3, absence: 0.4, reach: 3 };
/** Even a good panel flickers between neighbouring values. */
export const ROUNDING_UNITS = 1.5;
/** How many samples make a stretch that can be judged. */
export const RECENT_SAMPLES = 12;
/** Bounds the memory that a broken recording can take. */
const MAX_KEPT = 256;

/** One finger from its landing to its lift, with any dropouts between, or else one ghost. */
export class RecordedTouch {
  /** The samples of its landing, and the latest ones. */
  readonly first: Sample[] = [];
  readonly recent: Sample[] = [];
  /** Undefined while it is down. */
  endMs: number | undefined;
  /** The time for which the panel did report it. */
  contactMs = 0;
  pieces = 0;
  longestPieceMs = 0;
  longestGapMs = 0;
  /** How far it ever got from where it landed. */
  reach = 0;
  peakPressure = 0;
  samples = 0;
  /** Its length is unknown: sight of it was lost, or the chip told of a whole tap at once. */
  isUntimed = false;
  /** It was there while nobody touched the panel. */
  isSpurious = false;
  /** It was there while a finger was asked for. */
  isPrompted = false;
  /** It turned out to be only the unsettled return of that touch after a dropout. */
  partOf: RecordedTouch | undefined;
  /** When its latest piece began. */
  pressedAtMs: number;

  readonly trail = new Trail();

  /** `origin` is `start` in the device's units. */
  constructor(
    readonly start: Sample,
    readonly origin: Point,
  ) {
    this.pressedAtMs = start.timeMs;
    this.trail.start(origin, start.timeMs);
  }

  get last(): Sample {
    return this.recent.at(-1) ?? this.start;
  }

  get durationMs(): number {
    return this.endMs! - this.start.timeMs;
  }

  /** How long it lasted. The pieces of a flicker do not add up to a tap. */
  get lengthMs(): number {
    const isFlicker =
      !this.isPrompted &&
      this.pieces >= FLICKER.pieces &&
      this.reach <= FLICKER.reach &&
      this.longestPieceMs < SHORTEST_TAP_MS &&
      this.contactMs <= (1 - FLICKER.absence) * this.durationMs;
    return isFlicker ? this.longestPieceMs : this.contactMs;
  }

  get isGhost(): boolean {
    return this.isSpurious || (this.lengthMs < SHORTEST_TAP_MS && !this.isUntimed);
  }

  get unsettled(): Sample[] {
    return unsettledSamples(this.first, this.durationMs);
  }

  add(sample: Sample, pressure: number): void {
    const { first, recent, start } = this;
    const isLanding = this.last.timeMs - start.timeMs < 2 * LANDING_MS;
    if (isLanding && first.length < MAX_KEPT) first.push(sample);
    if (recent.push(sample) > RECENT_SAMPLES) recent.shift();
    this.samples++;
    this.reach = Math.max(this.reach, distance(sample, start));
    this.peakPressure = Math.max(this.peakPressure, pressure);
  }

  lift(timeMs: number): void {
    this.endMs = timeMs;
    this.trail.lostAtMs = timeMs;
    this.contactMs += timeMs - this.pressedAtMs;
    this.longestPieceMs = Math.max(this.longestPieceMs, timeMs - this.pressedAtMs);
    this.pieces++;
  }

  resume(timeMs: number): void {
    this.longestGapMs = Math.max(this.longestGapMs, timeMs - this.endMs!);
    this.endMs = undefined;
    this.pressedAtMs = timeMs;
  }
}

export function nearest<One>(candidates: readonly One[], distanceOf: (one: One) => number): One | undefined {
  // Among equals, the latest.
  return candidates.reduce<One | undefined>(
    (best, one) => (best && distanceOf(best) < distanceOf(one) ? best : one),
    undefined,
  );
}

export function overlaps(period: Period | undefined, fromMs: number, toMs: number): boolean {
  return period !== undefined && fromMs < period.toMs && toMs >= period.fromMs;
}

/** Follows the unfiltered touches. It keeps only those that a filter could still be busy with. */
export class TouchFollower implements ContactListener<RecordedTouch> {
  readonly run: FeedRun<RecordedTouch>;
  readonly touches: RecordedTouch[] = [];

  constructor(
    private readonly scans: RawScans,
    private readonly onStep?: (intervalMs: number) => void,
  ) {
    this.run = new FeedRun(scans.profile, withoutFilters(scans.settings), this);
  }

  /** Hands over the touches that are done with by then. */
  takeFinished(timeMs: number): RecordedTouch[] {
    const { touches } = this;
    const keepMs = touches.length < MAX_KEPT ? 2 * LONGEST_DROPOUT_MS : 0;
    const finished = touches.filter(({ endMs }) => endMs !== undefined && endMs + keepMs <= timeMs);
    for (const touch of finished) touches.splice(touches.indexOf(touch), 1);
    return finished;
  }

  press(sample: Sample, contact: Contact): RecordedTouch {
    const lost = contact.isTap
      ? undefined
      : this.findLost(sample.timeMs, sample, (one) => isNear(one, sample));
    lost?.resume(sample.timeMs);
    if (lost) return lost;
    const touch = new RecordedTouch(sample, { x: contact.x, y: contact.y });
    this.touches.push(touch);
    return touch;
  }

  move(pressed: RecordedTouch, sample: Sample, contact: Contact, isRepeat: boolean): void {
    const landedAtMs = pressed.start.timeMs;
    const isFirstStep =
      pressed.reach === 0 && distance(sample, pressed.start) > 0 && pressed.pressedAtMs === landedAtMs;
    if (isFirstStep && !pressed.partOf && sample.timeMs - landedAtMs <= LANDING_MS) {
      pressed.partOf = this.findLost(landedAtMs, sample, (lost) =>
        this.returnsAs(lost, pressed, sample, contact),
      );
      pressed.partOf?.resume(sample.timeMs);
      if (pressed.partOf) pressed.lift(sample.timeMs);
    }
    const touch = pressed.partOf ?? pressed;
    const { pressure, isTap } = contact;
    touch.trail.move(contact, sample.timeMs);
    const step = distance(sample, touch.last);
    if (step * this.run.unit > ROUNDING_UNITS && sample.timeMs > touch.pressedAtMs) {
      this.onStep?.(sample.timeMs - touch.last.timeMs);
    }
    if (step > 0 || !isRepeat || touch.recent.length === 0) touch.add(sample, pressure);
    touch.isUntimed ||= isTap;
  }

  lift(pressed: RecordedTouch, timeMs: number, isForced: boolean): void {
    const touch = pressed.partOf ?? pressed;
    touch.lift(timeMs);
    touch.isUntimed ||= isForced;
    touch.isSpurious ||= overlaps(this.scans.handsOff, touch.start.timeMs, timeMs);
    touch.isPrompted ||= overlaps(this.scans.holding, touch.start.timeMs, timeMs);
  }

  /**
   * A contact that began away from a lost one is the same finger if it goes on as that one went, or if its first
   * sample was a bad one. A tap that merely lies ahead of a fling is not.
   */
  private returnsAs(lost: RecordedTouch, pressed: RecordedTouch, sample: Sample, place: Point): boolean {
    const { geometry } = this.run;
    const { start, origin } = pressed;
    if (isLeap(start, sample)) return lost.trail.leadsTo(place, sample.timeMs, geometry);
    return lost.trail.leadsTo(origin, start.timeMs, geometry) && goesOn(lost.last, start, sample);
  }

  /** The touch that a contact continues. Two that were down together are two fingers. */
  private findLost(
    landedAtMs: number,
    sample: Sample,
    fits: (lost: RecordedTouch) => boolean,
  ): RecordedTouch | undefined {
    const maxGapMs = overlaps(this.scans.holding, landedAtMs, landedAtMs)
      ? LONGEST_DROPOUT_MS
      : SHORTEST_LIFT_MS;
    const lost = this.touches.filter((touch) => {
      const { endMs, isUntimed, partOf } = touch;
      if (endMs === undefined || isUntimed || partOf) return false;
      return endMs <= landedAtMs && landedAtMs - endMs < maxGapMs && fits(touch);
    });
    return nearest(lost, ({ last }) => distance(last, sample));
  }
}

const isNear = ({ last }: RecordedTouch, sample: Sample): boolean => distance(last, sample) <= 100 * REACH;
