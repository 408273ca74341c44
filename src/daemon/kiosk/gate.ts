import { MAX_CONTACTS, type Scan } from '../../touch/scan.js';

/** A finger that bounces as it leaves, or a hasty second tap, comes within this time. */
export const GUARD_MS = 250;
/** A contact that lasts this long may be a drop of water, which must not keep the real fingers out. */
export const LONGEST_GESTURE_MS = 10_000;

/** A bit for each slot in use, and one for all the keys. */
export function pressesOf(scan: Scan): number {
  let presses = scan.keys === 0 ? 0 : 1 << MAX_CONTACTS;
  for (let i = 0; i < scan.count; i++) if (scan.contacts[i]!.touching) presses |= 1 << scan.contacts[i]!.id;
  return presses;
}

/** Swallows the rest of a gesture. It outlives faults and reloads, since the finger may too. */
export class Gate {
  private swallowed = 0;
  /** Until then, new presses are swallowed too. */
  private opensAtMs = Number.NEGATIVE_INFINITY;
  /** The gesture's end starts the guard. Nothing prolongs that, or impatient taps would all be lost. */
  private owesGuard = false;
  private wasInterrupted = false;

  /** Swallows these presses, all that join them, and all that begin soon after their end. */
  shut(presses: number, timeMs: number): void {
    this.swallowed |= presses;
    this.opensAtMs = timeMs + LONGEST_GESTURE_MS;
    this.owesGuard = true;
  }

  /** The fingers can no longer be seen. */
  interrupt(timeMs: number): void {
    this.wasInterrupted = this.swallowed !== 0;
    this.swallowed = 0;
    this.owesGuard = false;
    this.resume(timeMs);
  }

  /** A swallowed finger may still be there when the source is back, and in another slot. */
  resume(timeMs: number): void {
    if (this.wasInterrupted) this.opensAtMs = timeMs + GUARD_MS;
  }

  /** Takes what is swallowed out of the scan. */
  filter(scan: Scan, presses: number, timeMs: number): void {
    this.wasInterrupted = false;
    this.swallowed = timeMs < this.opensAtMs ? presses : this.swallowed & presses;
    if (this.swallowed === 0) {
      if (this.owesGuard && presses === 0) this.opensAtMs = timeMs + GUARD_MS;
      this.owesGuard = false;
      return;
    }
    if (this.swallowed >> MAX_CONTACTS) scan.keys = 0;
    for (let i = 0; i < scan.count; i++) {
      if (this.swallowed & (1 << scan.contacts[i]!.id)) scan.contacts[i]!.touching = false;
    }
  }
}
