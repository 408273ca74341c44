import { distance, type Point } from '../../touch/geometry.js';
import { Contact, later, NEVER, Scan } from '../../touch/scan.js';
import type { Stage } from '../touch-device.js';

/** The finger, if there is exactly one and no key. */
function loneFinger(scan: Scan): Contact | undefined {
  let finger: Contact | undefined;
  for (let i = 0; i < scan.count; i++) {
    if (!scan.contacts[i]!.touching) continue;
    if (finger) return undefined;
    finger = scan.contacts[i];
  }
  return scan.keys === 0 ? finger : undefined;
}

/** They are written at once, and a reader's buffer is sure to take only eight frames. */
const MAX_HELD = 6;

interface LongPressOptions {
  /** Without one, it only lets go of what it holds. */
  readonly durationMs: number | undefined;
  /** How far a finger may stray and still be at rest. */
  readonly slack: number;
  /** Whoever listens must cancel the press, and keep the rest of it away. */
  onHold(place: Point, timeMs: number): void;
}

/**
 * Holds a lone finger's press back until it moves, lifts, gets company, or has lasted. A press that has
 * been seen cannot be taken back: its lift would be a left click, and labwc ignores a cancelled touch.
 */
export class LongPress implements Stage {
  dueMs = NEVER;
  private readonly held = Array.from({ length: MAX_HELD }, () => new Contact());
  private readonly replayed = new Scan();
  private heldCount = 0;
  private holdsUntilMs = NEVER;
  private next!: Stage;
  private options!: LongPressOptions;

  /** `isPassing` says that a gesture is under way, which the device has seen. */
  constructor(private isPassing: boolean) {}

  get isHolding(): boolean {
    return this.heldCount > 0;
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
      if (this.heldCount === 0) this.holdsUntilMs = later(timeMs, durationMs);
      this.hold(finger);
      // The time for which `bridge` waits must not make a long press of a tap.
      this.dueMs = finger.isLost ? NEVER : this.holdsUntilMs;
      if (timeMs >= this.dueMs) this.options.onHold(finger, timeMs);
      return false;
    }
    const hasWritten = this.release(timeMs);
    this.isPassing = scan.isPressed;
    return this.next.accept(scan, timeMs, isRepeat) || hasWritten;
  }

  cancel(timeMs: number): void {
    this.dueMs = NEVER;
    this.heldCount = 0;
    this.isPassing = false;
    this.next.cancel(timeMs);
  }

  private isAtRest(finger: Contact): boolean {
    if (this.heldCount === 0) return true;
    const first = this.held[0]!;
    return finger.id === first.id && distance(finger, first) <= this.options.slack;
  }

  /** Keeps the first few places and the latest. */
  private hold(finger: Contact): void {
    const hasMoved = this.heldCount === 0 || distance(finger, this.held[this.heldCount - 1]!) > 0;
    if (!hasMoved) return;
    this.heldCount = Math.min(this.heldCount + 1, MAX_HELD);
    Object.assign(this.held[this.heldCount - 1]!, finger);
  }

  /** The frames bear the present time, since libinput takes an old one for a system that is too slow. */
  private release(timeMs: number): boolean {
    const count = this.heldCount;
    if (count === 0) return false;
    this.dueMs = NEVER;
    this.heldCount = 0;
    for (let i = 0; i < count; i++) {
      this.replayed.clear();
      this.replayed.addCopy(this.held[i]!);
      this.next.accept(this.replayed, timeMs, false);
    }
    return true;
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
