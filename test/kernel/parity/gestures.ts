// Seeded random gestures. Every scan changes enough to get past any fuzz up to `maxFuzz`,
// so a test can wait for its frame instead of waiting for time to pass.
import fc from 'fast-check';
import type { Finger } from '../../../src/touch/scan.js';

export interface Area {
  readonly minX: number;
  readonly maxX: number;
  readonly minY: number;
  readonly maxY: number;
}

export const maxFuzz = 8;
const stride = 4 * maxFuzz;

/** Scans in which up to `contacts` fingers land, drag, tremble and lift. The last one is empty. */
export function randomGesture(seed: number, length: number, contacts: number, area: Area): Finger[][] {
  const dice = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 100 * length });
  const between = (low: number, high: number) => low + (dice.pop()! % (high - low + 1));
  const oneIn = (times: number) => between(1, times) === 1;

  // Mirrored at the rim, so that a step keeps its length.
  const step = (from: number, by: number, min: number, max: number) =>
    from + by < min || from + by > max ? from - by : from + by;
  const distance = (far: boolean) =>
    (oneIn(2) ? 1 : -1) * (far ? between(stride, 2 * stride) : between(0, 2 * maxFuzz + 2));
  const move = (finger: Finger, mustShow: boolean): Finger => {
    const across = oneIn(2);
    return {
      id: finger.id,
      x: step(finger.x, distance(mustShow && across), area.minX, area.maxX),
      y: step(finger.y, distance(mustShow && !across), area.minY, area.maxY),
      size: oneIn(3) ? between(1, 60) : finger.size,
    };
  };
  const anywhere = (min: number, max: number) => (oneIn(4) ? (oneIn(2) ? min : max) : between(min, max));

  const scans: Finger[][] = [];
  while (scans.length < length - 1) {
    const [before = [], last = []] = [scans.at(-2), scans.at(-1)];
    const has = (scan: Finger[], id: number) => scan.some((finger) => finger.id === id);
    const liftsAll = oneIn(12);
    // No finger is shorter than two scans, since one firmware's first is not reported.
    const staying = last.filter(({ id }) => !has(before, id) || !(liftsAll || oneIn(7)));
    const leader = between(0, Math.max(staying.length - 1, 0));
    const scan = staying.map((finger, index) => move(finger, index === leader));

    const free = Array.from({ length: contacts }, (_, id) => id).filter((id) => !has(last, id));
    const mayLand = () => free.length > 0 && scans.length < length - 2;
    while (mayLand() && (scan.length + last.length === 0 || (!liftsAll && oneIn(2)))) {
      const [id] = free.splice(oneIn(3) ? between(0, free.length - 1) : 0, 1);
      const [x, y] = [anywhere(area.minX, area.maxX), anywhere(area.minY, area.maxY)];
      scan.push({ id: id!, x, y, size: between(1, 60) });
    }
    if (scan.length + last.length === 0) return scans;
    scans.push(scan);
  }
  return scans.at(-1)!.length > 0 ? [...scans, []] : scans;
}
