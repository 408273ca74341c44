// From raw contacts to what the hand did: pieces are put together, and ghosts told from fingers.

import { withoutFilters } from '../../panel/without.js';
import { distance, Geometry } from '../../touch/geometry.js';
import { Pipeline } from '../../touch/pipeline.js';
import { type Contact, type Scan, SHORTEST_LIFT_MS, SHORTEST_TAP_MS } from '../../touch/scan.js';
import type { ChipProfile, TouchSettings } from '../../touch/settings.js';
import { Trail } from '../../touch/trail.js';
import { LANDING_MS, type Sample, unsettledSamples } from './motion.js';
import type { Period, RawScans, ScanListener } from './scans.js';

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

export interface ContactListener<State> {
  press(sample: Sample, contact: Contact): State;
  /** Also called right after `press`. */
  move(state: State, sample: Sample, contact: Contact, isRepeat: boolean): void;
  lift(state: State, timeMs: number, isForced: boolean): void;
}

/** Runs the daemon's own pipeline on the scans' clock, and tells what comes out of it. */
export class PipelineRun<State> implements ScanListener {
  readonly geometry: Geometry;
  /** How many of the device's units make one percent of its longer axis. */
  readonly unit: number;
  /** Sees all that is passed on, as the input device would. */
  onOutput?: (scan: Scan) => void;
  private readonly pipeline: Pipeline;
  /** By slot. */
  private readonly down = new Map<number, State>();

  constructor(
    profile: ChipProfile,
    settings: TouchSettings,
    private readonly listener: ContactListener<State>,
  ) {
    this.geometry = new Geometry(profile, settings);
    this.unit = this.geometry.length / 100;
    this.pipeline = new Pipeline(profile, settings, this.geometry);
  }

  /** Does what the daemon's timer would have done by then. */
  advanceTo(timeMs: number): void {
    for (let { dueMs } = this.pipeline; dueMs <= timeMs; dueMs = this.pipeline.dueMs) {
      this.pipeline.repeat(dueMs);
      this.report(dueMs, true, false);
    }
  }

  onScan(scan: Scan, timeMs: number, isRepeat: boolean): void {
    this.pipeline.process(scan, timeMs, isRepeat);
    this.report(timeMs, isRepeat, false);
  }

  onForcedLift(timeMs: number): void {
    this.pipeline.liftAll(timeMs);
    this.report(timeMs, false, true);
  }

  private report(timeMs: number, isRepeat: boolean, isForced: boolean): void {
    const { down, listener, geometry, unit } = this;
    const contacts = this.pipeline.accepted.touches();
    this.onOutput?.(this.pipeline.accepted);
    for (const [id, state] of down) {
      if (contacts.some((contact) => contact.id === id && !contact.isNew)) continue;
      down.delete(id);
      listener.lift(state, timeMs, isForced);
    }
    for (const contact of contacts) {
      const { id, x, y } = contact;
      const sample = { x: (x - geometry.x.min) / unit, y: (y - geometry.y.min) / unit, timeMs };
      if (!down.has(id)) down.set(id, listener.press(sample, contact));
      listener.move(down.get(id)!, sample, contact, isRepeat);
    }
  }
}

/** One finger from its landing to its lift, with any dropouts between, or else one ghost. */
export class Touch {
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
  isUnbidden = false;
  /** It was there while a finger was asked for. */
  isBidden = false;
  /** It turned out to be only the unsettled return of that touch after a dropout. */
  partOf: Touch | undefined;
  /** When its latest piece began. */
  pressedAtMs: number;

  constructor(
    readonly start: Sample,
    readonly trail: Trail,
  ) {
    this.pressedAtMs = start.timeMs;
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
      !this.isBidden &&
      this.pieces >= FLICKER.pieces &&
      this.reach <= FLICKER.reach &&
      this.longestPieceMs < SHORTEST_TAP_MS &&
      this.contactMs <= (1 - FLICKER.absence) * this.durationMs;
    return isFlicker ? this.longestPieceMs : this.contactMs;
  }

  get isGhost(): boolean {
    return this.isUnbidden || (this.lengthMs < SHORTEST_TAP_MS && !this.isUntimed);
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

function overlaps(period: Period | undefined, fromMs: number, toMs: number): boolean {
  return period !== undefined && fromMs < period.toMs && toMs >= period.fromMs;
}

/** Follows the unfiltered touches. It keeps only those that a filter could still be busy with. */
export class TouchFollower implements ContactListener<Touch> {
  readonly run: PipelineRun<Touch>;
  readonly touches: Touch[] = [];

  constructor(
    private readonly scans: RawScans,
    private readonly onStep?: (intervalMs: number) => void,
  ) {
    this.run = new PipelineRun(scans.profile, withoutFilters(scans.settings), this);
  }

  /** Hands over the touches that are done with by then. */
  takeFinished(timeMs: number): Touch[] {
    const { touches } = this;
    const keepMs = touches.length < MAX_KEPT ? 2 * LONGEST_DROPOUT_MS : 0;
    const finished = touches.filter(({ endMs }) => endMs !== undefined && endMs + keepMs <= timeMs);
    for (const touch of finished) touches.splice(touches.indexOf(touch), 1);
    return finished;
  }

  press(sample: Sample, contact: Contact): Touch {
    const lost = this.findLost(sample, contact, sample.timeMs);
    lost?.resume(sample.timeMs);
    if (lost) return lost;
    const touch = new Touch(sample, new Trail());
    touch.trail.start(contact, sample.timeMs);
    this.touches.push(touch);
    return touch;
  }

  move(pressed: Touch, sample: Sample, contact: Contact, isRepeat: boolean): void {
    const landedAtMs = pressed.start.timeMs;
    if (!pressed.partOf && sample.timeMs - landedAtMs <= LANDING_MS && pressed.pressedAtMs === landedAtMs) {
      // The first sample after a gap can be as bad as any other landing.
      pressed.partOf = this.findLost(sample, contact, landedAtMs);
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

  lift(pressed: Touch, timeMs: number, isForced: boolean): void {
    const touch = pressed.partOf ?? pressed;
    touch.lift(timeMs);
    touch.isUntimed ||= isForced;
    touch.isUnbidden ||= overlaps(this.scans.handsOff, touch.start.timeMs, timeMs);
    touch.isBidden ||= overlaps(this.scans.holding, touch.start.timeMs, timeMs);
  }

  /** The touch that a contact continues, by the rule of `bridge`. Two that were down together are two fingers. */
  private findLost(sample: Sample, contact: Contact, landedAtMs: number): Touch | undefined {
    const { timeMs } = sample;
    if (contact.isTap) return undefined;
    const maxGapMs = overlaps(this.scans.holding, timeMs, timeMs) ? LONGEST_DROPOUT_MS : SHORTEST_LIFT_MS;
    const lost = this.touches.filter(({ endMs, isUntimed, partOf, trail }) => {
      if (endMs === undefined || isUntimed || partOf) return false;
      return (
        endMs <= landedAtMs && timeMs - endMs < maxGapMs && trail.leadsTo(contact, timeMs, this.run.geometry)
      );
    });
    return nearest(lost, ({ last }) => distance(last, sample));
  }
}
