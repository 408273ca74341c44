import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseDescriptor, readField, writeField } from '../../src/controllers/hid/descriptor.js';
import { planFor } from '../../src/controllers/hid/plan.js';
import { TouchlayError } from '../../src/errors.js';
import { loadPanel } from '../../src/index.js';
import { scratch } from '../support/cli.js';
import { playReports } from '../support/hid.js';
import { certificate, layouts } from '../support/hid-layouts.js';
import { bundled, overlay, panelWith, play } from '../support/panels.js';

const bytes = (hex: string) => Buffer.from(hex.replace(/\s/g, ''), 'hex');
const TAP = '0 touch 0:10,20\n50 touch';

/** One contact of the hybrid layout: flags, id, X and Y twice, width, height and pressure. */
const contact = (flags: string, id: number, x: number) =>
  `${flags} 0${id} ${`${x.toString(16)}00`.repeat(2)} 20002000 05 03 09`;
const NONE = '00'.repeat(13);
const [DOWN, UP, HOVER, PALM, PALM_UP] = ['07', '04', '06', '03', '00'];
const hybrid = (reports: [number, number, string, string?][], parameters = '') =>
  playReports(
    layouts.hybrid,
    reports.map(([timeMs, count, first, second = NONE]) => ({
      timeMs,
      bytes: bytes(`01 ${first} ${second} ${(timeMs & 0xff).toString(16).padStart(2, '0')}00 0${count}`),
    })),
    parameters,
  );

describe('reports by hand', () => {
  test('a contact has its place, pressure and size, and the panel its millimetres', () => {
    const { lines, device } = hybrid([[0, 1, contact(DOWN, 7, 0x10)]]);
    expect(lines[0]).toBe(
      'TRACKING_ID 0, POSITION_X 16, POSITION_Y 32, PRESSURE 9, TOUCH_MAJOR 5, TOUCH_MINOR 3, ORIENTATION 1, BTN_TOUCH 1, X 16, Y 32, PRESSURE 9',
    );
    expect(device.axes.slice(0, 2).map(({ max, resolution }) => [max, resolution])).toEqual([
      [799, 5],
      [479, 6],
    ]);
  });

  test('a frame in two reports comes out as one', () => {
    const { lines } = hybrid([
      [0, 3, contact(DOWN, 1, 0x10), contact(DOWN, 2, 0x20)],
      [3, 0, contact(DOWN, 3, 0x30)],
    ]);
    expect(lines[0].match(/POSITION_X \d+/g)).toHaveLength(3);
  });

  test('a frame whose end was lost gives way to the next, which lifts what it does not list', () => {
    const { presses, lines } = hybrid([
      [0, 3, contact(DOWN, 1, 0x10), contact(DOWN, 2, 0x20)],
      [0, 0, contact(DOWN, 3, 0x30)],
      [10, 3, contact(DOWN, 1, 0x10), contact(DOWN, 2, 0x20)],
      [20, 2, contact(DOWN, 1, 0x10), contact(DOWN, 2, 0x20)],
    ]);
    expect([lines[1], presses.length]).toEqual(['TRACKING_ID -1', 1]);
  });

  test('a frame whose beginning was lost lifts nothing', () => {
    const { lines } = hybrid([
      [0, 3, contact(DOWN, 1, 0x10), contact(DOWN, 2, 0x20)],
      [0, 0, contact(DOWN, 3, 0x30)],
      [10, 0, contact(DOWN, 3, 0x30)],
      [20, 3, contact(DOWN, 1, 0x11), contact(DOWN, 2, 0x20)],
      [20, 0, contact(DOWN, 3, 0x30)],
    ]);
    expect(lines[1]).toBe('SLOT 0, POSITION_X 17, X 17');
  });

  test('a finger whose lift was lost ends within a second', () => {
    const { presses } = hybrid([
      [0, 1, contact(DOWN, 1, 0x10)],
      [1500, 1, contact(DOWN, 2, 0x20)],
    ]);
    expect(presses.map(({ at }) => at)).toEqual([['16,32'], ['32,32']]);
    expect(presses[0].toMs - presses[0].fromMs).toBeLessThan(1000);
  });

  test('a chip from before Windows 8 may be silent about a finger, until a report is spoilt', () => {
    const report = (timeMs: number, id: number) => ({ timeMs, bytes: bytes(`01 0${id} ${id}000 2000 0000`) });
    const junk = { timeMs: 5000, bytes: Buffer.alloc(999) };
    const { presses } = playReports(layouts.serial, [report(0, 1), junk, report(7000, 2)]);
    expect(presses.map(({ at }) => at)).toEqual([['16,32'], ['32,32']]);
    expect(Math.floor((presses[0].toMs - presses[0].fromMs) / 1000)).toBe(5);
  });

  test('a finger that hovers is no touch', () => {
    expect(
      hybrid([
        [0, 1, contact(HOVER, 1, 0x10)],
        [10, 1, contact(UP, 1, 0x10)],
      ]).lines,
    ).toEqual([]);
  });

  test('a contact without confidence is a palm, which max-size drops', () => {
    expect(hybrid([[0, 1, contact(PALM, 1, 0x10)]]).lines[0]).toContain('TOOL_TYPE 2');
    expect(hybrid([[0, 1, contact(PALM, 1, 0x10)]], 'max-size=50').lines).toEqual([]);
  });

  test('one that loses it as it lifts is called a palm first', () => {
    const { lines } = hybrid([
      [0, 1, contact(DOWN, 1, 0x10)],
      [10, 1, contact(PALM_UP, 1, 0x10)],
      [90, 1, contact(UP, 1, 0x10)],
    ]);
    expect(lines.slice(1)).toEqual(['TOOL_TYPE 2', 'TRACKING_ID -1, BTN_TOUCH 0, PRESSURE 0']);
  });

  test("another collection's report is passed over", () => {
    const { lines, warnings } = playReports(layouts.mouse, [{ timeMs: 0, bytes: bytes('07 01 1000 2000') }]);
    expect([lines, warnings]).toEqual([[], []]);
  });
});

describe('reports that have waited', () => {
  const panel = `hid descriptor=${layouts.serial}${certificate}`;
  const tap = '7000 touch 0:100,200\n7100 touch';
  const many = (timeMs: number) =>
    [0, 2, 0, 2].map((id) => `${timeMs} touch ${id}:5,5 ${id + 1}:5,5 ${id + 4}:5,5`).join('\n');

  test.each([
    ['behind that of a reset', 'variant dozes\n0 lose-edges 1\n1 reset\n1 touch 0:5,5 1:5,5\n2 touch'],
    ['in a queue that overflowed', `0 silent 4000\n${many(1)}\n2 touch`],
  ])('%s press nothing', (_, steps) => {
    expect(play(panel, `${steps}\n${tap}`).presses.map(({ at }) => at)).toEqual([['100,200']]);
  });
});

describe('the set-up', () => {
  test('gives a chip its input mode again after it has reset itself', () => {
    const { presses } = play(`hid descriptor=${layouts.mouse}`, '0 reset\n100 touch 0:10,20\n200 touch');
    expect(presses).toMatchObject([{ at: ['10,20'] }]);
  });

  test('finds the HID descriptor at another usual register, and says so', () => {
    const prepare = ({ chip }) => {
      chip.write(Uint8Array.of(1, 0));
      chip.load([0x20, 0], chip.read(30));
      chip.load([1, 0], []);
    };
    const { presses, warnings } = play('hid', TAP, { prepare });
    expect([presses.length, warnings[0].message]).toEqual([
      1,
      expect.stringContaining('at register 0x20, not at 0x01'),
    ]);
  });

  test('says how to get a descriptor that the adapter cannot read, and takes what that prints', () => {
    const { log, device, hardware } = play('hid', TAP, { maxReadLength: 64 });
    const [, length] = /i2ctransfer -y 1 w2@0x10 0x02 0x00 r(\d+)/.exec(JSON.stringify(log));
    expect(device).toBeUndefined();
    hardware.clock.block(100);
    hardware.chip.write(Uint8Array.of(2, 0));
    const printed = [...hardware.chip.read(Number(length))].map(
      (byte) => `0x${byte.toString(16).padStart(2, '0')}`,
    );
    const panel = panelWith('hid-over-i2c', `touchlay,report-descriptor = "${printed.join(' ')}";`);
    expect(play(panel, TAP, { maxReadLength: 64 }).presses).toHaveLength(1);
  });

  test('takes a descriptor as bytes too, and refuses a bad one with the overlay', () => {
    const panel = panelWith('elan,ekth6915', `touchlay,report-descriptor = [${layouts.packed}];`);
    expect(play(panel, TAP)).toMatchObject({
      device: { name: 'ekth6915 1209:0001' },
      presses: [{ at: ['10,20'] }],
    });
    expect(() => bundled('hid descriptor=050d0')).toThrow('two hexadecimal digits for each');
    expect(() => bundled(`hid descriptor=${layouts.packed.slice(0, -2)}`)).toThrow(
      'ends inside a collection',
    );
  });

  test('takes a descriptor from a file beside the overlay', () => {
    const folder = scratch({
      report_descriptor: bytes(layouts.packed),
      'panel.dts': overlay('hid-over-i2c', 'touchlay,report-descriptor = /incbin/("report_descriptor");'),
    });
    expect(play(loadPanel(join(folder, 'panel.dts')), TAP, { maxReadLength: 64 }).presses).toHaveLength(1);
  });

  test("refuses an overlay's descriptor that is not the chip's", () => {
    const prepare = ({ chip }) =>
      chip.load([1, 0], bytes('1e00 0001 9900 0200 0300 2000 0000 0000 0500 0600'));
    expect(() => play(`hid descriptor=${layouts.serial}`, TAP, { prepare })).toThrow(
      /has 153 bytes, and the overlay's has/,
    );
  });
});

describe('the parser', () => {
  test.each([
    ['', 'has 0 bytes'],
    ['00'.repeat(4097), 'has 4097 bytes'],
    ['050d 26ff', 'ends in the middle of an item, at byte 2'],
    ['fe 09 00', 'ends in the middle of an item'],
    ['c0', 'ends a collection that it has not begun'],
    ['a0'.repeat(33), 'nests more than 32'],
    ['a4'.repeat(33), 'pushes more than 32'],
    ['b4', 'pops what it has not pushed'],
    ['8500', 'has the report id 0'],
    ['77ffffffff 97ffffffff 8102', 'a report of more than 16384 bytes'],
    [`7501 9510 ${'0901 8102'.repeat(257)}`, 'more than 4096 fields'],
    ['050d 0905 a101 1b00000000 2bffffffff 7501 9501 8102 c0', 'has no touchscreen, but a touchpad'],
    ['050d 0904 a101 0942 7501 9501 8102 c0', 'no finger that has a tip switch, X and Y'],
    ['050d 0904 a101 0942 7508 9501 8102 0501 0930 0931 9502 8102 c0', 'gives X or Y no range'],
  ])('refuses a bad descriptor (%#)', (hex, cause) => {
    expect(() => planFor(bytes(hex))).toThrow(cause);
  });

  test('gives back any value from a field at any bit', () => {
    const shapes = fc.record({
      offset: fc.nat(40),
      size: fc.integer({ min: 1, max: 32 }),
      min: fc.constantFrom(0, -1),
    });
    fc.assert(
      fc.property(shapes, fc.integer(), (field, value) => {
        const report = new Uint8Array(12);
        writeField(report, 1, field, value);
        const cut = field.min < 0 || field.size === 32 ? BigInt.asIntN : BigInt.asUintN;
        expect(readField(report, 1, field)).toBe(Number(cut(field.size, BigInt(value))));
      }),
    );
  });

  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.uint8Array({ maxLength: 3 })), { maxLength: 4 });
  const spoilt = fc.tuple(fc.constantFrom(...Object.values(layouts)), edits).map(([hex, changes]) => {
    const all = [...bytes(hex)];
    for (const [at, count, added] of changes) all.splice(at % all.length, count, ...added);
    return Uint8Array.from(all);
  });
  const refusalOf = (descriptor: Uint8Array) => {
    try {
      return void planFor(descriptor);
    } catch (error) {
      return error;
    }
  };

  test('keeps every field within its report, or refuses, whatever the bytes', () => {
    fc.assert(
      fc.property(fc.oneof(spoilt, fc.uint8Array({ maxLength: 200 })), (descriptor) => {
        const refusal = refusalOf(descriptor);
        if (refusal) return refusal instanceof TouchlayError;
        return parseDescriptor(descriptor).every(({ bits, fields }) =>
          fields.every(({ offset, size }) => offset + size <= bits),
        );
      }),
      { numRuns: 2000 },
    );
  });

  test('whatever it accepts can be run with any reports, and leaves no finger down', () => {
    const reports = fc.array(fc.tuple(fc.nat(3), fc.uint8Array({ maxLength: 30, size: 'max' })), {
      minLength: 1,
    });
    fc.assert(
      fc.property(
        spoilt.filter((one) => !refusalOf(one)),
        reports,
        (descriptor, contents) => {
          const timed = contents.map(([id, body], index) => ({ timeMs: 10 * index, bytes: [id, ...body] }));
          const { presses } = playReports(Buffer.from(descriptor).toString('hex'), [
            ...timed,
            { timeMs: 500, bytes: Buffer.alloc(20_000) },
            { timeMs: 2000, bytes: [] },
          ]);
          return presses.every(({ toMs }) => toMs < 3500);
        },
      ),
      { numRuns: 40 },
    );
  });
});
