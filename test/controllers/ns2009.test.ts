// The replies are written out from the protocol's description rather than by our model.
import { describe, expect, test, vi } from 'vitest';
import { play } from '../support/panels.js';

const replies = (ms: number, values: object) =>
  Object.entries(values)
    .map(([command, bytes]) => `${ms} registers ${command}: ${bytes}\n`)
    .join('');
const pressed = { e0: '05 00', c0: '80 00', d0: '40 10' };
const stroke = (values: object, durationMs = 100) =>
  `${replies(100, values)}100 line low\n${replies(100 + durationMs, { e0: '04 f0' })}${100 + durationMs} line high`;

test('the device is that of the out-of-tree driver', () => {
  const { device } = play('ns2009', '0 end');
  expect([device.name, device.phys]).toEqual(['ns2009_ts', 'input/ts']);
  expect(device.axes).toMatchObject([
    { min: 0, max: 4095, fuzz: 32 },
    { min: 0, max: 4095, fuzz: 16 },
  ]);
});

describe.each(['ns2009', 'ns2009 poll'])('%s', (panel) => {
  test('a Z1 of 80 is a touch and 79 is none, and a value is the top 12 bits of its reply', () => {
    const { lines, times } = play(panel, stroke(pressed));
    expect(lines).toEqual(['BTN_TOUCH 1, X 2048, Y 1025', 'BTN_TOUCH 0']);
    expect(times[1]).toBeLessThanOrEqual(210);
  });

  test('min-pressure moves that threshold', () => {
    const linesAt = (e0) => play(`${panel} min-pressure=150`, stroke({ ...pressed, e0 })).lines;
    expect([linesAt('09 50').length, linesAt('09 60').length]).toEqual([0, 2]);
  });

  test.each([{ e0: '05 01' }, { c0: '80 08' }, { d0: '40 1f' }])(
    'a low nibble in %o is a bad read',
    (bad) => {
      const { lines, warnings } = play(panel, stroke({ ...pressed, ...bad }));
      expect([lines, warnings[0].code]).toEqual([[], 'junk-frame']);
    },
  );

  test.each([{ c0: '00 00' }, { c0: 'ff f0' }, { d0: '00 00' }, { d0: 'ff f0' }])(
    '%o is no touch',
    (open) => {
      expect(play(panel, stroke({ ...pressed, ...open })).lines).toEqual([]);
    },
  );

  test('the inversion and the swap apply', () => {
    expect(play(`${panel} invx swapxy`, stroke(pressed)).lines[0]).toBe('BTN_TOUCH 1, X 1025, Y 2047');
  });

  test('its noise and its spikes are no touches, and no tap starts at the edge', () => {
    const taps = Array.from(
      { length: 50 },
      (_, i) => `${i * 997 + 9} touch 0:900,700\n${i * 997 + 79} touch`,
    );
    const { presses, warnings } = play(panel, `variant open-y\n${taps.join('\n')}`);
    expect([presses.map(({ at }) => at.join()), warnings]).toEqual([Array(50).fill('900,700'), []]);
  });
});

test('polled, one good sample is not yet a press', () => {
  expect(play('ns2009 poll', stroke(pressed, 5)).lines).toEqual([]);
});

test('only Z1 is read while nothing touches', () => {
  let write = vi.fn();
  const prepare = ({ chip }) => (write = vi.spyOn(chip, 'write'));
  play('ns2009 poll', 'start registers e0: 04 f0\n500 end', { prepare });
  expect(new Set(write.mock.calls.map(([bytes]) => bytes.join()))).toEqual(new Set([String(0xe0)]));
});
