import { Contact, Scan } from '../../touch/scan.js';
import type { Clock, Timer } from '../../world/index.js';
import { distance, loneFinger, type Point, type Stage } from './stage.js';

/** They are written at once, and a reader's buffer is sure to take only eight frames. */
const MAX_HELD = 6;

export interface LongPressOptions {
  readonly durationMs: number;
  /** How far a finger may stray and still be at rest. */
  readonly slack: number;
  /** The press is dropped, and whoever listens must keep the rest of it away. */
  onHold(place: Point): void;
}

/**
 * Holds a lone finger's press back until it moves, lifts, gets company, or has lasted. A press that has
 * been seen cannot be taken back: its lift would be a left click, and labwc ignores a cancelled touch.
 */
export class LongPress implements Stage {
  private readonly held = Array.from({ length: MAX_HELD }, () => new Contact());
  private readonly replayed = new Scan();
  private readonly timer: Timer;
  private heldCount = 0;
  private isPassing = false;

  constructor(
    private readonly next: Stage,
    clock: Clock,
    private readonly options: LongPressOptions,
  ) {
    this.timer = clock.createTimer(() => {
      const latest = this.held[this.heldCount - 1]!;
      this.heldCount = 0;
      options.onHold(latest);
    });
  }

  accept(scan: Scan, timeMs: number, isRepeat: boolean): boolean {
    const finger = this.isPassing ? undefined : loneFinger(scan);
    if (finger && this.isAtRest(finger)) {
      if (this.heldCount === 0) this.timer.setDeadline(timeMs + this.options.durationMs);
      this.hold(finger);
      return false;
    }
    const hasWritten = this.release(timeMs);
    this.isPassing = scan.hasTouch || scan.keys !== 0;
    return this.next.accept(scan, timeMs, isRepeat) || hasWritten;
  }

  cancel(timeMs: number): void {
    this.timer.cancel();
    this.heldCount = 0;
    this.isPassing = false;
    this.next.cancel(timeMs);
  }

  private isAtRest(finger: Contact): boolean {
    const first = this.held[0]!;
    return this.heldCount === 0 || (finger.id === first.id && distance(finger, first) <= this.options.slack);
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
    this.timer.cancel();
    this.heldCount = 0;
    for (let i = 0; i < count; i++) {
      this.replayed.clear();
      this.replayed.addCopy(this.held[i]!);
      this.next.accept(this.replayed, timeMs, false);
    }
    return true;
  }
}
