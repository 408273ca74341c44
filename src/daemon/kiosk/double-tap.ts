import type { Contact, Scan } from '../../touch/scan.js';
import { distance, loneFinger, type Point, type Stage } from './stage.js';

export interface DoubleTapOptions {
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

  constructor(
    private readonly next: Stage,
    private readonly options: DoubleTapOptions,
  ) {}

  accept(scan: Scan, timeMs: number, isRepeat: boolean): boolean {
    const finger = loneFinger(scan);
    if (!scan.hasTouch) this.lift(timeMs);
    else if (!finger) this.state = 'other';
    else if (this.state === 'up') this.land(finger, timeMs);
    else if (finger.id !== this.slot || distance(finger, this.landing) > this.options.slack)
      this.state = 'other';

    if (finger && this.state === 'pinned') Object.assign(finger, this.target);
    return this.next.accept(scan, timeMs, isRepeat);
  }

  cancel(timeMs: number): void {
    this.state = 'other';
    this.lift(timeMs);
    this.next.cancel(timeMs);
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
