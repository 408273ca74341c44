import { describe, expect, test } from 'vitest';
import { panelWith, play, size } from '../support/panels.js';

const unused = 'ff ff ff ff ff ff ';
/** Raw frames from register 2 on: the count, then the records. */
const frames = (...list: string[]) =>
  list
    .map((bytes, i) => `${i * 10} registers 02: ${bytes} ${unused.repeat(5)}\n${i * 10} interrupt`)
    .join('\n');
const downAt100 = '01 00 64 00 64 00 00';
const pressAt100 = 'TRACKING_ID 0, POSITION_X 100, POSITION_Y 100, BTN_TOUCH 1, X 100, Y 100';
const lift = 'TRACKING_ID -1, BTN_TOUCH 0';

describe.each(['ft5406', 'ft5406 whole-frames'])('%s', (panel) => {
  test('records of all ones are no contacts, whatever the count', () => {
    expect(play(panel, frames('ff', '02', '00')).lines).toEqual([]);
  });

  test("a lift record's coordinates are not reported", () => {
    expect(play(panel, frames(downAt100, '00 42 bc 00 14 00 00')).lines).toEqual([pressAt100, lift]);
  });

  test('a finger that vanishes with no lift record is lifted', () => {
    const { lines, times } = play(panel, frames(downAt100, '00'));
    expect([lines, times]).toEqual([
      [pressAt100, lift],
      [0, 10],
    ]);
  });

  test('live records after lift records are found', () => {
    const three = '03 00 01 00 01 00 00  00 02 10 02 00 00  00 03 20 03 00 00';
    const last = '01 40 00 00 00 00 00  40 00 10 00 00 00  80 04 20 03 00 00';
    expect(play(panel, frames(three, last)).lines[1]).toBe(
      'SLOT 0, TRACKING_ID -1, SLOT 1, TRACKING_ID -1, SLOT 2, POSITION_X 4, X 4, Y 3',
    );
  });

  test('impossible and repeated ids and far coordinates are dropped, near ones clamped, and both counted', () => {
    const frame = '04 80 05 f0 05 00 00  83 28 00 64 00 00  80 07 00 07 00 00  8f ff 1f ff 00 00';
    const { lines, status, warnings } = play(panel, frames(frame, '00'));
    expect(lines).toEqual(['TRACKING_ID 0, POSITION_X 799, POSITION_Y 100, BTN_TOUCH 1, X 799, Y 100', lift]);
    expect(status.statistics).toMatchObject({ dropped: 3, clamped: 1 });
    expect(warnings.map(({ code }) => code)).toEqual(['junk-contact']);
  });
});

test('whole frames serve a chip whose count is wrong', () => {
  const steps = frames('00 00 64 00 64 00 00', '00');
  expect(play('ft5406', steps).lines).toEqual([]);
  expect(play('ft5406 whole-frames', steps).lines).toEqual([pressAt100, lift]);
});

test.each([
  [1, 5],
  [2, 11],
  [5, 29],
])('a steady frame of %i fingers is one read of %i bytes', (count, bytes) => {
  const fingers = Array.from({ length: count }, (_, id) => `${id}:5,5`).join(' ');
  const adapterAfter = (steps) => play('ft5406', `0 touch ${fingers}\n${steps}\n50 end`).hardware.adapter;
  const [before, after] = [adapterAfter(''), adapterAfter(`10 touch ${fingers}`)];
  expect(after.transfers - before.transfers).toBe(1);
  expect(after.busTimeMs - before.busTimeMs).toBeCloseTo(4 + (3 + bytes) * 0.18);
});

test.each([
  ['m06', 'EP0700M06', 831],
  ['m09', 'EP0430M09', 831],
  ['m12', 'EP0700M12', 831],
  ['evervision', 'EVERVISION-FT5726NEi', 65535],
  ['generic', 'generic ft5x06 (79)', 65535],
])('the %s firmware is named %s, and X ends at %i', (variant, name, max) => {
  const { device, warnings } = play(panelWith('edt,edt-ft5406'), '0 end', { chip: { variant } });
  expect([device.name, device.axes[0].max]).toEqual([name, max]);
  expect(warnings).toHaveLength(max === 65535 ? 1 : 0);
});

test.each([
  ['m06', [0xfc, 0x40], [0xfc, 0x70], [0xfc, 0x48], 14],
  ['m09', [0x80], [0x92], [0x88], 0],
  ['m12', [0x80], [0x92], [0x88], 200],
  ['evervision', [0x40], [0x41], [0x88], 0],
])('tuning reaches the registers of the %s firmware', (variant, threshold, gain, rate, storedRate) => {
  const panel = panelWith(
    'edt,edt-ft5406',
    `${size(800, 480)} threshold = <77>; gain = <9>; report-rate-hz = <200>;`,
  );
  const { chip } = play(panel, '0 end', { chip: { variant } }).hardware;
  const read = (command) => chip.write(Uint8Array.from(command)) && chip.read(1)[0];
  expect([threshold, gain, rate].map(read)).toEqual([77, 9, storedRate]);
});

test('Evervision has X and Y the other way round on the wire', () => {
  expect(play('ft5406 chip=ft5726', frames('01 00 14 00 0a 00 00')).lines[0]).toContain(
    'POSITION_X 10, POSITION_Y 20',
  );
});

test('an M06 frame counts only with its checksum, and from its second report', () => {
  const frame = (event, sum) => `registers f9: aa aa 1a 01 00 ${event} 64 00 64 ${'ff '.repeat(16)} ${sum}`;
  const steps = [frame('00', '1b'), frame('80', '00'), frame('80', '9b')].map(
    (f, i) => `${i} ${f}\n${i} interrupt`,
  );
  const { lines, times, warnings } = play('ft5406', `variant m06\n${steps.join('\n')}`);
  expect([lines[0], times[0], warnings[0].code]).toEqual([pressAt100, 2, 'junk-frame']);
});

test('the chip gets 300 ms after its reset before the first transfer', () => {
  const { status, log } = play('ft5406 reset=6', '0 end');
  expect([status.statistics.errors, log[0].timeMs]).toEqual([0, 0]);
  expect(play('ft5406 reset=6', '0 end').hardware.clock.now()).toBe(305);
});
