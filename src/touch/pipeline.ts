import { CleanCounts, Cleaner, needsCleaning } from './clean.js';
import { MAX_CONTACT_SIZE } from './device.js';
import { type AxisFilter, applyFilters, createAxisFilters } from './filters.js';
import type { Geometry, Point } from './geometry.js';
import { Contact, later, NEVER, REST_MS, Scan } from './scan.js';
import { Segments } from './segments.js';
import type { ChipProfile, TouchSettings } from './settings.js';
import { SlotMatcher } from './slot-matcher.js';

interface SlotState {
  readonly x: AxisFilter[];
  readonly y: AxisFilter[];
  /** The number of the latest scan that had a contact in this slot, and of the latest that passed it on. */
  seenIn: number;
  passedIn: number;
  /** The contact's latest raw position, and for how many scans the smoothed one has equalled it. */
  readonly place: Point;
  restingScans: number;
  /** What the filters last gave. */
  readonly output: Point;
}

/** After so many scans at one position every smoothing filter has converged, so the repeats can stop. */
const SCANS_TO_REST = 20;

/** Where a source's contact lies in the device's coordinates. The contact stays as it is. */
function placeOn(geometry: Geometry, contact: Contact): Point {
  const copy = Object.assign(new Contact(), contact);
  geometry.place(copy);
  return copy;
}

/** Validates, transforms, filters and smooths a source's contacts. It does no I/O, and keeps no clock. */
export class Pipeline {
  /** The latest scan, as the source gave it. */
  readonly latest: Scan;
  /** The output for that scan, in the device's coordinates, with slot numbers as ids. */
  readonly accepted: Scan;
  /** The source has a finger or a key down, even if a filter holds it back. */
  isActive = false;
  /** When to call `repeat`, unless a scan comes first. Many sources say nothing of a finger at rest. */
  dueMs = NEVER;
  /** How many contacts of the latest scan were impossible, and how many lay just outside the axes. */
  dropped = 0;
  clamped = 0;

  /** The source's last scan before a forced lift. Its fingers may still be there. */
  private readonly interrupted: Scan;
  private matcher: SlotMatcher | undefined;
  private cleaner: Cleaner | undefined;
  private readonly segments: Segments | undefined;
  private readonly slots: readonly SlotState[];
  private scanNumber = 0;

  constructor(
    readonly profile: ChipProfile,
    readonly settings: TouchSettings,
    readonly geometry: Geometry,
    readonly counts = new CleanCounts(),
  ) {
    this.latest = new Scan(profile.slots);
    this.accepted = new Scan(profile.slots);
    this.interrupted = new Scan(profile.slots);
    this.slots = Array.from({ length: profile.slots || 1 }, () => ({
      x: createAxisFilters(settings, geometry.x),
      y: createAxisFilters(settings, geometry.y),
      seenIn: -1,
      passedIn: -1,
      place: { x: 0, y: 0 },
      restingScans: 0,
      output: { x: 0, y: 0 },
    }));
    this.segments = settings.segments && new Segments(settings.segments, geometry);
    if (profile.anonymous)
      this.matcher = new SlotMatcher(this.slots.length, geometry.x.fuzz, geometry.y.fuzz);
    if (needsCleaning(settings)) this.cleaner = new Cleaner(this.slots.length, settings, geometry, counts);
  }

  /** `isRepeat` marks a scan that may have been seen before. */
  process(scan: Scan, timeMs: number, isRepeat = false): void {
    this.run(scan, timeMs, isRepeat);
    this.latest.copy(scan);
  }

  repeat(timeMs: number): void {
    this.run(this.latest, timeMs, true);
  }

  /** Takes over the touches of the pipeline before a reload. Call `repeat` next if that one was active. */
  takeOver(previous: Pipeline, timeMs: number, hasNewAxes: boolean): void {
    this.latest.copy(previous.latest);
    if (previous.isActive) this.matcher = previous.matcher;
    if (previous.cleaner && !previous.cleaner.isIdle) {
      this.cleaner = previous.cleaner;
    } else {
      for (const contact of previous.passedContacts()) this.cleaner?.adopt(contact, timeMs);
    }
    this.cleaner?.configure(this.settings, this.geometry, hasNewAxes);
    this.interrupted.copy(previous.interrupted);
    if (!hasNewAxes) return;
    const moves = this.interrupted.touches().map((contact) => ({
      from: placeOn(previous.geometry, contact),
      to: placeOn(this.geometry, contact),
    }));
    this.cleaner?.relocate(moves);
  }

  /** Sends the lifts that `bridge` is holding back. */
  flush(timeMs: number): void {
    this.cleaner?.flush();
    this.repeat(timeMs);
  }

  /** Lifts every finger and key, and discards the presses that are held back. */
  liftAll(timeMs: number): void {
    this.cleaner?.interrupt(timeMs);
    if (this.isActive) this.interrupted.copy(this.latest);
    this.latest.clear();
    this.repeat(timeMs);
  }

  /** The touches of the latest output, with those that a later stage has since taken out of it. */
  private passedContacts(): Contact[] {
    const { contacts, count } = this.accepted;
    const bySlot = new Map(contacts.slice(0, count).map((contact) => [contact.id, contact]));
    return [...bySlot.values()]
      .filter(({ id }) => this.slots[id]?.passedIn === this.scanNumber)
      .map((contact) => Object.assign(new Contact(), contact, { touching: true }));
  }

  private run(scan: Scan, timeMs: number, isRepeat: boolean): void {
    const { accepted } = this;
    this.scanNumber++;
    this.dropped = 0;
    this.clamped = 0;
    this.isActive = scan.keys !== 0;
    accepted.clear();
    accepted.keys = scan.keys;
    accepted.extras = scan.extras;
    // The source's BTN_TOOL_* keys count all its contacts, so any step that drops a contact clears them.
    accepted.toolKeys = scan.toolKeys;
    for (let i = 0; i < scan.count; i++) this.place(scan.contacts[i]!, scan !== this.latest);
    this.matcher?.assign(accepted, isRepeat);
    this.cleaner?.clean(accepted, timeMs);
    this.dueMs = NEVER;
    if (this.cleaner) this.dueMs = this.cleaner.dueMs;
    for (let i = 0; i < accepted.count; i++) this.smooth(accepted.contacts[i]!, timeMs);
    this.segments?.apply(accepted);
  }

  private place(contact: Contact, isNews: boolean): void {
    const { accepted, geometry, settings } = this;
    const id = this.matcher ? accepted.count : contact.id;
    const slot = this.slots[id];
    if (!contact.touching) {
      if (slot && !this.matcher) accepted.addLift(id);
      return;
    }

    const place = geometry.locate(contact);
    const isValid = slot && slot.seenIn !== this.scanNumber && place !== 'outside';
    if (isValid) this.isActive = true;
    else this.dropped++;
    const { pressureThreshold = 0, pressureLimit } = settings;
    const isLight =
      contact.pressure < pressureThreshold || (!!pressureLimit && contact.pressure > pressureLimit);
    if (!isValid || (geometry.pressure && isLight)) {
      accepted.toolKeys = undefined;
      return;
    }

    if (place === 'edge') this.clamped++;
    slot.seenIn = this.scanNumber;
    const copy = accepted.addCopy(contact);
    copy.id = id;
    copy.isNew &&= isNews;
    copy.pressure = Math.min(contact.pressure, geometry.pressure?.max ?? 0);
    copy.size = Math.min(contact.size, MAX_CONTACT_SIZE);
    geometry.place(copy);
  }

  private smooth(contact: Contact, timeMs: number): void {
    if (!contact.touching) return;
    const slot = this.slots[contact.id]!;
    const isNew = contact.isNew || slot.passedIn < this.scanNumber - 1;
    slot.passedIn = this.scanNumber;
    if (slot.x.length === 0) return;
    const { x, y } = contact;
    // A lost contact stands still, or its path would depend on how often the idle chip happens to be read.
    contact.x = slot.output.x =
      contact.isLost && !isNew ? slot.output.x : applyFilters(slot.x, x, timeMs, isNew);
    contact.y = slot.output.y =
      contact.isLost && !isNew ? slot.output.y : applyFilters(slot.y, y, timeMs, isNew);
    const isAtRest = x === contact.x && y === contact.y && x === slot.place.x && y === slot.place.y;
    slot.place.x = x;
    slot.place.y = y;
    slot.restingScans = isAtRest && !isNew ? slot.restingScans + 1 : 0;
    if (slot.restingScans < SCANS_TO_REST) this.dueMs = Math.min(this.dueMs, later(timeMs, REST_MS));
  }
}
