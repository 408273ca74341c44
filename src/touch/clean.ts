// Mends what a bad panel gets wrong: ghosts, dropouts, bad landings and contacts that never end.
import { clamp, distance, type Geometry, type Point } from './geometry.js';
import { Contact, NEVER, REST_MS, Scan } from './scan.js';
import type { TouchSettings } from './settings.js';

/** How far a contact may come back from where it was lost, as a share of the longer axis. */
const BRIDGE_REACH = 0.03;
/** While it is unseen, a finger may speed up by half, and veer by a quarter of the way that it makes. */
const MAX_SPEED_UP = 1.5;
const MAX_VEER = 0.25;
/** The speed is averaged over about this long, since frames come at uneven times. */
const SPEED_WINDOW_MS = 20;

/** How many contacts each rule has dropped, and how many gaps `bridge` has closed. */
export class CleanCounts {
  settle = 0;
  bridge = 0;
  mask = 0;
  fingers = 0;
  maxHold = 0;
}

/** Where a contact is, and where it is heading. */
export class Trail implements Point {
  x = 0;
  y = 0;
  /** When its contact was last lost. A field, since V8 allocates for a fraction that is passed on. */
  lostAtMs = 0;
  private speedX = 0;
  private speedY = 0;
  private startedAtMs = 0;
  private movedAtMs = 0;

  constructor(private readonly geometry: Geometry) {}

  start({ x, y }: Point, timeMs: number): void {
    this.x = x;
    this.y = y;
    this.speedX = this.speedY = 0;
    this.startedAtMs = this.movedAtMs = timeMs;
  }

  move({ x, y }: Point, timeMs: number): void {
    if (x === this.x && y === this.y) return;
    const pastMs = Math.min(this.movedAtMs - this.startedAtMs, SPEED_WINDOW_MS);
    const spanMs = Math.max(pastMs + timeMs - this.movedAtMs, 1);
    this.speedX = (this.speedX * pastMs + x - this.x) / spanMs;
    this.speedY = (this.speedY * pastMs + y - this.y) / spanMs;
    this.x = x;
    this.y = y;
    this.movedAtMs = timeMs;
  }

  /** Whether the finger, unseen since `lostAtMs`, could be at this place by now. */
  leadsTo(place: Point, timeMs: number): boolean {
    const movingMs = this.lostAtMs - this.movedAtMs > REST_MS ? 0 : timeMs - this.movedAtMs;
    const wayX = this.speedX * movingMs;
    const wayY = this.speedY * movingMs;
    const way = Math.sqrt(wayX ** 2 + wayY ** 2);
    const offX = place.x - this.x;
    const offY = place.y - this.y;
    const share = way > 0 ? clamp((offX * wayX + offY * wayY) / way ** 2, 0, MAX_SPEED_UP) : 0;
    const miss = Math.sqrt((offX - share * wayX) ** 2 + (offY - share * wayY) ** 2);
    return miss <= BRIDGE_REACH * this.geometry.length + MAX_VEER * share * way;
  }
}

const NO_SLOT = -1;

/**
 * One touch, from its first contact until its last has been gone for the time of `bridge`.
 *
 *     free ─lands─▶ settling ─▶ pressed ─max-hold─▶ stale ─moves─▶ settling
 *                      └─ mask, fingers ─▶ dropped
 */
class Touch {
  state: 'free' | 'settling' | 'pressed' | 'stale' | 'dropped' = 'free';
  readonly contact = new Contact();
  /** Its slot at the source, unless it is lost; and its slot in the output, while it is pressed. */
  source = NO_SLOT;
  slot = NO_SLOT;
  /** The numbers of the latest scan that had it, and of the scan in which it was pressed. */
  seenIn = 0;
  pressedIn = 0;
  landedAtMs = 0;
  /** Where it has stayed, and since when. */
  readonly rest: Point = { x: 0, y: 0 };
  restsSinceMs = 0;
  /** A field, since V8 allocates for each fraction that a call returns. */
  dueMs = NEVER;

  constructor(readonly trail: Trail) {}

  get isLost(): boolean {
    return this.state !== 'free' && this.source === NO_SLOT;
  }
}

export function needsCleaning({ settleMs, bridgeMs, masks, maxFingers, maxHoldMs }: TouchSettings): boolean {
  return Boolean(settleMs || bridgeMs || masks?.length || maxFingers || maxHoldMs);
}

/** The clean stage. It takes placed contacts with slots for ids, and judges each alone. It allocates nothing. */
export class Cleaner {
  /** When it must see the latest scan again, unless another comes first. */
  dueMs = NEVER;

  private readonly output: Scan;
  /** Enough for every slot at both ends, and one to spare. */
  private readonly touches: readonly Touch[];
  private readonly bySource: (Touch | undefined)[];
  private readonly bySlot: (Touch | undefined)[];
  private scanNumber = 0;
  private pressedCount = 0;
  /** A lift that was held back goes out in this scan. A press beside it would make a drag of two taps. */
  private isLifting = false;

  constructor(
    slotCount: number,
    private readonly settings: TouchSettings,
    private readonly geometry: Geometry,
    private readonly counts: CleanCounts,
  ) {
    this.output = new Scan(slotCount);
    this.touches = Array.from({ length: 2 * slotCount + 1 }, () => new Touch(new Trail(geometry)));
    this.bySource = Array.from({ length: slotCount }, () => undefined);
    this.bySlot = [...this.bySource];
  }

  /** Leaves in `scan` only the contacts that are to be believed by now. */
  clean(scan: Scan, timeMs: number): void {
    const { touches, output } = this;
    const wasPressed = this.pressedCount > 0 || output.keys !== 0;
    this.scanNumber++;
    this.isLifting = false;

    for (let i = 0; i < scan.count; i++) this.follow(scan.contacts[i]!, timeMs);
    for (let i = 0; i < touches.length; i++) this.miss(touches[i]!, timeMs);
    for (let i = 0; i < scan.count; i++) this.land(scan.contacts[i]!, timeMs);
    for (let i = 0; i < touches.length; i++) this.bridge(touches[i]!, timeMs);
    for (let i = 0; i < touches.length; i++) this.judge(touches[i]!, timeMs);

    output.clear();
    output.keys = scan.keys;
    // The device's clock and its other axes would make frames of a ghost.
    if (wasPressed || this.pressedCount > 0 || scan.keys !== 0) output.extras = scan.extras;
    this.dueMs = NEVER;
    for (let i = 0; i < touches.length; i++) this.report(touches[i]!, timeMs);
    scan.copy(output);
  }

  /** Forgets every touch, so that no lift is held back. */
  clear(): void {
    for (const touch of this.touches) this.free(touch);
  }

  private follow(contact: Contact, timeMs: number): void {
    const touch = this.bySource[contact.id];
    if (touch && contact.touching && !contact.isNew) this.move(touch, contact, timeMs);
  }

  private move(touch: Touch, contact: Contact, timeMs: number): void {
    Object.assign(touch.contact, contact);
    touch.source = contact.id;
    touch.seenIn = this.scanNumber;
    this.bySource[contact.id] = touch;
    touch.trail.move(contact, timeMs);
    if (distance(contact, touch.rest) <= this.geometry.slack) return;
    this.restAt(touch, contact, timeMs);
    if (touch.state !== 'stale') return;
    touch.state = 'settling';
    touch.landedAtMs = timeMs;
  }

  private restAt(touch: Touch, { x, y }: Point, timeMs: number): void {
    touch.rest.x = x;
    touch.rest.y = y;
    touch.restsSinceMs = timeMs;
  }

  private miss(touch: Touch, timeMs: number): void {
    if (touch.state === 'free' || touch.seenIn === this.scanNumber) return;
    if (!touch.isLost) {
      this.bySource[touch.source] = undefined;
      touch.source = NO_SLOT;
      touch.trail.lostAtMs = timeMs;
      // That array is the source's, which may give it to another finger.
      touch.contact.extras = undefined;
    }
    this.schedule(touch);
    if (timeMs >= touch.dueMs) this.end(touch);
  }

  private land(contact: Contact, timeMs: number): void {
    if (!contact.touching || this.bySource[contact.id]) return;
    const touch = this.touches.find(isFree) ?? this.touches.find(isLostUnpressed)!;
    this.end(touch);
    touch.state = 'settling';
    touch.landedAtMs = timeMs;
    touch.trail.start(contact, timeMs);
    this.restAt(touch, contact, timeMs);
    this.move(touch, contact, timeMs);
  }

  /** It is tried for as long as a contact settles, since the first sample after a gap may be a bad one. */
  private bridge(touch: Touch, timeMs: number): void {
    const { contact } = touch;
    if (touch.state !== 'settling' || touch.isLost || contact.isTap) return;
    let nearest: Touch | undefined;
    for (let i = 0; i < this.touches.length; i++) {
      const lost = this.touches[i]!;
      // Two that were down together are two fingers.
      if (!lost.isLost || lost.trail.lostAtMs > touch.landedAtMs) continue;
      if (!lost.trail.leadsTo(contact, timeMs)) continue;
      if (!nearest || distance(contact, lost.trail) < distance(contact, nearest.trail)) nearest = lost;
    }
    if (!nearest) return;
    this.counts.bridge++;
    this.free(touch);
    this.move(nearest, contact, timeMs);
  }

  private judge(touch: Touch, timeMs: number): void {
    this.schedule(touch);
    if (touch.isLost || timeMs < touch.dueMs) return;
    if (touch.state === 'pressed') {
      this.counts.maxHold++;
      this.release(touch, 'stale');
    } else if (this.isMasked(touch.contact)) {
      // Only now, since a first sample often lies at an edge.
      this.counts.mask++;
      touch.state = 'dropped';
    } else if (!this.makeRoom()) {
      this.counts.fingers++;
      touch.state = 'dropped';
    } else if (!this.isLifting) {
      touch.state = 'pressed';
      touch.pressedIn = this.scanNumber;
      touch.slot = this.bySlot[touch.source] ? this.bySlot.indexOf(undefined) : touch.source;
      this.bySlot[touch.slot] = touch;
      this.pressedCount++;
    }
  }

  private isMasked(contact: Contact): boolean {
    const { masks } = this.settings;
    const { x: across, y: down } = this.geometry;
    const x = (100 * (contact.x - across.min)) / (across.max - across.min);
    const y = (100 * (contact.y - down.min)) / (down.max - down.min);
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

  private report(touch: Touch, timeMs: number): void {
    this.schedule(touch);
    this.dueMs = Math.min(this.dueMs, Math.max(touch.dueMs, timeMs));
    if (touch.state !== 'pressed') return;
    const contact = this.output.addCopy(touch.contact);
    contact.id = touch.slot;
    contact.isNew = touch.pressedIn === this.scanNumber;
  }

  /** When the touch changes by itself. A driver's own tap is whole as it comes. */
  private schedule(touch: Touch): void {
    const { settleMs = 0, bridgeMs = 0, maxHoldMs } = this.settings;
    const { isTap } = touch.contact;
    if (touch.isLost) touch.dueMs = touch.trail.lostAtMs + (isTap ? 0 : bridgeMs);
    else if (touch.state === 'settling') touch.dueMs = touch.landedAtMs + (isTap ? 0 : settleMs);
    else if (touch.state === 'pressed' && maxHoldMs) touch.dueMs = touch.restsSinceMs + maxHoldMs;
    else touch.dueMs = NEVER;
    // As `later` does, but without the call.
    touch.dueMs = Math.round(touch.dueMs * 1000) / 1000;
  }

  private end(touch: Touch): void {
    if (touch.state === 'settling') this.counts.settle++;
    if (touch.state === 'pressed' && this.settings.bridgeMs) this.isLifting = true;
    this.free(touch);
  }

  private free(touch: Touch): void {
    this.release(touch, 'free');
    if (touch.source !== NO_SLOT) this.bySource[touch.source] = undefined;
    touch.source = NO_SLOT;
  }

  private release(touch: Touch, state: Touch['state']): void {
    if (touch.state === 'pressed') {
      this.bySlot[touch.slot] = undefined;
      this.pressedCount--;
    }
    touch.state = state;
  }
}

const isFree = (touch: Touch): boolean => touch.state === 'free';
const isLostPressed = (touch: Touch): boolean => touch.isLost && touch.state === 'pressed';
const isLostUnpressed = (touch: Touch): boolean => touch.isLost && touch.state !== 'pressed';
