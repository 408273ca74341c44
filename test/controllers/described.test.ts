// The bundled descriptions, on frames written out as bytes from what other drivers say of the chips.
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { inspectOverlay } from '../../src/config/overlay.js';
import { codeName, loadPanel } from '../../src/index.js';
import { Replay } from '../../src/simulation/replay.js';
import { bundled, panelWith, play, recordingOf } from '../support/panels.js';

const zeros = (count: number) => Array(count).fill('00').join(' ');
const at = (timeMs: number, command: string, bytes: string) =>
  `${timeMs} registers ${command}: ${bytes}\n${timeMs} interrupt\n`;
const axes = ({ device }) =>
  Object.fromEntries(
    device.axes.map(({ code, min, max }) => [codeName(3, code).replace('ABS_', ''), [min, max]]),
  );
const messages = ({ log }) => log.map(({ message }) => message).join('\n');

/** Every write and read, as `W d1 01` and `R 4`. */
function traffic(panel, steps: string): string[] {
  const session = new Replay(typeof panel === 'string' ? bundled(panel) : panel, recordingOf(steps));
  const { chip } = session.hardware;
  const [write, read] = [chip.write.bind(chip), chip.read.bind(chip)];
  const seen = [];
  chip.write = (bytes) => seen.push(`W ${Buffer.from(bytes).toString('hex')}`) && write(bytes);
  chip.read = (length) => seen.push(`R ${length}`) && read(length);
  for (const _ of session.run());
  session.finish();
  return seen;
}

describe('CST328', () => {
  const sized = 'start registers d1f8: f0 00 40 01\n';
  const one = '06 07 0c 8a 33 01 ab';

  test('has two bytes for each size, twelve bits for each coordinate, and its header after the first record', () => {
    const three = '06 07 0c 8a 33 03 ab  26 01 02 34 10  40 05 05 55 00';
    const result = play(
      'cst328',
      `${sized}${at(10, 'd000', three)}${at(20, 'd000', '00 07 0c 8a 00 01 ab')}`,
    );
    expect(axes(result)).toMatchObject({ X: [0, 239], Y: [0, 319], MT_SLOT: [0, 4], MT_PRESSURE: [0, 255] });
    expect(result.lines).toEqual([
      'TRACKING_ID 0, POSITION_X 120, POSITION_Y 202, PRESSURE 51, SLOT 2, TRACKING_ID 1, POSITION_X 19, POSITION_Y 36, PRESSURE 16, BTN_TOUCH 1, X 120, Y 202, PRESSURE 51',
      'SLOT 0, TRACKING_ID -1, SLOT 2, TRACKING_ID -1, BTN_TOUCH 0, PRESSURE 0',
    ]);
  });

  test('is asked in its information mode, and acknowledged after a read of one record', () => {
    const seen = traffic('cst328', `${at(10, 'd000', one)}11 end`).join(', ');
    expect(seen).toMatch(/^W d101, (W d1f8, R 4, )+W d109, /);
    expect(seen).toMatch(/W d000, R 7, W d00500, W d000ab$/);
  });

  test.each([
    ['no marker', '06 07 0c 8a 33 01 00'],
    ['six fingers', '06 07 0c 8a 33 06 ab'],
    ["another driver's acknowledgement", 'ab 07 0c 8a 33 01 ab'],
  ])('a frame with %s neither presses nor lifts', (_, frame) => {
    expect(play('cst328', at(10, 'd000', frame)).lines).toEqual([]);
    expect(play('cst328', `${at(10, 'd000', one)}${at(20, 'd000', frame)}30 end`).times).toEqual([10, 30]);
  });

  const stored = loadPanel(fileURLToPath(new URL('../release/864a32b/cst328.dtbo', import.meta.url)));
  test.each([
    ['the bundled overlay', 'd00500', bundled('cst328')],
    ['the bundled overlay', 'd000ab', bundled('cst328')],
    ['the bundled overlay, polled,', 'd000ab', bundled('cst328 poll')],
    ["a vendor's node", 'd000ab', panelWith('hynitron,cst328')],
    ['an overlay that 0.1.0 stored', 'd00500', stored],
  ])('%s follows a chip that sends no more until it gets %s', (_, needed, panel) => {
    const scans = [10, 50, 90].map((timeMs) => `${timeMs} touch 0:${timeMs},120\n`).join('');
    const session = new Replay(panel, recordingOf(`${scans}130 touch\n400 end`));
    const { chip } = session.hardware;
    const [write, touch] = [chip.write.bind(chip), chip.touch.bind(chip)];
    const sent = [];
    let isWaiting = false;
    chip.write = (bytes) => {
      isWaiting &&= Buffer.from(bytes).toString('hex') !== needed;
      return write(bytes);
    };
    chip.touch = (fingers) => {
      if (isWaiting) return;
      isWaiting = true;
      sent.push(fingers.length);
      touch(fingers);
    };
    for (const _ of session.run());
    session.finish();
    expect(sent).toEqual([1, 1, 1, 0]);
  });

  test('an overlay that 0.1.0 stored is acknowledged as it was', () => {
    expect(traffic(stored, `${at(10, 'd000', one)}11 end`).slice(-2)).toEqual(['R 7', 'W d00500']);
  });

  test('an interrupt that finds only our own writes lifts the finger, unless another frame follows', () => {
    const edges = (more) => {
      const { lines, times } = play('cst328', `${at(10, 'd000', one)}20 interrupt\n${more}`);
      return times.filter((_, index) => lines[index].includes('BTN_TOUCH'));
    };
    expect(edges('400 end')).toEqual([10, 45]);
    expect(edges(`${at(30, 'd000', one)}50 end`)).toEqual([10, 50]);
  });

  test('a poll that meets the count which we cleared does not lift the finger', () => {
    const scans = Array.from({ length: 25 }, (_, scan) => `${10 + 20 * scan} registers d000: ${one}`);
    const { lines, times } = play('cst328 poll', `${scans.join('\n')}\n700 end`);
    expect(lines.map((line) => /BTN_TOUCH \d/.exec(line)?.[0])).toEqual(['BTN_TOUCH 1', 'BTN_TOUCH 0']);
    expect(times[1]).toBeGreaterThan(490);
    expect(times[1]).toBeLessThan(560);
  });
});

describe('ST7123', () => {
  const twoFingers = 'start registers 0005: c2 d0 05 00 02\n';
  const frame = `08 00 00 00  ${zeros(7)}  81 2c 04 b0 00 55 00`;
  const press =
    'SLOT 1, TRACKING_ID 0, POSITION_X 300, POSITION_Y 1200, TOUCH_MAJOR 1, BTN_TOUCH 1, X 300, Y 1200';

  test('states its size and its fingers, and the position of a record is its slot', () => {
    const result = play('st7123', `${twoFingers}${at(10, '0010', frame)}20 end`);
    expect(result.device.name).toBe('Sitronix ST7123 Touchscreen');
    expect(axes(result)).toMatchObject({
      X: [0, 719],
      Y: [0, 1279],
      MT_SLOT: [0, 1],
      MT_TOUCH_MAJOR: [0, 255],
    });
    expect([result.lines[0], result.warnings]).toEqual([press, []]);
    expect(traffic('st7123', `${twoFingers}${at(10, '0010', frame)}11 end`).slice(-2)).toEqual([
      'W 0010',
      'R 18',
    ]);
  });

  test.each(['00', '0b'])('with no size and %s fingers, it is 720 x 1560 with ten', (contacts) => {
    const result = play('st7123', `start registers 0005: 00 00 00 00 ${contacts}\n0 end`);
    expect(axes(result)).toMatchObject({ X: [0, 719], Y: [0, 1559], MT_SLOT: [0, 9] });
  });

  test('a frame must match its checksum, if the chip sends one', () => {
    // 5a 08 -> c4, ten zeros -> 13, 81 -> 29, 2c -> aa, 04 -> 5d, b0 -> 1a, 00 -> 34, 55 -> 13, 00 -> 26
    const withSum = (sum) =>
      play('st7123', `${twoFingers}start registers 00f0: 10\n${at(10, '0010', `${frame} ${sum}`)}20 end`);
    expect(withSum('26').lines[0]).toBe(press);
    expect(withSum('27').lines).toEqual([]);
  });

  test('is reset when it asks', () => {
    const result = play('st7123 reset=6', `${at(10, '0010', '80')}2000 touch 0:5,6\n2010 end`);
    expect(messages(result)).toMatch(/asks to be reset/);
    expect(result.times[0]).toBe(2000);
  });

  test('another identity is only a warning, but a chip that stays in its start is refused', () => {
    const other = play('st7123', 'start registers 00f4: 84\n10 touch 0:5,6\n20 end');
    expect([other.warnings[0].message, other.times[0]]).toEqual([expect.stringMatching(/identity 0x84/), 10]);
    expect(messages(play('st7123', 'start registers 0001: 01\n0 end'))).toMatch(
      /does not become ready.*stays 0x1/,
    );
  });
});

describe('ILI2130', () => {
  const about = `start registers 42: 06 00 03\nstart registers 21: 0a 00 14 00 ff 3f 7f 25\nstart registers 20: ${zeros(8)} 28\n`;
  const frame = (records: string, count: string, marker = '48') =>
    `${marker} ${records} ${zeros(60 - records.split(/ +/).length)} ${count} 00 00`;
  const one = '43 34 12 78 06';
  const press = 'SLOT 3, TRACKING_ID 0, POSITION_X 4660, POSITION_Y 1656, BTN_TOUCH 1, X 4660, Y 1656';

  test('declares its range as the chip gives it, and looks no further than the count', () => {
    const steps =
      at(10, '', frame(`${one} 41 00 01 00 01`, '01')) + at(20, '', frame('03 34 12 78 06', '01'));
    const result = play('ili2130', about + steps);
    expect(result.device.name).toBe('ilitek_ts');
    expect(axes(result)).toMatchObject({ X: [10, 16383], Y: [20, 9599] });
    expect(result.lines).toEqual([press, 'TRACKING_ID -1, BTN_TOUCH 0']);
  });

  test('drops a frame with another first byte, or more fingers than the chip has', () => {
    expect(play('ili2130', about + at(10, '', frame(one, '01', '49'))).lines).toEqual([]);
    expect(play('ili2130', about + at(10, '', frame(one, '29'))).lines).toEqual([]);
  });

  test('takes a further packet off the chip for each further ten fingers', () => {
    const reads = (count) =>
      traffic('ili2130', `${about}${at(10, '', frame(one, count))}11 end`).filter((one) => one === 'R 64')
        .length;
    const perFrame = reads('0b') - reads('0a');
    expect(perFrame).toBeGreaterThan(0);
    expect([reads('14'), reads('15')]).toEqual([reads('0b'), reads('0b') + perFrame]);
    expect(play('ili2130', about + at(10, '', frame(one, '0b'))).lines[0]).toBe(press);
  });

  test.each(['03 01 00', '01 06 00', '01 07 00'])('protocol %s is refused', (protocol) => {
    const result = play('ili2130', `start registers 42: ${protocol}\n0 end`);
    expect([result.device, messages(result)]).toEqual([
      undefined,
      expect.stringMatching(/not the one that the overlay describes/),
    ]);
  });

  test('says nothing of an idle chip that has no frame to give', () => {
    expect(play('ili2130', `start registers : ${zeros(64)}\n9000 end`).warnings).toEqual([]);
  });

  const vendor = fileURLToPath(
    new URL('../../../shared/data/raspberry-pi/overlays/ilitek-ts-i2c.dtbo', import.meta.url),
  );
  test.skipIf(!existsSync(vendor))("works in Raspberry Pi's own overlay, which inverts both axes", () => {
    expect(inspectOverlay(vendor).diagnostics).toEqual([]);
    expect(play(loadPanel(vendor), about + at(10, '', frame(one, '01'))).lines[0]).toMatch(
      / X 11723, Y 7943$/,
    );
  });
});

describe("a vendor's node", () => {
  const steps = '10 touch 0:100,120 1:30,40\n20 touch 1:31,40\n30 touch';

  test.each([
    ['hynitron,cst328', 'cst328'],
    ['sitronix,st7123', 'st7123'],
    ['ilitek,ili2130', 'ili2130'],
    ['ilitek,ili2521', 'ili2130'],
  ])('with only %s borrows the description in %s', (compatible, overlay) => {
    const [borrowed, own] = [play(panelWith(compatible), steps), play(overlay, steps)];
    expect([borrowed.device, borrowed.lines]).toEqual([own.device, own.lines]);
    expect([own.lines.length, own.warnings]).toEqual([3, []]);
    expect(panelWith(compatible).settings.numbers.reg).toBe(0x38);
  });

  test('has the last word on a property', () => {
    const seen = traffic(panelWith('hynitron,cst328', 'touchlay,acknowledge = <0xd0 0 0xab>;'), steps);
    expect([seen.includes('W d000ab'), seen.includes('W d00500')]).toEqual([true, false]);
  });
});

describe.each(['cst328', 'st7123', 'ili2130', 'cst328 poll', 'st7123 poll', 'ili2130 poll'])(
  '%s',
  (command) => {
    test.each(['leftovers', 'idle-ff', 'idle-zeros', 'garbled', 'dozes'])(
      'has one tap and no ghost: %s',
      (variant) => {
        const scans = Array.from(
          { length: 15 },
          (_, scan) => `${15_000 + 10 * scan} touch 0:${100 + scan},120`,
        );
        const { lines, times } = play(command, `${scans.join('\n')}\n15150 touch\n21000 end`, {
          chip: { variant },
        });
        const edges = times.filter((_, index) => lines[index].includes('BTN_TOUCH'));
        expect(edges.map((timeMs) => Math.floor(timeMs / 150))).toEqual([100, 101]);
      },
    );
  },
);

test("noise in the place of an MMS114's lift leaves no finger down", () => {
  const { presses } = play('mms114', '0 touch 0:5,5\n1 junk 7\n2 touch\n2 junk 0\n3000 end');
  expect(presses.map(({ toMs }) => toMs < 300)).toEqual([true]);
});
