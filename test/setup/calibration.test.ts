import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { corners, fitCorners } from '../../src/setup/calibration/fit.js';
import { CornerTouches } from '../../src/setup/calibration/touches.js';
import { Geometry } from '../../src/touch/geometry.js';
import { Scan } from '../../src/touch/scan.js';
import { mounted, orientations } from './simulated-pi.js';

const range = (width, height) => ({ x: { min: 0, max: width - 1 }, y: { min: 0, max: height - 1 } });
const atCorners = (toChip, inset = 0) =>
  corners.map(({ x, y }) => toChip(x ? 1 - inset : inset, y ? 1 - inset : inset));

/** The worst miss over the screen, through the daemon's own arithmetic. */
function worstMiss(fit, toChip) {
  const geometry = new Geometry({ name: '', slots: 0, x: { max: 1 }, y: { max: 1 } }, fit);
  const shares = [0, 0.2, 0.5, 0.9, 1];
  const misses = shares.flatMap((across) =>
    shares.flatMap((down) => {
      const contact = toChip(across, down);
      expect(geometry.locate(contact)).not.toBe('outside');
      geometry.place(contact);
      const share = (axis) =>
        (contact[axis] - geometry[axis].min) / (geometry[axis].max - geometry[axis].min);
      return [Math.abs(share('x') - across), Math.abs(share('y') - down)];
    }),
  );
  return Math.max(...misses);
}

test.each(orientations)(
  'a panel that needs "%s" gets just that, and keeps its exact range',
  (orientation) => {
    const fit = fitCorners(atCorners(mounted(orientation, { x: [2, 797], y: [1, 478] })), {
      range: range(800, 480),
    });
    expect(fit).toEqual({
      x: { min: 0, size: 800, inverted: orientation.includes('invx') },
      y: { min: 0, size: 480, inverted: orientation.includes('invy') },
      swapped: orientation.includes('swapxy'),
      error: expect.closeTo(0.0025, 3),
    });
  },
);

const panels = fc.record({
  orientation: fc.constantFrom(...orientations),
  x: fc.tuple(fc.integer({ min: 300, max: 600 }), fc.integer({ min: 3200, max: 3790 })),
  y: fc.tuple(fc.integer({ min: 300, max: 600 }), fc.integer({ min: 1500, max: 3790 })),
  inset: fc.constantFrom(0, 0.1, 0.25),
});

test('any range, in any orientation, is met without a matrix', () => {
  fc.assert(
    fc.property(panels, ({ orientation, inset, ...area }) => {
      const toChip = mounted(orientation, area);
      const fit = fitCorners(atCorners(toChip, inset), { range: range(4096, 4096), inset });
      expect(fit.matrix).toBeUndefined();
      expect(worstMiss(fit, toChip)).toBeLessThan(0.002);
    }),
  );
});

test('a skewed touch layer gets the matrix', () => {
  const skews = fc.constantFrom(-0.12, -0.06, 0.06, 0.12);
  fc.assert(
    fc.property(panels, skews, skews, ({ orientation, inset, ...area }, a, b) => {
      const straight = mounted(orientation, area);
      const toChip = (across, down) => straight(across + a * (down - 0.5), down + b * (across - 0.5));
      const fit = fitCorners(atCorners(toChip, inset), { range: range(4096, 4096), inset });
      expect(fit.matrix).toHaveLength(6);
      expect(Math.max(fit.error, worstMiss(fit, toChip))).toBeLessThan(0.003);
    }),
  );
});

test('one careless touch gives an honest error, and no matrix', () => {
  const touches = [
    { x: 0, y: 0 },
    { x: 767, y: 0 },
    { x: 799, y: 479 },
    { x: 0, y: 479 },
  ];
  expect(fitCorners(touches, { range: range(800, 480) })).toMatchObject({
    x: { size: 784 },
    error: expect.closeTo(0.02, 2),
  });
  expect(fitCorners(touches, { range: range(800, 480) }).matrix).toBeUndefined();
});

test('keepRange finds only the orientation', () => {
  const touches = atCorners(mounted('invy swapxy', { x: [40, 760], y: [30, 450] }));
  expect(fitCorners(touches, { range: range(800, 480), keepRange: true })).toMatchObject({
    x: { min: 0, size: 800, inverted: false },
    y: { min: 0, size: 480, inverted: true },
    swapped: true,
  });
});

describe('collecting the corners', () => {
  /** Strokes are separated by `|`, scans by spaces, and fingers by `+`. */
  function collect(strokes: string, length = 799) {
    const heard = [];
    const touches = new CornerTouches(length, {
      onAsk: () => {},
      onAccept: () => {},
      onRefuse: (corner, reason) => heard.push(`${corner} ${reason}`),
      onComplete: (points) => heard.push(points.map(({ x, y }) => `${x},${y}`).join(' ')),
    });
    for (const text of `${strokes} |`.split(' ')) {
      const scan = new Scan();
      if (text === '|') scan.addLift(0);
      else
        for (const [id, finger] of text.split('+').entries()) scan.add(id, ...finger.split(',').map(Number));
      touches.add(scan);
    }
    return heard;
  }
  const good = '5,5 795,5 795,475 5,475';
  const rest = '795,5 | 795,475 | 5,475';

  test.each([
    ['a slip', `5,5 30,20 80,60 | 5,5 | ${rest}`, ['0 slipped', good]],
    ['two fingers', `5,5 5,5+300,300 5,5 | 5,5 | ${rest}`, ['0 fingers', good]],
    ['a double tap', `5,5 | 9,3 | ${rest}`, ['1 same-place', good]],
    ['corners in the wrong order', `5,5 | 795,5 | 5,475 | 795,475 | 5,5 | ${rest}`, ['0 no-rectangle', good]],
    ['four touches on one line', '5,5 | 200,5 | 400,5 | 600,5', ['0 no-rectangle']],
    ["a resistive panel's wild samples", `400,9 5,5 4,6 6,4 5,5 300,5 5,5 5,5 5,5 700,300 | ${rest}`, [good]],
  ])('%s', (_, strokes, heard) => {
    expect(collect(strokes)).toEqual(heard);
  });

  test('a slip that hid in a range of 65536 is asked for again at the end', () => {
    expect(collect('5,5 | 700,40 750,20 795,5 | 795,475 | 5,475 | 795,5', 65535)).toEqual([
      '1 slipped',
      good,
    ]);
  });
});
