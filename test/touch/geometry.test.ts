import { describe, expect, test } from 'vitest';
import * as codes from '../../src/touch/codes.js';
import { bundled, everyChip, panelWith, play, size } from '../support/panels.js';

function place(panel, x: number, y: number) {
  const { lines, device } = play(panel, `0 touch 0:${x},${y}`);
  const value = (axis) => Number(new RegExp(`POSITION_${axis} (\\d+)`).exec(lines[0])?.[1] ?? 0);
  return {
    point: [value('X'), value('Y')],
    ranges: device.axes.slice(0, 2).map(({ min, max }) => `${min}..${max}`),
  };
}

test.each([
  ['', [10, 20], ['0..799', '0..479']],
  ['invx', [789, 20], ['0..799', '0..479']],
  ['invy', [10, 459], ['0..799', '0..479']],
  ['invx invy', [789, 459], ['0..799', '0..479']],
  ['swapxy', [20, 10], ['0..479', '0..799']],
  ['invx swapxy', [20, 789], ['0..479', '0..799']],
  ['invy swapxy', [459, 10], ['0..479', '0..799']],
  ['invx invy swapxy', [459, 789], ['0..479', '0..799']],
])('inversion comes before the swap: "%s"', (parameters, point, ranges) => {
  expect(place(`ft5406 ${parameters}`.trim(), 10, 20)).toEqual({ point, ranges });
});

test('a minimum is never subtracted, but an inverted axis starts at 0', () => {
  expect(place('ft5406 minx=100', 150, 20)).toEqual({ point: [150, 20], ranges: ['100..799', '0..479'] });
  expect(place('ft5406 minx=100 invx swapxy', 150, 20)).toEqual({
    point: [20, 649],
    ranges: ['0..479', '0..699'],
  });
});

test.each([
  ['1 0 0 0 1 0', [200, 120]],
  ['0 -1 1 1 0 0', [600, 120]],
  ['-1 0 1 0 -1 1', [600, 360]],
  ['0 1 0 -1 0 1', [200, 360]],
  ['1.1 0 -0.05 0 1 0.9', [180, 479]],
])("the matrix %s has libinput's meaning", (matrix, point) => {
  const panel = panelWith('edt,edt-ft5406', `${size(800, 480)} touchlay,calibration-matrix = "${matrix}";`);
  expect(place(panel, 200, 120).point).toEqual(point);
});

test('fuzz follows the swap, and stays off the pointer, which copies the smoothed value', () => {
  const { device, lines } = play(
    'ft5406 fuzzx=8 swapxy',
    '0 touch 0:100,1\n1 touch 0:103,1\n2 touch 0:106,1\n3 touch 0:111,1\n4 touch 0:111,1',
  );
  expect(device.axes.filter(({ fuzz }) => fuzz).map(({ code }) => code)).toEqual([codes.ABS_MT_POSITION_Y]);
  expect(lines.slice(1, 4)).toEqual([101, 106, 107].map((y) => `POSITION_Y ${y}, Y ${y}`));
});

test('millimetres give a resolution only if both axes get one', () => {
  const resolutions = (body) =>
    play(panelWith('edt,edt-ft5406', size(800, 480) + body), '0 end')
      .device.axes.slice(0, 2)
      .map((axis) => axis.resolution);
  expect(resolutions('touchscreen-x-mm = <154>; touchscreen-y-mm = <86>;')).toEqual([5, 6]);
  expect(resolutions('touchscreen-x-mm = <154>;')).toEqual([0, 0]);
  expect(resolutions('touchscreen-x-mm = <154>; touchscreen-y-mm = <2000>;')).toEqual([0, 0]);
});

test('the pressure properties replace the range and the fuzz', () => {
  const panel = panelWith(
    'ilitek,ili251x',
    'touchscreen-max-pressure = <255>; touchscreen-fuzz-pressure = <4>;',
  );
  expect(play(panel, '0 end').device.axes.at(-1)).toMatchObject({
    code: codes.ABS_MT_PRESSURE,
    max: 255,
    fuzz: 4,
  });
});

test("a minimum beyond the chip's own size is refused", () => {
  expect(() => play('gt911 minx=900', '0 end')).toThrow(/X axis has no range/);
});

describe('the device', () => {
  test.each(everyChip)('of $name is a touchscreen to udev and libinput', ({ command, variant }) => {
    const { device } = play(command, '0 end', { chip: { variant } });
    expect(device.properties).toEqual([codes.INPUT_PROP_DIRECT]);
    // No mouse buttons and no tools, which all lie from 0x100 on.
    expect(device.keys.filter((key) => key >= 0x100)).toEqual([codes.BTN_TOUCH]);
    expect(device.axes.slice(0, 2).map(({ code }) => code)).toEqual([codes.ABS_X, codes.ABS_Y]);
    expect(device.axes.filter(({ min, max }) => min >= max)).toEqual([]);
  });

  // Desktops and programs find the device by these. They may never change.
  test.each([
    ['tiny-usb-touch', 'touchlay touchscreen'],
    ['ft5406', 'generic ft5x06 (79)'],
    ['gt911', 'Goodix Capacitive TouchScreen'],
    ['st1232', 'st1232-touchscreen'],
    ['tsc2007', 'TSC2007 Touchscreen'],
    ['ili251x', 'ILI210x Touchscreen'],
    ['cst816s', 'Hynitron CST816x Series Touchscreen'],
    ['ft5406 device-name=Kiosk', 'Kiosk'],
  ])('of %s is named %s', (command, name) => {
    expect(play(bundled(command), '0 end').device.name).toBe(name);
  });
});
