// The user's ghost filters: settle, debounce, bridge, mask, fingers, max-hold and max-size.
// docs/reference/measure.md lists what they must preserve of real touches.
import { ABS_MT_TOOL_TYPE, ABS_MT_TOUCH_MAJOR, MT_TOOL_PALM } from './codes.js';
import { distance, type Geometry, type Point } from './geometry.js';
import { Contact, NEVER, Scan, SHORTEST_TAP_MS } from './scan.js';
import type { TouchSettings } from './settings.js';
import { MAX_LANDING_SPEED_PER_MS, REACH, Trail } from './trail.js';

/** A suppressed contact is remembered this long after a forced lift, so it stays suppressed after a chip's reset. */
const RESTART_MS = 2000;
const NO_SLOT = -1;

/** How many contacts each rule has dropped, and how many gaps `bridge` has closed. */
export class CleanCounts {
  settle = 0;
  debounce = 0;
  bridge = 0;
  mask = 0;
  fingers = 0;
  maxHold = 0;
  maxSize = 0;
}

/**
 * One touch, from its first contact until its last has been gone for the time of `bridge`.
 *
 *     free ─lands─▶ settling ─▶ pressed ─max-hold─▶ stale ─moves─▶ settling
 *                      └─ mask, fingers ─▶ dropped ◀─ max-size ─ any state
 */
class FilteredTouch {
  state: 'free' | 'settling' | 'pressed' | 'stale' | 'dropped' = 'free';
  readonly contact = new Contact();
  readonly trail = new Trail();
  /** The touch's slot at the source, unless the contact has gone; and its slot in the output, while pressed. */
  source = NO_SLOT;
  slot = NO_SLOT;
  /** Scan numbers: the latest that had the contact, the one that set `origin`, and the one that pressed it. */
  seenIn = 0;
  beganIn = 0;
  pressedIn = 0;
  landedAtMs = 0;
  /** Where the touch began: its first sample, or its second if the first was a bad one. */
  readonly origin: Point = { x: 0, y: 0 };
  hasMoved = false;
  debouncedUntilMs = 0;
  /** Where the touch has been resting, and since when, for `max-hold`. */
  readonly rest: Point = { x: 0, y: 0 };
  restsSinceMs = 0;
  isPalm = false;
  /** The contact went in a forced lift. The source reported no lift, so it may still be there. */
  isUnseen = false;
  /** The touch's next deadline. It is a field because V8 allocates for a float that a function returns. */
  dueMs = NEVER;

  get isLost(): boolean {
    return this.state !== 'free' && this.source === NO_SLOT;
  }

  get isKeptOut(): boolean {
    return this.state === 'dropped' || this.state === 'stale';
  }
}

export function needsCleaning(settings: TouchSettings): boolean {
  const { settleMs, debounceMs, bridgeMs, masks, maxFingers, maxHoldMs, maxContactSize } = settings;
  return Boolean(
    settleMs || debounceMs || bridgeMs || masks?.length || maxFingers || maxHoldMs || maxContactSize,
  );
}

/** Applies the filters to each contact, in the device's coordinates and with its slot as id. It does not allocate. */
export class Cleaner {
  /** The earliest deadline of any touch. If no new scan comes by then, the latest one must be repeated. */
  dueMs = NEVER;

  private readonly output: Scan;
  /** A pool: one for each slot of the source and of the output, and one to spare. */
  private readonly touches: readonly FilteredTouch[];
  private readonly bySource: (FilteredTouch | undefined)[];
  private readonly bySlot: (FilteredTouch | undefined)[];
  private scanNumber = 0;
  private pressedCount = 0;
  /** A lift must go out in a frame of its own. A press beside it would make a drag of two taps. */
  private isLifting = false;
  /** The axes have changed since the latest scan, so a new place is no movement. */
  private hasNewAxes = false;
  private readonly latestLift = { x: 0, y: 0, timeMs: -NEVER };

  constructor(
    slotCount: number,
    private settings: TouchSettings,
    private geometry: Geometry,
    private readonly counts: CleanCounts,
  ) {
    this.output = new Scan(slotCount);
    this.touches = Array.from({ length: 2 * slotCount + 1 }, () => new FilteredTouch());
    this.bySource = Array.from({ length: slotCount }, () => undefined);
    this.bySlot = [...this.bySource];
  }

  /** The cleaner has no state that affects later scans. With `debounce` it always has: the latest lift. */
  get isIdle(): boolean {
    return this.touches.every(isFree) && !this.settings.debounceMs;
  }

  /** Applies reloaded settings. Touches that are already pressed or dropped keep that state. */
  configure(settings: TouchSettings, geometry: Geometry, hasNewAxes: boolean): void {
    this.settings = settings;
    this.geometry = geometry;
    this.hasNewAxes = hasNewAxes;
  }

  /** Carries the suppressed contacts of a forced lift over to new axes, so that they are known when they return. */
  relocate(moves: readonly { readonly from: Point; readonly to: Point }[]): void {
    for (const touch of this.touches.filter(({ isLost, isUnseen }) => isLost && isUnseen)) {
      const move = moves.find(({ from }) => distance(from, touch.trail) === 0);
      if (move) this.place(touch, move.to, touch.trail.lostAtMs);
      else this.free(touch);
    }
  }

  /** Takes over a contact that was already pressed when a reload turned the filters on. */
  adopt(contact: Contact, timeMs: number): void {
    this.land(contact, timeMs);
    this.press(this.bySource[contact.id]!);
  }

  /** Rewrites `scan` to hold only the contacts that have passed the filters. */
  clean(scan: Scan, timeMs: number): void {
    const { touches, output } = this;
    const wasPressed = this.pressedCount > 0 || output.keys !== 0;
    this.scanNumber++;
    this.isLifting = false;

    for (let i = 0; i < scan.count; i++) this.follow(scan.contacts[i]!, timeMs);
    for (let i = 0; i < touches.length; i++) this.miss(touches[i]!, timeMs);
    this.hasNewAxes = false;
    for (let i = 0; i < scan.count; i++) this.land(scan.contacts[i]!, timeMs);
    for (let i = 0; i < touches.length; i++) this.bridge(touches[i]!, timeMs);
    for (let i = 0; i < touches.length; i++) this.review(touches[i]!, timeMs);
    for (let touch = this.nextToJudge(timeMs); touch; touch = this.nextToJudge(timeMs)) this.judge(touch);

    output.clear();
    output.keys = scan.keys;
    // Pass MSC_TIMESTAMP and the other axes on only with a touch, or a dropped ghost would still emit frames.
    if (wasPressed || this.pressedCount > 0 || scan.keys !== 0) output.extras = scan.extras;
    this.dueMs = NEVER;
    for (let i = 0; i < touches.length; i++) this.report(touches[i]!, timeMs);
    scan.copy(output);
  }

  /** Lifts the touches whose contact has gone, without waiting for `bridge`. */
  flush(): void {
    for (const touch of this.touches) if (touch.isLost && !touch.isKeptOut) this.end(touch);
  }

  /** A forced lift. Ends every touch at once, but remembers suppressed contacts, which may return with the source. */
  interrupt(timeMs: number): void {
    for (const touch of this.touches) {
      if (!touch.isKeptOut) this.free(touch);
      else if (!touch.isLost) {
        this.lose(touch, timeMs);
        touch.trail.start(touch.contact, timeMs);
        touch.isUnseen = true;
      }
    }
  }

  private follow(contact: Contact, timeMs: number): void {
    const touch = this.bySource[contact.id];
    if (!touch || !contact.touching || contact.isNew) return;
    if (this.hasNewAxes) {
      this.begin(touch, contact, timeMs);
    } else if (touch.state === 'settling' && !touch.hasMoved && distance(contact, touch.origin) > 0) {
      const maxStep = MAX_LANDING_SPEED_PER_MS * this.geometry.length * (timeMs - touch.landedAtMs);
      if (distance(contact, touch.origin) > maxStep) this.begin(touch, contact, timeMs);
      touch.hasMoved = true;
    }
    this.move(touch, contact, timeMs);
  }

  private place(touch: FilteredTouch, point: Point, timeMs: number): void {
    touch.origin.x = touch.rest.x = point.x;
    touch.origin.y = touch.rest.y = point.y;
    touch.trail.start(point, timeMs);
  }

  private begin(touch: FilteredTouch, contact: Contact, timeMs: number): void {
    this.place(touch, contact, timeMs);
    touch.beganIn = this.scanNumber;
    // A contact elsewhere is a bounce only if it is too brief for a tap.
    touch.debouncedUntilMs = this.latestLift.timeMs + (this.settings.debounceMs ?? 0);
    if (distance(contact, this.latestLift) > REACH * this.geometry.length)
      touch.debouncedUntilMs = Math.min(touch.debouncedUntilMs, touch.landedAtMs + SHORTEST_TAP_MS);
  }

  private move(touch: FilteredTouch, contact: Contact, timeMs: number): void {
    Object.assign(touch.contact, contact);
    touch.source = contact.id;
    touch.seenIn = this.scanNumber;
    touch.isUnseen = false;
    this.bySource[contact.id] = touch;
    touch.trail.move(contact, timeMs);
    if (distance(contact, touch.rest) <= this.geometry.slack) return;
    touch.rest.x = contact.x;
    touch.rest.y = contact.y;
    touch.restsSinceMs = timeMs;
    if (touch.state === 'stale') this.settle(touch, contact, timeMs);
  }

  private miss(touch: FilteredTouch, timeMs: number): void {
    if (touch.state === 'free' || touch.seenIn === this.scanNumber) return;
    if (!touch.isLost) this.lose(touch, timeMs);
    this.schedule(touch);
    if (timeMs >= touch.dueMs || (this.hasNewAxes && !touch.isUnseen)) this.end(touch);
  }

  private lose(touch: FilteredTouch, timeMs: number): void {
    this.bySource[touch.source] = undefined;
    touch.source = NO_SLOT;
    touch.trail.lostAtMs = timeMs;
    // That array is the source's, which may give it to another finger.
    touch.contact.extras = undefined;
    if (touch.state !== 'pressed') return;
    this.latestLift.x = touch.contact.x;
    this.latestLift.y = touch.contact.y;
    this.latestLift.timeMs = timeMs;
  }

  private land(contact: Contact, timeMs: number): void {
    if (!contact.touching || this.bySource[contact.id]) return;
    const touch = this.touches.find(isFree) ?? this.touches.find(isLostUnpressed)!;
    this.end(touch);
    this.settle(touch, contact, timeMs);
    this.move(touch, contact, timeMs);
  }

  private settle(touch: FilteredTouch, contact: Contact, timeMs: number): void {
    touch.state = 'settling';
    touch.landedAtMs = touch.restsSinceMs = timeMs;
    touch.hasMoved = touch.isPalm = false;
    this.begin(touch, contact, timeMs);
  }

  /** Joins a new contact to a lost touch near where it lands. A stroke that only passes there is another finger. */
  private bridge(touch: FilteredTouch, timeMs: number): void {
    const { contact } = touch;
    if (touch.state !== 'settling' || touch.beganIn !== this.scanNumber || contact.isTap) return;
    let nearest: FilteredTouch | undefined;
    for (let i = 0; i < this.touches.length; i++) {
      const lost = this.touches[i]!;
      if (!liftedBefore(lost, touch) || !lost.trail.leadsTo(contact, timeMs, this.geometry)) continue;
      if (!nearest || distance(contact, lost.trail) < distance(contact, nearest.trail)) nearest = lost;
    }
    if (!nearest) return;
    if (!nearest.isUnseen) this.counts.bridge++;
    this.free(touch);
    this.move(nearest, contact, timeMs);
  }

  /** Applies `max-size` and `max-hold`, which end a touch while its contact is still there. */
  private review(touch: FilteredTouch, timeMs: number): void {
    if (touch.state === 'free' || touch.state === 'dropped' || touch.isLost) return;
    const { maxContactSize } = this.settings;
    const { extras, size } = touch.contact;
    const isCalledPalm = extras !== undefined && extras[ABS_MT_TOOL_TYPE] === MT_TOOL_PALM;
    const wasPalm = touch.isPalm;
    if (maxContactSize)
      touch.isPalm ||= isCalledPalm || (extras ? extras[ABS_MT_TOUCH_MAJOR]! : size) > maxContactSize;
    this.schedule(touch);
    // Send the source's MT_TOOL_PALM before the lift, so that libinput cancels the touch and clicks nothing.
    if (isCalledPalm && !wasPalm && touch.isPalm && touch.state === 'pressed') return;
    if (touch.isPalm) {
      this.counts.maxSize++;
      this.release(touch, 'dropped');
    } else if (touch.state === 'pressed' && timeMs >= touch.dueMs) {
      this.counts.maxHold++;
      this.release(touch, 'stale');
    }
  }

  /** Of the touches that have settled, the one that landed first. */
  private nextToJudge(timeMs: number): FilteredTouch | undefined {
    let first: FilteredTouch | undefined;
    for (let i = 0; i < this.touches.length && !this.isLifting; i++) {
      const touch = this.touches[i]!;
      if (touch.state !== 'settling' || touch.isLost || timeMs < touch.dueMs) continue;
      if (!first || touch.landedAtMs < first.landedAtMs) first = touch;
    }
    return first;
  }

  private judge(touch: FilteredTouch): void {
    if (this.isMasked(touch.origin)) {
      this.counts.mask++;
      touch.state = 'dropped';
      return;
    }
    // Send earlier lifts that `bridge` still holds, or two successive touches would overlap in the output.
    for (let i = 0; i < this.touches.length; i++) {
      const other = this.touches[i]!;
      if (liftedBefore(other, touch) && !other.isKeptOut) this.end(other);
    }
    if (!this.makeRoom()) {
      this.counts.fingers++;
      touch.state = 'dropped';
    } else if (!this.isLifting) {
      this.press(touch);
    }
  }

  private press(touch: FilteredTouch): void {
    touch.state = 'pressed';
    touch.pressedIn = this.scanNumber;
    touch.slot = this.bySlot[touch.source] ? this.bySlot.indexOf(undefined) : touch.source;
    this.bySlot[touch.slot] = touch;
    this.pressedCount++;
  }

  private isMasked(place: Point): boolean {
    const { masks } = this.settings;
    const { x: across, y: down } = this.geometry;
    const x = (100 * (place.x - across.min)) / (across.max - across.min);
    const y = (100 * (place.y - down.min)) / (down.max - down.min);
    for (let i = 0; masks && i < masks.length; i++) {
      const { left, top, right, bottom } = masks[i]!;
      if (x >= left && x <= right && y >= top && y <= bottom) return true;
    }
    return false;
  }

  /** Finds a slot under the `fingers` limit, if need be by lifting a touch whose contact has gone. */
  private makeRoom(): boolean {
    if (this.pressedCount < Math.min(this.settings.maxFingers || NEVER, this.bySlot.length)) return true;
    const lost = this.touches.find(isLostPressed);
    if (lost) this.end(lost);
    return lost !== undefined;
  }

  private report(touch: FilteredTouch, timeMs: number): void {
    this.schedule(touch);
    // The end of an unseen touch emits no event, so it needs no timer.
    if (!touch.isUnseen) this.dueMs = Math.min(this.dueMs, Math.max(touch.dueMs, timeMs));
    if (touch.state !== 'pressed') return;
    const contact = this.output.addCopy(touch.contact);
    contact.id = touch.slot;
    contact.isNew = touch.pressedIn === this.scanNumber;
    contact.isLost = touch.isLost;
  }

  /** Sets the touch's next deadline. A tap that the chip reports as one gesture skips `settle` and `bridge`. */
  private schedule(touch: FilteredTouch): void {
    const { settleMs = 0, bridgeMs = 0, maxHoldMs } = this.settings;
    const { isTap } = touch.contact;
    if (touch.isLost)
      touch.dueMs = touch.trail.lostAtMs + (touch.isUnseen ? RESTART_MS : isTap ? 0 : bridgeMs);
    else if (touch.state === 'settling')
      touch.dueMs = isTap ? touch.landedAtMs : Math.max(touch.landedAtMs + settleMs, touch.debouncedUntilMs);
    else if (touch.state === 'pressed' && touch.isPalm) touch.dueMs = touch.landedAtMs;
    else if (touch.state === 'pressed' && maxHoldMs) touch.dueMs = touch.restsSinceMs + maxHoldMs;
    else touch.dueMs = NEVER;
    // Round to microseconds like `later`, inlined to avoid an allocation.
    touch.dueMs = Math.round(touch.dueMs * 1000) / 1000;
  }

  private end(touch: FilteredTouch): void {
    if (touch.state === 'settling' && touch.debouncedUntilMs > touch.trail.lostAtMs) this.counts.debounce++;
    else if (touch.state === 'settling') this.counts.settle++;
    this.free(touch);
  }

  private free(touch: FilteredTouch): void {
    this.release(touch, 'free');
    if (touch.source !== NO_SLOT) this.bySource[touch.source] = undefined;
    touch.source = NO_SLOT;
  }

  private release(touch: FilteredTouch, state: FilteredTouch['state']): void {
    if (touch.state === 'pressed') {
      this.bySlot[touch.slot] = undefined;
      this.pressedCount--;
      this.isLifting = true;
    }
    touch.state = state;
  }
}

/** Whether `one` was lost before `next` landed. Contacts that overlapped in time are different fingers. */
const liftedBefore = (one: FilteredTouch, next: FilteredTouch): boolean =>
  one.isLost && one.trail.lostAtMs <= next.landedAtMs;
const isFree = (touch: FilteredTouch): boolean => touch.state === 'free';
const isLostPressed = (touch: FilteredTouch): boolean => touch.isLost && touch.state === 'pressed';
const isLostUnpressed = (touch: FilteredTouch): boolean => touch.isLost && touch.state !== 'pressed';
