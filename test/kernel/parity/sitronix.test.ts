import { describe, expect, test } from 'vitest';
import { Comparison, orientations, seed, variedRanges } from './comparison.js';
import { randomGesture } from './gestures.js';

const comparison = new Comparison();

describe('the daemon matches st1232', () => {
  const cases = [
    ...orientations.map((orientation) => ({ chip: `${orientation} chip=st1232`, contacts: 2 })),
    { chip: 'chip=st1633 reset=4', contacts: 5 },
    { chip: 'chip=st1633 invx swapxy', contacts: 5 },
  ];
  for (const [index, { chip, contacts }] of cases.entries()) {
    const { parameters, ...minimums } = variedRanges(index);
    const compare = comparison.trial(`st1232 ${chip} ${parameters}`);
    test(`with ${chip} ${parameters}`, async () => {
      const scans = randomGesture(seed + index, 60, contacts, { maxX: 799, maxY: 479, ...minimums });
      const { kernel, daemon } = await compare(async (stage) => {
        for (const scan of scans) await stage.touch(scan);
      });
      expect(daemon).toEqual(kernel);
    });
  }
});
