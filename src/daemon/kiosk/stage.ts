import type { Contact, Scan } from '../../touch/scan.js';

/** A step between the pipeline and the input device. */
export interface Stage {
  /**
   * Tells whether a frame was written. The scan is valid and placed, with slots for ids, and the stage
   * may change it but not keep it.
   */
  accept(scan: Scan, timeMs: number, isRepeat: boolean): boolean;
  /** The gesture ends here, unfinished: what is down is lifted, and what is held back is dropped. */
  cancel(timeMs: number): void;
}

export interface Point {
  x: number;
  y: number;
}

export function distance(a: Point, b: Point): number {
  return Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2);
}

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
