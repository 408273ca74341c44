import { expect, test } from 'vitest';
import { play } from '../support/panels.js';

const HOUR = 3_600_000;
const drops = (everyMs: number, untilMs: number) =>
  Array.from({ length: untilMs / everyMs }, (_, index) => `${1000 + index * everyMs} unplug 1000\n`).join('');

test.each([15_000, 120_000])(
  'an adapter that drops off every %i ms for six hours is summed up hourly',
  (everyMs) => {
    const { log, presses } = play(
      'ft5406',
      `${drops(everyMs, 6 * HOUR)}${7 * HOUR} touch 0:1,2\n${7 * HOUR + 80} touch`,
    );
    const absences = log.filter(({ code, level }) => code === 'adapter-absent' && level === 'warn');
    expect(absences.reduce((sum, { count = 1 }) => sum + count, 0)).toBe((6 * HOUR) / everyMs);
    expect([log.length < 35, presses.length]).toEqual([true, 1]);
  },
);

test('once it stays away, the log says so, and when it is back', () => {
  const { log } = play('ft5406', `${drops(15_000, 150_000)}160000 unplug 100000\n265000 end`);
  expect(log.filter(({ timeMs }) => timeMs > 160_000 && timeMs < 264_000)).toMatchObject([
    { level: 'warn', code: 'adapter-absent' },
    { message: expect.stringContaining('is running') },
  ]);
});

test('faults that are far apart are each logged', () => {
  const { warnings } = play('ft5406', `${drops(HOUR / 4, 2 * HOUR)}${2 * HOUR} end`);
  expect(warnings).toHaveLength(8);
});
