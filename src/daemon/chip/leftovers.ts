import type { Scan } from '../../touch/scan.js';

/** A chip that has a finger on it interrupts within this time. */
const FIRST_EDGE_MS = 50;
/** It goes on interrupting, or the finger moves, within this time. */
const NEXT_EDGE_MS = 1000;
/** A single other frame may be an odd reply. */
const FRAMES_TO_FORGET = 2;

function fingerprint(scan: Scan): number {
  let print = scan.keys;
  for (let i = 0; i < scan.count; i++) {
    const { touching, id, x, y, pressure, size } = scan.contacts[i]!;
    if (touching) print = mix(mix(mix(mix(mix(print + 1, id), x), y), pressure), size);
  }
  return print;
}

/** Thirty bits, so that the number needs no allocation on a 32-bit machine. */
function mix(print: number, value: number): number {
  return Math.imul(print ^ (print >>> 15) ^ value, 0x2c1b3c6d) & 0x3fffffff;
}

/**
 * A frame that shows a touch with nothing to back it. Rubbish stays the same until the first touch, and
 * so may a finger, but a chip keeps interrupting for a finger. A later edge is only noise on the wire.
 */
export class Leftovers {
  private print: number | undefined;
  private otherFrames = 0;
  private isVouchedFor = false;
  private edgeDueMs = 0;

  get arePresent(): boolean {
    return this.print !== undefined;
  }

  suspect(scan: Scan, nowMs: number, isVouchedFor: boolean): void {
    this.print = fingerprint(scan);
    this.otherFrames = 0;
    this.isVouchedFor = isVouchedFor;
    this.edgeDueMs = nowMs + (isVouchedFor ? NEXT_EDGE_MS : FIRST_EDGE_MS);
  }

  noteEdge(timeMs: number): void {
    if (timeMs >= this.edgeDueMs) return;
    this.isVouchedFor = true;
    this.edgeDueMs = timeMs + NEXT_EDGE_MS;
  }

  areVouchedFor(nowMs: number): boolean {
    return this.isVouchedFor && nowMs < this.edgeDueMs;
  }

  /** Tells whether the scan is the suspect one, and forgets that once the chip has moved on. */
  match(scan: Scan, isCalled: boolean): boolean {
    if (this.print === undefined) return false;
    const isSame = fingerprint(scan) === this.print;
    this.otherFrames = isSame ? 0 : this.otherFrames + 1;
    if (!isSame && (isCalled || this.otherFrames >= FRAMES_TO_FORGET)) this.clear();
    return isSame;
  }

  clear(): void {
    this.print = undefined;
  }
}
