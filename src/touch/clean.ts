// Mends what a bad panel gets wrong: ghosts, bounces, dropouts, bad landings, palms and contacts that never end.
// docs/reference/measure.md lists what it must preserve meanwhile.
import { ABS_MT_TOOL_TYPE, ABS_MT_TOUCH_MAJOR, MT_TOOL_PALM } from './codes.js';
import { distance, type Geometry, type Point } from './geometry.js';
import { Contact, NEVER, Scan, SHORTEST_TAP_MS } from './scan.js';
import type { TouchSettings } from './settings.js';
import { MAX_LANDING_SPEED_PER_MS, REACH, Trail } from './trail.js';

/** A contact that was kept out is looked for this long after a forced lift, which covers a chip's set-up. */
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
  /** Its slot at the source, unless it is lost; and its slot in the output, while it is pressed. */
  source = NO_SLOT;
  slot = NO_SLOT;
  /** The numbers of the latest scan that had it, of the one that gave its origin, and of the one that pressed it. */
  seenIn = 0;
  beganIn = 0;
  pressedIn = 0;
  landedAtMs = 0;
  /** Where it began: its first sample, or its second if the first was a bad one. */
  readonly origin: Point = { x: 0, y: 0 };
  hasMoved = false;
  debouncedUntilMs = 0;
  /** Where it has stayed, and since when. */
  readonly rest: Point = { x: 0, y: 0 };
  restsSinceMs = 0;
  isPalm = false;
  /** It was lost in a forced lift, so the source has not said that it is gone. */
  isUnseen = false;
  /** A field, since V8 allocates for each fraction that a call returns. */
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

/** The clean stage. It takes placed contacts with slots for ids, and judges each alone. It allocates nothing. */
export class Cleaner {
  /** When it must see the latest scan again, unless another comes first. */
  dueMs = NEVER;

  private readonly output: Scan;
  /** Enough for every slot at both ends, and one to spare. */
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

  /** It knows nothing that a later scan could depend on. `debounce` remembers the latest lift. */
  get isIdle(): boolean {
    return this.touches.every(isFree) && !this.settings.debounceMs;
  }

  /** Goes on under other settings. What has been decided of a touch stands. */
  configure(settings: TouchSettings, geometry: Geometry, hasNewAxes: boolean): void {
    this.settings = settings;
    this.geometry = geometry;
    this.hasNewAxes = hasNewAxes;
  }

  /** Takes over a contact that was pressed before there was anything to clean. */
  adopt(contact: Contact, timeMs: number): void {
    this.land(contact, timeMs);
    this.press(this.bySource[contact.id]!);
  }

  /** Leaves in `scan` only the contacts that are to be believed by now. */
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
    // The device's clock and its other axes would make frames of a ghost.
    if (wasPressed || this.pressedCount > 0 || scan.keys !== 0) output.extras = scan.extras;
    this.dueMs = NEVER;
    for (let i = 0; i < touches.length; i++) this.report(touches[i]!, timeMs);
    scan.copy(output);
  }

  /** Stops waiting for the contacts that are lost. */
  flush(): void {
    for (const touch of this.touches) if (touch.isLost && !touch.isKeptOut) this.end(touch);
  }

  /** Forgets every touch, so that no lift is held back. One that is kept out may be there when the source is back. */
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

  private begin(touch: FilteredTouch, contact: Contact, timeMs: number): void {
    touch.origin.x = touch.rest.x = contact.x;
    touch.origin.y = touch.rest.y = contact.y;
    touch.beganIn = this.scanNumber;
    touch.trail.start(contact, timeMs);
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
    if (timeMs >= touch.dueMs || this.hasNewAxes) this.end(touch);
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

  /** Only where a contact begins counts. A stroke that passes the place of a lift is another finger. */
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

  /** The rules that can end a touch while its contact stays. */
  private review(touch: FilteredTouch, timeMs: number): void {
    if (touch.state === 'free' || touch.state === 'dropped' || touch.isLost) return;
    const { maxContactSize } = this.settings;
    const { extras, size } = touch.contact;
    const isCalledPalm = extras !== undefined && extras[ABS_MT_TOOL_TYPE] === MT_TOOL_PALM;
    const wasPalm = touch.isPalm;
    if (maxContactSize)
      touch.isPalm ||= isCalledPalm || (extras ? extras[ABS_MT_TOUCH_MAJOR]! : size) > maxContactSize;
    this.schedule(touch);
    // The source's word goes out before the lift, so that libinput cancels the touch and clicks nothing.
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
    // Touches that did not overlap must not overlap, so a lift that came before this one waits no longer.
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

  /** A finger that may have gone must not keep out one that is there. */
  private makeRoom(): boolean {
    if (this.pressedCount < Math.min(this.settings.maxFingers || NEVER, this.bySlot.length)) return true;
    const lost = this.touches.find(isLostPressed);
    if (lost) this.end(lost);
    return lost !== undefined;
  }

  private report(touch: FilteredTouch, timeMs: number): void {
    this.schedule(touch);
    // Nothing shows when an unseen touch ends, so that can wait for the next scan.
    if (!touch.isUnseen) this.dueMs = Math.min(this.dueMs, Math.max(touch.dueMs, timeMs));
    if (touch.state !== 'pressed') return;
    const contact = this.output.addCopy(touch.contact);
    contact.id = touch.slot;
    contact.isNew = touch.pressedIn === this.scanNumber;
    contact.isLost = touch.isLost;
  }

  /** When the touch changes by itself. A driver's own tap is whole as it comes. */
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
    // As `later` does, but without the call.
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

/** Two that were down together are two fingers. */
const liftedBefore = (one: FilteredTouch, next: FilteredTouch): boolean =>
  one.isLost && one.trail.lostAtMs <= next.landedAtMs;
const isFree = (touch: FilteredTouch): boolean => touch.state === 'free';
const isLostPressed = (touch: FilteredTouch): boolean => touch.isLost && touch.state === 'pressed';
const isLostUnpressed = (touch: FilteredTouch): boolean => touch.isLost && touch.state !== 'pressed';
