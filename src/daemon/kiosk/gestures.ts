import { distance, type Point } from '../../touch/geometry.js';
import { Contact, later, NEVER, Scan } from '../../touch/scan.js';
import type { Stage } from '../touch-device.js';

/** The finger, if there is exactly one and no key. */
export function loneFinger(scan: Scan): Contact | undefined {
  let finger: Contact | undefined;
  for (let i = 0; i < scan.count; i++) {
    if (!scan.contacts[i]!.touching) continue;
    if (finger) return undefined;
    finger = scan.contacts[i];
  }
  return scan.keys === 0 ? finger : undefined;
}

/** Held frames are written in one burst, and an evdev client's buffer is only sure to take eight. */
const MAX_HELD = 6;

/** A lone finger's press that the device has not seen yet: its first few places, and the latest. */
export class HeldPress {
  private readonly places = Array.from({ length: MAX_HELD }, () => new Contact());
  private readonly replayed = new Scan();
  private count = 0;

  get first(): Contact | undefined {
    return this.count > 0 ? this.places[0] : undefined;
  }

  add(finger: Contact): void {
    const hasMoved = this.count === 0 || distance(finger, this.places[this.count - 1]!) > 0;
    if (!hasMoved) return;
    this.count = Math.min(this.count + 1, MAX_HELD);
    Object.assign(this.places[this.count - 1]!, finger);
  }

  clear(): void {
    this.count = 0;
  }

  /** The frames bear the present time, since libinput takes an old one for a system that is too slow. */
  release(next: Stage, timeMs: number): boolean {
    const { count } = this;
    let hasWritten = false;
    this.count = 0;
    for (let i = 0; i < count; i++) {
      this.replayed.clear();
      this.replayed.addCopy(this.places[i]!);
      if (next.accept(this.replayed, timeMs, false)) hasWritten = true;
    }
    return hasWritten;
  }
}

interface LongPressOptions {
  /** Undefined after a reload has turned the long press off. The stage then only releases what it holds. */
  readonly durationMs: number | undefined;
  /** How far a finger may stray and still be at rest. */
  readonly slack: number;
  /** The listener must cancel the press, and swallow the rest of it. */
  onHold(place: Point, timeMs: number): void;
}

/**
 * Holds a lone finger's press back until it moves, lifts, is joined by another, or becomes a long press. A
 * delivered press cannot be undone: its lift would be a left click, and labwc ignores a cancelled touch.
 */
export class LongPress implements Stage {
  private readonly held = new HeldPress();
  private clicksAtMs = NEVER;
  private holdsUntilMs = NEVER;
  private next!: Stage;
  private options!: LongPressOptions;

  /** `isPassing` says that a gesture is under way, which the device has seen. */
  constructor(private isPassing: boolean) {}

  get dueMs(): number {
    return Math.min(this.clicksAtMs, this.next.dueMs);
  }

  get isHolding(): boolean {
    return this.held.first !== undefined;
  }

  connect(next: Stage, options: LongPressOptions): Stage {
    this.next = next;
    this.options = options;
    return this;
  }

  accept(scan: Scan, timeMs: number, isRepeat: boolean): boolean {
    const finger = this.isPassing ? undefined : loneFinger(scan);
    const { durationMs } = this.options;
    if (durationMs && finger && this.isAtRest(finger)) {
      if (!this.isHolding) this.holdsUntilMs = later(timeMs, durationMs);
      this.held.add(finger);
      // The time for which `bridge` waits must not make a long press of a tap.
      this.clicksAtMs = finger.isLost ? NEVER : this.holdsUntilMs;
      if (timeMs >= this.clicksAtMs) this.options.onHold(finger, timeMs);
      return false;
    }
    this.clicksAtMs = NEVER;
    const hasWritten = this.held.release(this.next, timeMs);
    this.isPassing = scan.isPressed;
    return this.next.accept(scan, timeMs, isRepeat) || hasWritten;
  }

  cancel(timeMs: number): void {
    this.clicksAtMs = NEVER;
    this.held.clear();
    this.isPassing = false;
    this.next.cancel(timeMs);
  }

  private isAtRest(finger: Contact): boolean {
    const { first = finger } = this.held;
    return finger.id === first.id && distance(finger, first) <= this.options.slack;
  }
}

interface DoubleTapOptions {
  /** From the first tap's lift to the second's press. */
  readonly gapMs: number;
  /** How far a finger may stray and still be tapping. */
  readonly slack: number;
  /** How far from the first tap the second may land. */
  readonly reach: number;
}

/** Moves a second tap onto the first. If it turns into a drag, it goes on from where the finger is. */
export class DoubleTap implements Stage {
  /** `pinned` is a tap that is being moved, and `other` any gesture that is no tap. */
  private state: 'up' | 'tap' | 'pinned' | 'other' = 'up';
  private slot = 0;
  private readonly landing: Point = { x: 0, y: 0 };
  private readonly target: Point = { x: 0, y: 0 };
  private tappedAtMs = Number.NEGATIVE_INFINITY;
  private next!: Stage;
  private options!: DoubleTapOptions;

  connect(next: Stage, options: DoubleTapOptions): Stage {
    this.next = next;
    this.options = options;
    return this;
  }

  get dueMs(): number {
    return this.next.dueMs;
  }

  accept(scan: Scan, timeMs: number, isRepeat: boolean): boolean {
    const finger = loneFinger(scan);
    if (!scan.hasTouch) this.lift(timeMs);
    else if (!finger) this.state = 'other';
    else if (this.state === 'up') this.land(finger, timeMs);
    else if (!this.isAtRest(finger)) this.state = 'other';

    if (finger && this.state === 'pinned') Object.assign(finger, this.target);
    return this.next.accept(scan, timeMs, isRepeat);
  }

  cancel(timeMs: number): void {
    this.state = 'other';
    this.lift(timeMs);
    this.next.cancel(timeMs);
  }

  private isAtRest(finger: Contact): boolean {
    return finger.id === this.slot && distance(finger, this.landing) <= this.options.slack;
  }

  private land(finger: Contact, timeMs: number): void {
    const { gapMs, reach } = this.options;
    const isSecond = timeMs - this.tappedAtMs <= gapMs && distance(finger, this.target) <= reach;
    this.state = isSecond ? 'pinned' : 'tap';
    this.slot = finger.id;
    this.landing.x = finger.x;
    this.landing.y = finger.y;
    if (!isSecond) Object.assign(this.target, this.landing);
  }

  private lift(timeMs: number): void {
    if (this.state === 'up') return;
    this.tappedAtMs = this.state === 'other' ? Number.NEGATIVE_INFINITY : timeMs;
    this.state = 'up';
  }
}
