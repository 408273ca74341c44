import { MAX_CONTACTS, type Scan } from './scan.js';
import type { Slot } from './tracker.js';

const UNMATCHED = -1;

/**
 * Numbers the contacts of a chip that does not. As many as possible continue a touch, by least total
 * squared distance; the rest take the lowest free slots. Such chips have five contacts at most, so a
 * pruned search of all pairings is quick and exact.
 */
export class SlotMatcher {
  private readonly trial = new Int8Array(MAX_CONTACTS);
  private readonly best = new Int8Array(MAX_CONTACTS);
  private bestCost = 0;

  constructor(private readonly slots: readonly Slot[]) {}

  assign(scan: Scan): void {
    let busy = 0;
    let busyCount = 0;
    for (let id = 0; id < this.slots.length; id++) {
      if (this.slots[id]!.serial < 0) continue;
      busy |= 1 << id;
      busyCount++;
    }

    this.bestCost = Number.POSITIVE_INFINITY;
    this.search(scan, 0, busy, Math.max(0, scan.count - busyCount), 0);

    let free = 0;
    for (let i = 0; i < scan.count; i++) {
      while (busy & (1 << free)) free++;
      scan.contacts[i]!.id = this.best[i] === UNMATCHED ? free++ : this.best[i]!;
    }
  }

  private search(scan: Scan, index: number, candidates: number, newTouches: number, cost: number): void {
    if (cost >= this.bestCost) return;
    if (index === scan.count) {
      this.bestCost = cost;
      this.best.set(this.trial);
      return;
    }
    const { x, y } = scan.contacts[index]!;
    for (let id = 0; id < this.slots.length; id++) {
      if (!(candidates & (1 << id))) continue;
      const slot = this.slots[id]!;
      const distance = (x - slot.x.reported) ** 2 + (y - slot.y.reported) ** 2;
      this.trial[index] = id;
      this.search(scan, index + 1, candidates & ~(1 << id), newTouches, cost + distance);
    }
    if (newTouches > 0) {
      this.trial[index] = UNMATCHED;
      this.search(scan, index + 1, candidates, newTouches - 1, cost);
    }
  }
}
