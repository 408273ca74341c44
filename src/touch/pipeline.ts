import { MAX_CONTACT_SIZE } from './device.js';
import { type AxisFilter, applyFilters, createAxisFilters } from './filters.js';
import type { Geometry } from './geometry.js';
import { type Contact, Scan } from './scan.js';
import type { ChipProfile, TouchSettings } from './settings.js';
import { SlotMatcher } from './slot-matcher.js';
import type { Tracker } from './tracker.js';

/** Validates, orients and filters a chip's contacts, and hands them to the tracker. */
export class Pipeline {
  /** How many contacts of the latest scan were impossible, and how many lay just outside the axes. */
  dropped = 0;
  clamped = 0;

  /** The latest scan as the tracker got it: valid, placed and smoothed, with slots for ids. */
  readonly accepted: Scan;
  private readonly matcher: SlotMatcher | undefined;
  private readonly filters: readonly { readonly x: AxisFilter[]; readonly y: AxisFilter[] }[];
  /** For each slot, the number of the latest scan that had a contact in it. */
  private readonly seenIn: number[];
  private scanNumber = 0;
  private isHoldingBack = false;
  private liftedAtMs = Number.NEGATIVE_INFINITY;

  constructor(
    profile: ChipProfile,
    private readonly settings: TouchSettings,
    private readonly geometry: Geometry,
    readonly tracker: Tracker,
  ) {
    this.accepted = new Scan(profile.slots);
    this.seenIn = tracker.slots.map(() => 0);
    this.matcher = profile.anonymous ? new SlotMatcher(tracker.slots) : undefined;
    this.filters = tracker.slots.map(() => ({
      x: createAxisFilters(settings, geometry.x),
      y: createAxisFilters(settings, geometry.y),
    }));
  }

  /** Something is pressed, reported or not, so silence from the chip deserves a second look. */
  get isActive(): boolean {
    return this.tracker.isTouched || this.tracker.hasKeysHeld || this.isHoldingBack;
  }

  /** Leaves the frame in the tracker. `isRepeat` marks a scan that may have been seen before. */
  process(scan: Scan, timeMs: number, isRepeat: boolean): void {
    const { accepted, tracker } = this;
    this.begin();
    accepted.keys = scan.keys;
    accepted.extras = scan.extras;
    for (let i = 0; i < scan.count; i++) this.admit(scan.contacts[i]!, timeMs);
    this.matcher?.assign(accepted);
    for (let i = 0; i < accepted.count; i++) this.smooth(accepted.contacts[i]!, timeMs);

    const wasTouched = tracker.isTouched;
    tracker.report(accepted, isRepeat);
    if (wasTouched && !tracker.isTouched) this.liftedAtMs = timeMs;
  }

  /** Leaves a frame in the tracker that releases every finger and key. */
  liftAll(): void {
    this.begin();
    this.tracker.report(this.accepted, false);
  }

  private begin(): void {
    this.accepted.clear();
    this.dropped = 0;
    this.clamped = 0;
    this.scanNumber++;
    this.isHoldingBack = false;
  }

  private admit(contact: Contact, timeMs: number): void {
    const { accepted, geometry } = this;
    const id = this.matcher ? accepted.count : contact.id;
    const hasSlot = id < this.tracker.slots.length;
    if (!contact.touching) {
      if (hasSlot && !this.matcher) accepted.addLift(id);
      return;
    }

    const place = geometry.locate(contact);
    if (!hasSlot || this.seenIn[id] === this.scanNumber || place === 'outside') {
      this.dropped++;
    } else if (this.holdsBack(contact, timeMs)) {
      this.isHoldingBack = true;
    } else {
      if (place === 'edge') this.clamped++;
      this.seenIn[id] = this.scanNumber;
      const copy = accepted.addCopy(contact);
      copy.id = id;
      copy.pressure = Math.min(contact.pressure, geometry.pressure?.max ?? 0);
      copy.size = Math.min(contact.size, MAX_CONTACT_SIZE);
      geometry.place(copy);
    }
  }

  private holdsBack(contact: Contact, timeMs: number): boolean {
    const { pressureThreshold, debounceMs } = this.settings;
    if (pressureThreshold && this.geometry.pressure && contact.pressure < pressureThreshold) return true;
    return !!debounceMs && timeMs - this.liftedAtMs < debounceMs;
  }

  private smooth(contact: Contact, timeMs: number): void {
    if (!contact.touching) return;
    const filters = this.filters[contact.id]!;
    const isNew = contact.isNew || this.tracker.slots[contact.id]!.serial < 0;
    contact.x = applyFilters(filters.x, contact.x, timeMs, isNew);
    contact.y = applyFilters(filters.y, contact.y, timeMs, isNew);
  }
}
