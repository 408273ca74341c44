import { distance, type Point } from '../../touch/geometry.js';
import { MAX_SLOTS, type Scan } from '../../touch/scan.js';

/** For how long after a swallowed gesture, and how near to its end, a new contact is swallowed too. */
export interface Guard {
  readonly durationMs: number;
  readonly reach: number;
}

/** A finger that bounces as it leaves, or a hasty second tap, comes within this time. */
const FULL_GUARD: Guard = { durationMs: 250, reach: Number.POSITIVE_INFINITY };
/** A contact that lasts this long may be a drop of water, which must not keep the real fingers out. */
const LONGEST_GESTURE_MS = 10_000;
/** The panel's keys count as one more finger. */
const KEYS = MAX_SLOTS;

/** Hides the rest of a gesture from applications. It is kept through faults and reloads, as the finger may stay. */
export class Swallower {
  isPressed = false;
  isSwallowing = false;

  private serial = 1;
  /** For each slot, the serial of the latest scan that pressed it, and of the latest that was swallowed. */
  private readonly pressedIn = new Float64Array(MAX_SLOTS + 1);
  private readonly swallowedIn = new Float64Array(MAX_SLOTS + 1);
  private guard = FULL_GUARD;
  /** Where the gesture's latest finger was. */
  private readonly place: Point = { x: 0, y: 0 };
  /** Until then, new presses are swallowed too. */
  private opensAtMs = Number.NEGATIVE_INFINITY;
  /** The guard time starts when the gesture ends. It is never extended, or impatient taps would all be lost. */
  private owesGuard = false;

  /** Takes note of the next scan, and tells whether a finger has landed. */
  notice(scan: Scan): boolean {
    this.serial++;
    this.isPressed = false;
    let hasLanded = scan.keys !== 0 && this.press(KEYS);
    for (let i = 0; i < scan.count; i++) {
      if (scan.contacts[i]!.touching && this.press(scan.contacts[i]!.id)) hasLanded = true;
    }
    return hasLanded;
  }

  /** Swallows what is pressed, all that joins it, and all that begins soon after its end. */
  shut(timeMs: number, guard = FULL_GUARD, place = this.place): void {
    this.guard = guard;
    this.place.x = place.x;
    this.place.y = place.y;
    this.swallowedIn.set(this.pressedIn);
    this.isSwallowing = true;
    this.opensAtMs = timeMs + LONGEST_GESTURE_MS;
    this.owesGuard = true;
  }

  /** Takes what is swallowed out of the scan that was noticed last. */
  filter(scan: Scan, timeMs: number): void {
    const isShut = timeMs < this.opensAtMs;
    // The device's tool keys, its clock and its other axes would make frames of their own.
    scan.toolKeys = undefined;
    if (isShut || (this.isSwallowing && !this.isPressed)) scan.extras = undefined;
    if (this.owesGuard && !this.isPressed) this.opensAtMs = timeMs + this.guard.durationMs;

    this.isSwallowing = false;
    if (scan.keys !== 0 && this.swallows(KEYS, isShut)) scan.keys = 0;
    for (let i = 0; i < scan.count; i++) {
      const contact = scan.contacts[i]!;
      const isGuarded = isShut && (this.owesGuard || distance(contact, this.place) <= this.guard.reach);
      if (!contact.touching) continue;
      if (this.owesGuard || !isShut) {
        this.place.x = contact.x;
        this.place.y = contact.y;
      }
      if (this.swallows(contact.id, isGuarded)) contact.touching = false;
    }
    this.owesGuard &&= this.isSwallowing;
  }

  /** Called at a forced lift, when the source has been lost. */
  interrupt(timeMs: number): void {
    this.serial++;
    this.isPressed = false;
    this.owesGuard = false;
    this.resume(timeMs);
  }

  /** A swallowed finger may still be there when the source is back, and in another slot. */
  resume(timeMs: number): void {
    if (!this.isSwallowing) return;
    this.guard = FULL_GUARD;
    this.opensAtMs = timeMs + FULL_GUARD.durationMs;
  }

  private press(slot: number): boolean {
    const isNew = this.pressedIn[slot]! < this.serial - 1;
    this.pressedIn[slot] = this.serial;
    this.isPressed = true;
    return isNew;
  }

  private swallows(slot: number, isShut: boolean): boolean {
    if (!isShut && this.swallowedIn[slot]! < this.serial - 1) return false;
    this.swallowedIn[slot] = this.serial;
    this.isSwallowing = true;
    return true;
  }
}
