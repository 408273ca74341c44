// What the comparison with the kernel cannot show: lost reads, missing files, and chips that no kernel drives.
import { describe, expect, test } from 'vitest';
import { describedChips, manualPage } from '../../scripts/chips.js';
import { inspectOverlayContents } from '../../src/config/overlay.js';
import { catalogue } from '../../src/controllers/register-map/catalogue.js';
import { SimulatedHardware } from '../../src/index.js';
import { FingerState } from '../../src/recording/finger-state.js';
import { drawLayout } from '../../src/setup/layout-drawing.js';
import { recognize } from '../../src/setup/probe.js';
import { bundled, overlay, panelWith, play, size } from '../support/panels.js';

const zeros = (count: number) => Array(count).fill('00').join(' ');
const at = (timeMs: number, command: string, bytes: string) =>
  `${timeMs} registers ${command}: ${bytes}\n${timeMs} interrupt\n`;
const placesIn = ({ presses }) => presses.map((press) => press.at);

/** Plays the steps, and gives all that was written to the chip. */
function writesOf(panel, steps = '0 end', options = {}) {
  const writes: string[] = [];
  const prepare = ({ chip }) => {
    const write = chip.write.bind(chip);
    chip.write = (bytes) => writes.push(Buffer.from(bytes).toString('hex')) && write(bytes);
  };
  return { writes, ...play(panel, steps, { prepare, ...options }) };
}

test('the catalogue and the manual are what "npm run chips" makes of the overlays', () => {
  expect(catalogue).toEqual(describedChips());
  const { text, fresh } = manualPage();
  expect(text).toBe(fresh);
});

test.each(catalogue)("a vendor's node borrows all of $overlay", ({ overlay, compatibles, hasModels }) => {
  const compatible = compatibles.at(-1);
  const own = bundled(
    `${overlay} sizex=240 sizey=240${hasModels ? ` chip=${compatible.split(',')[1]}` : ''}`,
  );
  const steps = '10 touch 0:100,120 1:30,40\n20 touch 0:101,120\n30 touch\n200 end';
  const [borrowed, lent] = [panelWith(compatible, size(240, 240), 'interrupts = <4 8>;'), own].map((panel) =>
    play(panel, steps),
  );
  expect([borrowed.device, borrowed.lines, borrowed.warnings]).toEqual([lent.device, lent.lines, []]);
  expect(lent.presses).toHaveLength(1);
});

describe('frames written out from the drivers of chips that Linux lacks', () => {
  test.each([
    ['axs15231b', 'b5aba55a00000008000000', '00 01 81 2c 01 90 00 00', ['300,400']],
    ['axs15231b', 'b5aba55a00000008000000', '05 01 81 2c 01 90 00 00', undefined],
    ['axs5106l', '01', '00 01 80 64 11 2c', ['100,300']],
    ['chsc6x', '00', '01 00 64 00 c8', ['100,200']],
    ['chsc6540', '00', '00 00 01 81 2c 10 c8', ['300,200']],
    ['chsc6540', '00', '00 00 01 ff ff ff ff', undefined],
    ['chsc5816', '2000002c', 'ff 01 2c 40 20 11 80', ['300,320']],
    ['chsc5816', '2000002c', 'ff 01 2c 40 20 11 40', undefined],
    ['cst9217', 'd000', '06 12 14 c0 00 02 ab 16 01 02 34', ['300,320', '19,36']],
    ['cst226se', '00', '06 06 14 40 33 01 ab', ['100,320']],
    ['cst226se', '00', '83 17 00 00 00 80 ab', undefined],
    ['cst3530', 'd0070000', '25 01 ff 01 64 2c 10 10 20', ['100,300']],
    ['cst3530', 'd0070000', '26 01 ff 01 64 2c 10 10 20', undefined],
  ])('%s after %s: %s', (chip, command, frame, places) => {
    const { writes, presses } = writesOf(
      chip,
      `${at(10, /^(cst9|cst2|chsc6)/.test(chip) ? command : '', frame)}30 end`,
    );
    expect([writes.includes(command), presses[0]?.at]).toEqual([true, places]);
  });
});

describe('a chip that sends only changes', () => {
  const fingersAt = ({ frames }, timeMs: number) => {
    const state = new FingerState();
    for (const frame of frames)
      if (frame.timeMs <= timeMs) for (const event of frame.events) state.apply(event);
    return state.fingers.map(({ y }) => y);
  };

  test.each(['egalax', 'mms114', 'ar1021'])('%s keeps a finger that rests in silence', (chip) => {
    expect(play(chip, '10 touch 0:100,120\n5000 touch\n5100 end').times).toEqual([10, 5000]);
  });

  test.each(['mms114', 'ar1021'])('%s gives the touch that wakes it, if it starts asleep', (chip) => {
    const { presses } = play(chip, 'variant asleep\n3000 touch 0:100,120\n3240 touch');
    expect(presses).toMatchObject([{ toMs: 3240, at: ['100,120'] }]);
  });

  test.each([
    ['an outage', 'variant groggy+dozes\n0 silent 8323\n0 touch 0:5,5\n1 touch'],
    ['edges that were lost', 'variant dozes\n1 lose-edges 7\n1 touch 0:5,5\n2 touch\n2 lose-edges 0'],
  ])('gives no old tap when it wakes after %s', (_, before) => {
    const { presses } = play(
      'mms136',
      `${before}\n12001 touch 0:100,120\n12011 touch 0:100,120\n12101 touch`,
    );
    expect(presses.map(({ at }) => at)).toEqual([['100,120']]);
  });

  test.each(['egalax', 'mms114', 'ar1021'])(
    '%s gives a tap that lands just as the idle chip is checked',
    (chip) => {
      expect(play(chip, '12500 touch 0:100,120\n12800 touch', { timed: true }).presses).toHaveLength(1);
    },
  );

  test('loses no press to two failed polls', () => {
    const { presses } = play('egalax poll', '2 fail 2\n31 touch 0:100,120\n300 touch');
    expect(presses).toMatchObject([{ at: ['100,120'] }]);
  });

  const losses = {
    'a failed transfer': () => undefined,
    zeros: (reply) => reply.fill(0),
    ones: (reply) => reply.fill(0xff),
  };
  describe.each(Object.keys(losses))('leaves no finger down after %s in place of any read', (loss) => {
    test.each(['egalax', 'mms114', 'ar1021', 'stmpe811', 'tsc2004'])('%s', (chip) => {
      const isSingle = !/egalax|mms/.test(chip);
      const drag = Array.from({ length: 30 }, (_, step) => {
        const first = step < 2 ? `0:100,${100 + step}` : '';
        return `${100 + 20 * step} touch ${first} ${isSingle ? '' : `1:${200 + step},300`}`;
      });
      for (let lost = 0; lost < 12; lost++) {
        let reads = 0;
        const prepare = ({ chip }) => {
          const [read, touch] = [chip.read.bind(chip), chip.touch.bind(chip)];
          let hasBegun = false;
          chip.touch = (fingers) => {
            hasBegun = true;
            touch(fingers);
          };
          chip.read = (length) => (hasBegun && reads++ === lost ? losses[loss](read(length)) : read(length));
        };
        const result = play(chip, `${drag.join('\n')}\n700 touch\n1500 end`, { prepare });
        expect([fingersAt(result, 500), fingersAt(result, 1000)]).toEqual([isSingle ? [] : [300], []]);
      }
    });
  });
});

test('each packet in the queue of an eKTH3500 is a frame, unless its sum is wrong', () => {
  const packet = (isDown: number, x: number, error = 0) => {
    const bytes = [0x62, isDown, isDown, 0x01, x, 0x2c, ...Array(27).fill(0), 1];
    const sum = bytes.reduce((all, byte) => all + byte, error) & 0xff;
    return `${[...bytes, sum].map((byte) => byte.toString(16).padStart(2, '0')).join(' ')} ${zeros(20)}`;
  };
  const queue = (type: string, ...packets: string[]) =>
    play('ekth3500', `${at(10, '', `${type} 03 a5 00 ${packets.join(' ')}`)}50 end`).presses;
  expect(queue('63', packet(1, 10), packet(1, 20), packet(0, 0))).toEqual([
    { fromMs: 10, at: ['10,300', '20,300'], toMs: 12 },
  ]);
  expect(queue('63', packet(1, 10), packet(1, 20, 1), packet(0, 0))[0].at).toEqual(['10,300']);
  expect(queue('62', packet(1, 10), packet(1, 20), packet(0, 0))).toEqual([
    { fromMs: 10, at: ['10,300'], toMs: 50 },
  ]);
});

test('a Pixcir that lets go of its line has no finger, whatever its registers say', () => {
  const { times } = play('pixcir', '10 touch 0:100,120\n60 line high\n900 end');
  expect(times[1]).toBeLessThan(100);
});

test('an IQS550 that refuses the first try of each transfer works all the same', () => {
  const prepare = ({ chip }) => {
    const write = chip.write.bind(chip);
    let tries = 0;
    chip.write = (bytes) => tries++ % 2 === 1 && write(bytes);
  };
  const result = play('iqs550', '10 touch 0:100,120\n400 touch\n9000 end', { prepare });
  expect([result.times, result.warnings]).toEqual([[10, 400], []]);
});

describe("Silead's firmware", () => {
  const file = Uint8Array.of(0xf0, 0, 0, 0, 2, 0, 0, 0, 0x04, 0, 0, 0, 9, 8, 7, 6);

  test.each([
    ['gsl1680', 'silead/gsl1680.fw'],
    ['gsl1680 chip=gsl3675', 'silead/gsl3675.fw'],
    ['gsl1680 firmware=mine.fw', 'silead/mine.fw'],
  ])('of %s is %s, and is written before the start', (command, name) => {
    expect(writesOf(command, '0 end', { files: { [name]: file } }).writes.join()).toMatch(
      /bc00,f002000000,0409080706,e000/,
    );
  });

  test.each([
    [{}, 'is missing'],
    [{ 'silead/gsl1680.fw': file.subarray(1) }, 'is not a list of 8-byte records'],
  ])('is named if it is unfit', (files, cause) => {
    expect(() => play('gsl1680', '0 end', { files })).toThrow(
      `/lib/firmware/silead/gsl1680.fw, which ${cause}`,
    );
  });
});

describe('an STMPE811', () => {
  const block =
    'adc { compatible = "st,stmpe-adc"; }; ts { compatible = "st,stmpe-ts"; st,ave-ctrl = <3>; st,settling = <5>; touchscreen-inverted-x; };';

  test("takes its touch block's properties, and leaves alone the registers that they do not set", () => {
    const result = writesOf(panelWith('st,stmpe811', block), '10 touch 0:100,120\n20 touch\n200 end');
    expect(result.writes.filter((bytes) => /^(2.|41|5[68])..$/.test(bytes))).toEqual(['41c5']);
    expect(placesIn(result)).toEqual([['3995,120']]);
  });

  test('on SPI is left to the kernel', () => {
    const { panel, diagnostics } = inspectOverlayContents(
      overlay('st,stmpe610', `spi-max-frequency = <500000>; ${block}`),
      'a.dts',
    );
    expect([panel, diagnostics[0].hint]).toEqual([undefined, expect.stringContaining('the overlay evdev')]);
  });

  test('is drawn with the register of each read', () => {
    expect(drawLayout(bundled('stmpe811')).slice(1, 4)).toEqual([
      '      0  0x0b      ......r.  ready',
      'part-1 is a read of its own:',
      '      1  0x52      xxxxxxxx  x 11:4',
    ]);
  });
});

test.each([
  ['iqs550', 'azoteq,iqs550', 2],
  ['stmpe811', undefined, 0],
  ['stmpe811 addr=0x44', 'st,stmpe811', 1],
  ['ili251x', undefined, 0],
  ['st1232', undefined, 0],
  ['tsc2007', undefined, 0],
  ['tsc2004', undefined, 0],
])('%s is recognised as %s, and is sent no more than %i bytes at once', (command, compatible, most) => {
  const panel = bundled(command);
  const hardware = new SimulatedHardware(panel);
  const write = hardware.chip.write.bind(hardware.chip);
  hardware.chip.write = (bytes) => (bytes.length > most ? expect.unreachable() : write(bytes));
  expect(recognize(hardware.openBus(), panel.address)).toBe(compatible);
});

test.each([
  ['length { touchlay,offset = <0>; };', /length must be that of the only further part/],
  ['z1 { touchlay,offset = <0>; };', /has no node named z2/],
  ['checksum { touchlay,offset = <0>; touchlay,length = <9>; };', /checksum does not lie within/],
  ['setup-1 { touchlay,write = <1>; touchlay,keep-mask = <1>; };', /only bits of one register/],
  [
    'setup-1 { touchlay,write = <1>; value-1 { touchlay,offset = <1>; touchlay,property = "reg"; }; };',
    /ends at byte 2/,
  ],
])('a description with %s is refused', (child, message) => {
  const fields = ['state', 'x', 'y']
    .map((name, offset) => `${name} { touchlay,offset = <${offset}>; };`)
    .join('');
  const body = `${size(200, 200)} touchlay,register = <0>; touchlay,length = <3>; ${fields} ${child}`;
  expect(() => panelWith('touchlay,register-map', body)).toThrow(message);
});

describe("vendors' names", () => {
  const steps = '10 touch 0:100,120\n30 touch\n100 end';

  test.each([
    ['edt,edt-ft6306", "edt,edt-ft5x06', `reset-gpios = <&gpio 17 1>; ${size(800, 480)}`, true],
    [
      'focaltech,fts',
      'focaltech,reset-gpio = <&gpio 17 0>; focaltech,irq-gpio = <&gpio 4 0x2008>; focaltech,display-coords = <0 0 800 480>; focaltech,max-touch-number = <2>;',
      true,
    ],
    ['focaltech,ft3518', `reset-gpios = <&gpio 17 1>; ${size(800, 480)}`, true],
    [
      'goodix,gt9xx',
      'goodix,rst-gpio = <&gpio 17 2>; goodix,irq-gpio = <&gpio 4 2>; goodix,cfg-group0 = [41 20 03 e0 01 05];',
      false,
    ],
    [
      'goodix,gt9xx',
      'reset-gpio = <&gpio 17 0>; touch-gpio = <&gpio 4 8>; max-x = <800>; max-y = <480>; tp-size = <911>;',
      false,
    ],
  ])('%s is driven with %s', (compatible, body, activeLow) => {
    const address = compatible.startsWith('goodix') ? '0x5d' : '0x38';
    const { panel, diagnostics } = inspectOverlayContents(
      overlay(compatible, body).replace('0x38', address),
      'a.dts',
    );
    const result = play(panel, steps);
    expect([diagnostics, result.warnings, placesIn(result)]).toEqual([[], [], [['100,120']]]);
    expect(result.device.axes[0].max).toBe(799);
    expect(panel.pins['reset-gpios']).toMatchObject({ line: { offset: 17 }, activeLow });
    expect(panel.pins['reset-gpios'].drive).toBeUndefined();
  });

  test.each([
    ['edt,edt-ft6306', 'focaltech,ft6236'],
    ['goodix,gt9157', 'goodix,gt911'],
  ])('%s stays unknown, and gets the nearest', (compatible, nearest) => {
    const { panel, diagnostics } = inspectOverlayContents(overlay(compatible), 'a.dts');
    expect([panel, diagnostics[0].hint]).toEqual([undefined, expect.stringContaining(`"${nearest}"`)]);
  });
});
