import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ChipLink } from '../../src/controllers/link.js';
import { RegisterLayout } from '../../src/controllers/register-map/layout.js';
import { drivers, SimulatedHardware } from '../../src/index.js';
import { FingerState } from '../../src/recording/finger-state.js';
import { bundled, everyChip, panelWith, play, size, unfuzzed } from '../support/panels.js';

/** One frame of raw bytes, written from the protocol's description rather than by our models. */
const raw = (command: string, bytes: string) => `0 registers ${command}: ${bytes}\n0 interrupt\n5 end`;

describe('frames by hand', () => {
  test.each([
    ['st1232', raw('12', 'a1 0a 14 00  00 00 09 00'), 'POSITION_X 522, POSITION_Y 276, TOUCH_MAJOR 9, BTN'],
    [
      'st1232 chip=st1633',
      raw('12', `${'00 '.repeat(16)} 91 02 03 00`),
      'ID 0, POSITION_X 258, POSITION_Y 259, BTN',
    ],
    [
      'ili251x chip=ili210x',
      raw('10', '02 00 00 00 00 12 34 05 67'),
      'SLOT 1, TRACKING_ID 0, POSITION_X 4660, POSITION_Y 1383',
    ],
    [
      'ili251x chip=ili2117',
      raw('', `5a 21 0a 14 00 ${'ff '.repeat(36)} 00 8b`),
      'ID 0, POSITION_X 522, POSITION_Y 276',
    ],
    [
      'ili251x chip=ili2120',
      raw('10', '00 00 00 00 00 00 00 00 c1 02 03 04 00'),
      'SLOT 1, TRACKING_ID 0, POSITION_X 258, POSITION_Y 772',
    ],
    [
      'ili251x',
      raw('10', `02 ${'00 '.repeat(30)} 81 02 01 04 07`),
      'SLOT 6, TRACKING_ID 0, POSITION_X 258, POSITION_Y 260, PRESSURE 7',
    ],
    ['cst816s', raw('01', '00 01 80 0a 00 14'), 'BTN_TOUCH 1, X 10, Y 20'],
  ])('%s', (panel, steps, events) => {
    expect(play(panel, steps).lines[0]).toContain(events);
  });

  test('an ILI2117 frame with a wrong sum is dropped', () => {
    expect(play('ili251x chip=ili2117', raw('', `5a 21 0a 14 00 ${'ff '.repeat(36)} 00 8c`)).lines).toEqual(
      [],
    );
  });

  test('ILI251x contacts beyond the sixth lift when the second part stops coming', () => {
    const steps = `0 registers 10: 02 ${'00 '.repeat(30)} 81 02 01 04 07\n0 interrupt\n20 registers 10: 01`;
    expect(play('ili251x', steps).times).toEqual([0, 30]);
  });

  test('CST816S gestures press their keys while the finger is down', () => {
    const panel = panelWith('hynitron,cst816s', 'linux,keycodes = <59 60 61 62 63>;');
    const steps = ['02 01', '0c 01', '0c 00'].map(
      (head, i) => `${i} registers 01: ${head} 00 01 00 01\n${i} interrupt`,
    );
    expect(play(panel, steps.join('\n')).lines).toEqual([
      'KEY_F2 1, BTN_TOUCH 1, X 1, Y 1',
      'KEY_F2 0, KEY_F5 1',
      'KEY_F5 0, BTN_TOUCH 0',
    ]);
  });

  test('a register map takes widths, byte order, masks and shifts', () => {
    const map = `${size(4096, 4096)} touchlay,register = <0x814e>; touchlay,register-width = <2>; touchlay,length = <5>;
      touchscreen-min-pressure = <3>;
      state { touchlay,offset = <0>; touchlay,mask = <0xc0>; touchlay,shift = <6>; touchlay,touching-values = <0 2>; };
      x { touchlay,offset = <0>; touchlay,width = <2>; touchlay,mask = <0xfff>; };
      y { touchlay,offset = <2>; touchlay,width = <2>; little-endian; touchlay,shift = <4>; };
      pressure { touchlay,offset = <4>; };`;
    const panel = panelWith('touchlay,register-map', map);
    const expected = 'BTN_TOUCH 1, X 291, Y 1110, PRESSURE 7';
    expect(play(panel, raw('814e', '81 23 6f 45 07')).lines[0]).toBe(expected);
    expect(play(panel, '0 touch 0:291,1110,7').lines[0]).toBe(expected);
    expect(play(panel, raw('814e', '41 23 6f 45 07')).lines).toEqual([]);
    expect(play(panel, raw('814e', '81 23 6f 45 02')).lines).toEqual([]);
  });
});

describe('TSC2007', () => {
  const sample = (z2: string) =>
    ['c4: 80 00', 'd4: 40 00', 'e4: 10 00', `f4: ${z2} 00`].map((r) => `0 registers ${r}`).join('\n');

  test('pressure is the largest resistance less the measured one', () => {
    // (1280 - 256) * 2048 * 300 / 256 / 4096 = 600
    expect(play('tsc2007', `${sample('50')}\n0 line low\n9 line high`).lines).toEqual([
      'BTN_TOUCH 1, X 2048, Y 1024, PRESSURE 3495',
      'BTN_TOUCH 0, PRESSURE 0',
    ]);
  });

  test('a press too light to trust is skipped', () => {
    const panel = panelWith('ti,tsc2007', 'ti,x-plate-ohms = <300>; ti,max-rt = <599>;');
    expect(play(panel, `${sample('50')}\n0 line low\n9 end`).lines).toEqual([]);
  });

  test("the echo of a sample's own conversions starts no further sample", () => {
    const panel = panelWith('ti,tsc2007', 'ti,x-plate-ohms = <300>;');
    const transfers = (steps) => play(panel, `${steps}\n50 end`).hardware.adapter.transfers;
    expect(transfers('10 line low\n10 line high')).toBe(transfers(''));
  });
});

test('Sitronix fingers keep their slots when the records change places', () => {
  const { lines } = play(
    'st1232 chip=st1633',
    '0 touch 0:10,10 1:400,400\n9 touch 0:405,400 1:12,10\n18 touch 0:407,400',
  );
  expect(lines.slice(1, 3)).toEqual([
    'POSITION_X 405, SLOT 0, POSITION_X 12, X 12',
    'SLOT 1, POSITION_X 407, SLOT 0, TRACKING_ID -1, X 407, Y 400',
  ]);
});

describe.each(everyChip)('$name', ({ command, variant }) => {
  const panel = bundled(unfuzzed(command));
  const { x, y, swapped } = panel.touch;
  const { limits } = new SimulatedHardware(panel, { chip: { variant } }).chip;
  const coordinate = fc.integer({ min: 40, max: 240 });
  const fingers = fc.uniqueArray(
    fc.record({ id: fc.nat(limits.fingers - 1), x: coordinate, y: coordinate }),
    {
      selector: ({ id }) => id,
    },
  );

  // A frame that has no address cannot be read in pieces.
  const limit = Math.max(
    /^hid (?!descriptor)/.test(command) ? 192 : 53,
    panel.settings.numbers['touchlay,length'] ? new RegisterLayout(panel.settings).longestRead : 0,
  );

  test(`gives back any fingers, also through an adapter that reads ${limit} bytes at most`, () => {
    fc.assert(
      fc.property(
        fc.array(fingers, { maxLength: 6 }),
        fc.constantFrom(limit, 8192),
        (scans, maxReadLength) => {
          // Each scan comes twice, since the M06 skips the first.
          const steps = scans.flatMap((scan, i) =>
            [0, 1].map((ms) => `${i * 50 + ms} touch ${scan.map((f) => `${f.id}:${f.x},${f.y}`).join(' ')}`),
          );
          const { frames } = play(panel, steps.join('\n'), { chip: { variant }, maxReadLength });
          for (const [i, scan] of scans.entries()) {
            const state = new FingerState();
            for (const frame of frames)
              if (frame.timeMs < i * 50 + 49) frame.events.map((event) => state.apply(event));
            const expected = scan.map((f) => [
              x.inverted ? x.size - 1 - f.x : f.x,
              y.inverted ? y.size - 1 - f.y : f.y,
            ]);
            expect(state.fingers.map((f) => String(swapped ? [f.y, f.x] : [f.x, f.y])).sort()).toEqual(
              expected.map(String).sort(),
            );
          }
        },
      ),
      { numRuns: 30 },
    );
  });

  test('survives noise within its declared ranges, and lifts after it', () => {
    const edges = Array.from({ length: 300 }, (_, i) => `${i * 20} interrupt`).join('\n');
    const { frames, device, status } = play(panel, `0 junk 100000\n${edges}\n6000 junk 0\n20000 end`, {
      chip: { variant },
    });
    const state = new FingerState();
    for (const event of frames.filter(({ timeMs }) => timeMs < 7500).flatMap(({ events }) => events)) {
      state.apply(event);
      const axis =
        event.type === 3 && event.value !== -1 && device.axes.find(({ code }) => code === event.code);
      if (axis) expect(event.value >= axis.min && event.value <= axis.max).toBe(true);
    }
    expect([state.fingers, status.state]).toEqual([[], 'running']);
  });
});

test.each([
  ['ft5406', undefined, 'edt,edt-ft5406'],
  ['ft5406 chip=ft6236', undefined, 'focaltech,ft6236'],
  ['ft5406', 'ft6206', 'focaltech,ft6236'],
  ['ft5406', 'm09', 'edt,edt-ft5406'],
  ['ft5406', 'm06', 'edt,edt-ft5406'],
  ['gt911', '9271', 'goodix,gt9271'],
  ['cst816s', undefined, 'hynitron,cst816s'],
  ['tiny-usb-touch', undefined, undefined],
])('%s (%s) is recognised as %s, with no write', (command, variant, compatible) => {
  const panel = bundled(command);
  const bus = {
    ...new SimulatedHardware(panel, { chip: { variant } }).openBus(),
    write: () => expect.unreachable(),
  };
  const candidates = drivers.filter(({ addresses }) => addresses.includes(panel.address));
  expect(candidates.map((driver) => driver.recognize?.(new ChipLink(bus, panel.address))).find(Boolean)).toBe(
    compatible,
  );
});
