import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MedianFilter, OneEuroFilter } from '../../src/touch/filters.js';
import { panelWith, play, size } from '../support/panels.js';

const withFilter = (body: string) => panelWith('edt,edt-ft5406', size(800, 480) + body);
const drag = (xs: number[]) => xs.map((x, i) => `${i * 10} touch 0:${x},50`).join('\n');
const xsOf = ({ lines }) => lines.flatMap((line) => /, X (\d+)/.exec(line)?.[1] ?? []).map(Number);

test('the median removes a spike, which passes by default', () => {
  const steps = `${drag([100, 100, 400, 101, 101])}\n50 touch`;
  expect(xsOf(play('ft5406', steps))).toEqual([100, 400, 101]);
  expect(xsOf(play(withFilter('touchlay,median-window = <3>;'), steps))).toEqual([100, 101]);
});

test('smoothing holds a resting finger still, and lets a fast one through', () => {
  const panel = withFilter('touchlay,smoothing-cutoff-millihertz = <1000>;');
  expect(xsOf(play(panel, `${drag([100, 102, 98, 102, 98, 102, 98])}\n70 touch`))).toEqual([100]);
  expect(xsOf(play(panel, `${drag([100, 200, 300, 400, 500])}\n50 touch`)).at(-1)).toBeGreaterThan(470);
});

test('a new touch owes nothing to the last one in its slot', () => {
  const panel = withFilter('touchlay,median-window = <5>; touchlay,smoothing-cutoff-millihertz = <1000>;');
  expect(xsOf(play(panel, '0 touch 0:100,50\n10 touch\n20 touch 0:700,50\n30 touch'))).toEqual([100, 700]);
});

test('debounce swallows a bounce, and only delays a real second press', () => {
  const panel = withFilter('touchlay,debounce-ms = <50>;');
  const tap = '0 touch 0:100,50\n10 touch\n20 touch 0:101,50';
  expect(play(panel, `${tap}\n30 touch`).times).toEqual([0, 10]);
  expect(play(panel, `${tap}\n300 touch`).times).toEqual([0, 10, 60, 300]);
});

test('the pressure threshold hides a light press, and ends one that fades', () => {
  const steps = '0 touch 0:900,900,1000\n20 touch 0:900,900,3000\n40 touch 0:900,900,1000\n60 touch';
  expect(play('tsc2007 threshold=2000', steps).times).toEqual([20, 40]);
  expect(play('tsc2007', steps).times).toEqual([0, 20, 40, 60]);
});

test('no filter leaves the range of what it was given', () => {
  const filters = fc.oneof(
    fc.constantFrom(3, 5, 9).map((window) => new MedianFilter(window)),
    fc
      .tuple(fc.integer({ min: 1, max: 1e6 }), fc.nat(10_000))
      .map(([mhz, beta]) => new OneEuroFilter({ minCutoffHz: mhz / 1000, beta }, 4095)),
  );
  fc.assert(
    fc.property(
      filters,
      fc.nat(4095),
      fc.array(fc.tuple(fc.nat(4095), fc.nat(200))),
      (filter, first, samples) => {
        const seen = [first];
        let timeMs = 0;
        filter.start(first, timeMs);
        for (const [value, gapMs] of samples) {
          seen.push(value);
          timeMs += gapMs;
          const output = filter.next(value, timeMs);
          expect(output >= Math.min(...seen) && output <= Math.max(...seen)).toBe(true);
        }
      },
    ),
  );
});

test('the median is the middle one of the latest values, however many are equal', () => {
  const values = fc.array(fc.integer({ min: 0, max: 12 }), { minLength: 1, maxLength: 40, size: 'max' });
  fc.assert(
    fc.property(fc.constantFrom(3, 5, 9), values, (window, [first, ...rest]) => {
      const filter = new MedianFilter(window);
      const seen = Array(window).fill(first);
      filter.start(first);
      for (const value of rest) {
        seen.push(value);
        expect(filter.next(value)).toBe(seen.slice(-window).sort((a, b) => a - b)[window >> 1]);
      }
    }),
  );
});
