// Rows of the table in docs/internals/compatibility.md. test/kernel/parity shows the kernel's side where it has a driver.
import { expect, test } from 'vitest';
import { play } from '../support/panels.js';

test('a Goodix pen is a finger', () => {
  const { lines } = play('gt911', '0 registers 814e: 81 80 64 00 c8 00 14 00 00\n0 interrupt\n5 end');
  expect(lines[0]).toMatch(/^TRACKING_ID 0, POSITION_X 100, POSITION_Y 200/);
});

test.each([
  ['Z1 is 0', 'e4: 00 00'],
  ['X is 0', 'c4: 00 00'],
  ['X is at full scale', 'c4: ff f0'],
])('a TSC2007 whose pen line is low is not touched while %s', (_, openCircuit) => {
  const pressed = ['c4: 80 00', 'd4: 40 00', 'e4: 10 00', 'f4: 50 00'];
  const linesFor = (conversions) =>
    play('tsc2007', `${conversions.map((one) => `0 registers ${one}\n`).join('')}0 line low\n9 line high`)
      .lines;
  expect(linesFor(pressed)).toHaveLength(2);
  expect(linesFor([...pressed, openCircuit])).toEqual([]);
});

test('a CST816S obeys the orientation', () => {
  expect(play('cst816s sizex=240 sizey=280 invx swapxy', '0 touch 0:10,20').lines[0]).toBe(
    'BTN_TOUCH 1, X 20, Y 229',
  );
});

test('a CST816S keeps its last position when it lifts', () => {
  const frames = ['00 01 80 0a 00 14', '00 00 40 63 00 63'];
  const steps = frames.map((bytes, i) => `${i} registers 01: ${bytes}\n${i} interrupt`);
  expect(play('cst816s', steps.join('\n')).lines).toEqual(['BTN_TOUCH 1, X 10, Y 20', 'BTN_TOUCH 0']);
});
