import { CoreValue } from './fuzz.js';
import { MAX_CONTACTS, type Scan } from './scan.js';

const UNMATCHED = -1;
/** Bounds the search. Five contacts need under half of this; with more, the best pairing so far is taken. */
const MAX_SEARCH_STEPS = 4000;

/**
 * Numbers the contacts of a device that does not. As many as possible continue a touch, by least total
 * squared distance; the rest take the lowest free slots. The nearest pairs make a first answer, and a
 * pruned search of all pairings improves on it for as long as a frame can wait.
 */
export class SlotMatcher {
  private readonly trial = new Int8Array(MAX_CONTACTS);
  private readonly best = new Int8Array(MAX_CONTACTS);
  private bestCost = 0;
  private stepsLeft = 0;

  /** Where each slot's contact last was. That is after the fuzz, since the kernel measures from there. */
  private readonly slots: readonly { readonly x: CoreValue; readonly y: CoreValue }[];
  /** A bit for each slot that had a contact in the latest scan. */
  private busy = 0;
  private busyCount = 0;

  constructor(slotCount: number, fuzzX = 0, fuzzY = 0) {
    this.slots = Array.from({ length: slotCount }, () => ({
      x: new CoreValue(fuzzX),
      y: new CoreValue(fuzzY),
    }));
  }

  assign(scan: Scan, isRepeat = false): void {
    const { busy, busyCount } = this;
    // Add 1, so that a tie goes to the search's first pairing and does not depend on the greedy one.
    this.bestCost = this.pairNearest(scan, busy, Math.min(busyCount, scan.count)) + 1;
    this.stepsLeft = MAX_SEARCH_STEPS;
    this.search(scan, 0, busy, Math.max(0, scan.count - busyCount), 0);

    this.busy = 0;
    this.busyCount = scan.count;
    let free = 0;
    for (let i = 0; i < scan.count; i++) {
      while (busy & (1 << free)) free++;
      const contact = scan.contacts[i]!;
      contact.id = this.best[i] === UNMATCHED ? free++ : this.best[i]!;
      this.busy |= 1 << contact.id;
      this.slots[contact.id]!.x.update(contact.x, isRepeat);
      this.slots[contact.id]!.y.update(contact.y, isRepeat);
    }
  }

  private distance(scan: Scan, index: number, id: number): number {
    const { x, y } = scan.contacts[index]!;
    const slot = this.slots[id]!;
    return (x - slot.x.reported) ** 2 + (y - slot.y.reported) ** 2;
  }

  /** Pairs greedily, nearest first. Leaves the pairing in `best`, and returns its cost. */
  private pairNearest(scan: Scan, busy: number, pairs: number): number {
    let candidates = busy;
    let cost = 0;
    this.best.fill(UNMATCHED);
    for (let pair = 0; pair < pairs; pair++) {
      let nearest = Number.POSITIVE_INFINITY;
      let nearestIndex = 0;
      let nearestId = 0;
      for (let index = 0; index < scan.count; index++) {
        for (let id = 0; this.best[index] === UNMATCHED && candidates >> id; id++) {
          const distance = candidates & (1 << id) ? this.distance(scan, index, id) : nearest;
          if (distance >= nearest) continue;
          nearest = distance;
          nearestIndex = index;
          nearestId = id;
        }
      }
      this.best[nearestIndex] = nearestId;
      candidates &= ~(1 << nearestId);
      cost += nearest;
    }
    return cost;
  }

  private search(scan: Scan, index: number, candidates: number, newTouches: number, cost: number): void {
    if (cost >= this.bestCost || this.stepsLeft-- <= 0) return;
    if (index === scan.count) {
      this.bestCost = cost;
      this.best.set(this.trial);
      return;
    }
    for (let id = 0; id < this.slots.length; id++) {
      if (!(candidates & (1 << id))) continue;
      const distance = this.distance(scan, index, id);
      this.trial[index] = id;
      this.search(scan, index + 1, candidates & ~(1 << id), newTouches, cost + distance);
    }
    if (newTouches > 0) {
      this.trial[index] = UNMATCHED;
      this.search(scan, index + 1, candidates, newTouches - 1, cost);
    }
  }
}
