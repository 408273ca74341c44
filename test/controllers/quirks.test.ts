// What real chips of each family are reported, or suspected, to do. The files in cases/ hold their bytes.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, test, vi } from 'vitest';
import { ChipLink } from '../../src/controllers/link.js';
import {
  Daemon,
  drivers,
  loadPanel,
  parsePanel,
  parseRecording,
  SimulatedHardware,
} from '../../src/index.js';
import { bundled, panelWith, play, pressesIn, size } from '../support/panels.js';

const pathOf = (name: string) => fileURLToPath(new URL(`cases/${name}`, import.meta.url));
const textOf = (name: string) => readFileSync(pathOf(`${name}.touch`), 'utf8');
const playCase = (panel, name: string) => play(panel, textOf(name).replace(/^.*\n/, ''));

const tap = (ms: number, holdMs = 80) => `${ms} touch 0:100,200\n${ms + holdMs} touch\n`;
const places = ({ presses }) => presses.map(({ at }) => at.join(' '));
const outcome = (run) => [places(run), run.warnings.map(({ message }) => message)];
const oneTap = [['100,200'], []];

describe('FocalTech', () => {
  const frames = (...list: string[]) =>
    list.map((bytes, i) => `${i * 10} registers 02: ${bytes}\n${i * 10} interrupt`).join('\n');

  test.each(['ft5406', 'ft5406 poll', 'ft5406 poll i2c1', 'ft5406 whole-frames', 'ft5406 poll whole-frames'])(
    '%s: a count of ff before the first touch is no finger',
    (panel) => {
      expect(playCase(panel, 'ft-count-before-first-touch').lines).toEqual([]);
      expect(outcome(play(panel, `variant rubbish\n${tap(5000)}`))).toEqual(oneTap);
    },
  );

  test.each(['ft5406', 'ft5406 poll'])('%s: nor is it after a reset of its own, or with an edge', (panel) => {
    expect(outcome(play(panel, `variant rubbish\n${tap(100)}1000 reset\n2000 interrupt`))).toEqual(oneTap);
  });

  test('a count above the slots is a ten-finger chip that is declared with five', () => {
    const records = [0, 1, 2, 3, 4, 5, 6].map((id) => `80 0${id} ${id}0 09 00 00`).join(' ');
    expect(play('ft5406', frames(`07 ${records}`)).presses[0].at).toHaveLength(5);
  });

  test('records of zeros are no finger in whole frames, before a tap or after it', () => {
    const panel = 'ft5406 chip=ft6236 whole-frames';
    expect(playCase(panel, 'ft-zero-records').lines).toEqual([]);
    const run = play(panel, `variant ft6206+zero-records\n${tap(100)}`);
    expect([...outcome(run), run.times]).toEqual([...oneTap, [100, 180]]);
  });

  test.each(['ft5406', 'ft5406 whole-frames'])('%s: a counted finger may be at 0,0', (panel) => {
    expect(places(play(panel, frames('01 00 00 00 00 00 00', '00')))).toEqual(['0,0']);
  });

  test('a lift inside the count ends the touch, with no look beyond the count', () => {
    expect(playCase('ft5406', 'ft-lift-inside-count').presses).toEqual([
      { fromMs: 100, toMs: 120, at: ['400,240'] },
    ]);
    const transfers = (variant) => play('ft5406', `variant ${variant}\n${tap(9)}`).hardware.adapter.transfers;
    expect(transfers('counts-lifts+zero-records')).toBe(transfers('generic'));
  });

  test('a record beyond the count is believed only for a finger that was down', () => {
    const stale = '80 10 10 10 00 00';
    const run = play('ft5406', frames(`01 80 64 00 c8 00 00 ${stale}`, `01 40 64 00 c8 00 00 ${stale}`));
    expect(run.presses).toEqual([{ fromMs: 0, toMs: 10, at: ['100,200'] }]);
  });

  test('but an M09 leaves lifts out of its count, so a new finger may follow one', () => {
    const steps = frames('01 80 64 00 c8 00 00', '01 40 64 00 c8 00 00 00 10 10 10 00 00');
    expect(places(play('ft5406', `variant m09\n${steps}`))).toEqual(['100,200 16,16']);
  });

  test.each([0x06, 0x36, 0x64])(
    'chip id %i with the vendor byte of an M09 is an FT6x36, with no size',
    (id) => {
      const hardware = new SimulatedHardware(bundled('ft5406'), { chip: { variant: 'ft6206' } });
      hardware.chip.load([0xa3], [id]);
      expect(drivers[0].recognize(new ChipLink(hardware.openBus(), 0x38))).toBe('focaltech,ft6236');

      const steps = `variant ft6206\nstart registers a3: ${id.toString(16).padStart(2, '0')}`;
      const { device, warnings } = play(panelWith('focaltech,ft6236'), steps);
      expect([device.name, device.axes[0].max]).toEqual(['EP0110M09', 65535]);
      expect(warnings[0].message).toContain('does not tell its size');
    },
  );

  test('a matrix that was fitted to the axes of such a chip keeps them', () => {
    const panel = panelWith('focaltech,ft6236', 'touchlay,calibration-matrix = "6 0 0 0 5 0";');
    expect(play(panel, 'variant ft6206').device.axes[0].max).toBe(1599);
  });

  test('a vendor byte that changes after the reset causes no other reset, and no warning', () => {
    expect(outcome(play('ft5406 reset=6', `variant late-vendor\n${tap(2600)}20000 end`))).toEqual(oneTap);
    const { warnings } = play('ft5406', 'variant late-vendor\n2000 fail 3\n9000 end');
    expect(warnings.map(({ code }) => code)).toEqual(['transfer-failed']);
  });

  test.each(['ft5406', 'ft5406 poll', 'ft5406 poll i2c1'])(
    "%s: a clone may take only a kernel's reads",
    (panel) => {
      for (const variant of ['pi-reads-only', 'mainline-reads-only']) {
        const steps = `variant ${variant}\n100 touch 0:100,200\n150 touch 0:100,200 1:5,5\n200 touch\n9000 end`;
        expect(outcome(play(panel, steps)), variant).toEqual([['100,200 5,5'], []]);
      }
    },
  );

  test("polled on a native bus, as the Pi's display is, it gets the Pi's reads from the first", () => {
    let read = vi.fn();
    const prepare = ({ chip }) => (read = vi.spyOn(chip, 'read'));
    play('ft5406 poll i2c1', 'variant pi-reads-only\n9 touch 0:1,1', { prepare });
    expect(read.mock.results.filter(({ value }) => !value)).toEqual([]);
  });
});

describe('registers that change between two transfers', () => {
  // The second finger lands, and one scan later the first has gone and the records have closed up.
  const steps = '50 touch 0:10,10\n100 touch 0:10,10 1:20,20\n100 touch 1:21,20\n200 touch';

  test.each([
    ['ft5406', 'zero-records+tears'],
    ['ft5406 poll', 'zero-records+tears'],
    ['ft5406 poll i2c1', 'zero-records+tears'],
    ['gt911', 'tears'],
    ['cst328', 'tears'],
  ])('%s: make no finger, and lose none', (panel, variant) => {
    const run = play(panel, `variant ${variant}\n${steps}`);
    expect([run.presses.length, run.warnings]).toEqual([1, []]);
    expect(run.presses[0].at.filter((place) => place !== '20,20')).toEqual(['10,10', '21,20']);
  });

  test("between the Pi's two reads, a lift does not become a press at 0,0", () => {
    const prepare = ({ chip, clock }) => {
      const read = chip.read.bind(chip);
      chip.read = (length) => {
        const reply = read(length);
        if (length === 3 && clock.now() > 100) chip.load([0x02], Array(7).fill(0));
        return reply;
      };
    };
    const run = play('ft5406 poll i2c1', '50 touch 0:10,10\n200 end', { prepare });
    expect(places(run)).toEqual(['10,10']);
  });

  test('a Goodix frame that is rewritten is read again from its status', () => {
    const record = (id, x) => [id, x, 0, 20, 0, 9, 0, 0];
    const prepare = ({ chip }) => {
      const read = chip.read.bind(chip);
      chip.read = (length) => {
        const reply = read(length);
        if (reply[0] === 0x82) chip.load([0x81, 0x4e], [0x81, ...record(1, 21), ...record(0, 0)]);
        return reply;
      };
    };
    expect(places(play('gt911', '0 touch 0:10,20 1:20,20\n9 touch', { prepare }))).toEqual(['21,20']);
  });
});

describe('Goodix', () => {
  test.each([
    ['with irq-gpios', bundled('gt911')],
    ['polled', bundled('gt911 poll')],
    ['with only an interrupt', panelWith('goodix,gt911')],
  ])('a chip that waits for INT to be held low is started, %s', (_, panel) => {
    const run = play(panel, `variant needs-int\n${tap(100)}`);
    expect([...outcome(run), run.device.axes[0].max]).toEqual([...oneTap, 799]);
  });

  test('also when its configuration can be read before', () => {
    const steps = `variant needs-int\nstart registers 8047: 41 20 03 e0 01 05 01\n${tap(100)}`;
    expect(outcome(play('gt911', steps))).toEqual(oneTap);
  });

  test('a touch that comes while INT is held is not lost', () => {
    const panel = bundled('gt911');
    const frames = [];
    const hardware = new SimulatedHardware(panel, { onFrame: (frame) => frames.push(frame) });
    new Daemon({ panel, hardware, clock: hardware.clock }).start();
    hardware.chip.touch([{ id: 0, x: 10, y: 20 }]);
    hardware.clock.advance(20);
    expect(pressesIn(frames)).toMatchObject([{ at: ['10,20'] }]);
  });

  test('and again after it has reset itself', () => {
    expect(places(play('gt911', `variant needs-int\n100 reset\n${tap(3100)}`))).toEqual(['100,200']);
  });

  test('a polled chip that works has its INT line left alone', () => {
    const prepare = ({ heldLines }) => heldLines.add('simulated gpio line 27');
    expect(outcome(play('gt911 poll', tap(100), { prepare }))).toEqual(oneTap);
  });

  test('with movement thresholds, a still finger stays down', () => {
    expect(playCase('gt911', 'gt911-still-finger').presses).toMatchObject([{ fromMs: 100, toMs: 3100 }]);
    expect(play('gt911', `variant still\n${tap(100, 60_000)}`).times).toEqual([100, 60_100]);
  });

  test('the trigger in its configuration counts, in the model too', () => {
    expect(playCase('gt911', 'gt911-rising-config').presses).toEqual([
      { fromMs: 100, toMs: 250, at: ['250,84'] },
    ]);
    for (const trigger of [0, 1, 2, 3]) {
      const steps = `start registers 8047: 41 20 03 e0 01 05 0${trigger}\n${tap(100)}1000 reset\n${tap(2000)}9000 end`;
      expect(play('gt911', steps), `${trigger}`).toMatchObject({
        times: [100, 180, 2000, 2080],
        warnings: [],
      });
    }
  });

  test("a real one's timing: one frame for a resting finger, pulses that reading does not end, three lifts", () => {
    const edges = [];
    const prepare = ({ chip, clock }) => {
      const { onChange } = chip.interrupt;
      chip.interrupt.onChange = (level) => edges.push([clock.now(), level]) && onChange(level);
    };
    const run = play('gt911', `variant slow-pulses\n${tap(100, 150)}9000 end`, { prepare });
    const pulses = [0, 150, 171, 192].flatMap((ms) => [
      [ms, 1],
      [ms + 20, 0],
    ]);
    expect(edges.map(([ms, level]) => [ms - edges[0][0], level])).toEqual(pulses);
    expect([...outcome(run), run.times]).toEqual([...oneTap, [100, 250]]);
  });

  test.each(['gt911', 'gt911 poll'])('%s with that timing gives quick taps and a long hold', (panel) => {
    const { presses, warnings } = play(
      panel,
      `variant slow-pulses\n${tap(100)}${tap(230)}${tap(400, 9000)}`,
      { timed: true },
    );
    expect([presses.length, presses[2].toMs >= 9400, warnings]).toEqual([3, true, []]);
  });

  test('a size other than the overlay has is told at the start', () => {
    expect(playCase('gt911 sizex=600 sizey=400', 'gt911-other-size').log[0]).toMatchObject({
      level: 'warn',
      message: 'the chip gives its size as 400 x 600, and the overlay as 600 x 400',
    });
    expect(play('gt911 sizex=600 sizey=400', 'variant other-size').warnings).toHaveLength(1);
  });

  test.each(['gt911', 'st1232', 'ili251x'])('so it is for %s, unless calibration only trimmed it', (name) => {
    const warnings = (sizes) => play(`${name} ${sizes}`, '', { chip: { width: 800, height: 480 } }).warnings;
    expect(warnings('sizex=800 sizey=600')).toHaveLength(1);
    expect(warnings('sizex=790 sizey=476')).toEqual([]);
  });

  test('a reset line that is flagged active low ends as an input', () => {
    const modes = [];
    const prepare = (hardware) => {
      const open = hardware.openLine.bind(hardware);
      hardware.openLine = (location, mode) => {
        const line = open(location, mode);
        if (location.offset !== 6) return line;
        return { ...line, configure: (next) => modes.push(next.direction) && line.configure(next) };
      };
    };
    const run = play(loadPanel(pathOf('goodix-reset-active-low.dts')), tap(100), { prepare });
    expect([...outcome(run), modes.at(-1)]).toEqual([...oneTap, 'input']);
  });
});

describe('CST816S', () => {
  test('ff throughout is no touch, no key and no fault', () => {
    const panel = parsePanel(parseRecording(textOf('cst816-idle-ff')).overlay);
    expect(playCase(panel, 'cst816-idle-ff')).toMatchObject({ lines: [], warnings: [] });
    const run = play(panel, `variant idle-ff\n${tap(100)}30000 end`);
    expect([run.lines, run.times, run.warnings]).toEqual([
      ['BTN_TOUCH 1, X 100, Y 200', 'BTN_TOUCH 0'],
      [100, 180],
      [],
    ]);
  });

  test('one that starts with only gesture interrupts is made to report touches', () => {
    expect(outcome(play('cst816s', `variant gestures-only\n${tap(100)}`))).toEqual(oneTap);
  });

  test('one that would reset itself under a long touch is told not to', () => {
    expect(play('cst816s', `variant self-resets\n${tap(100, 20_000)}`).times).toEqual([100, 20_100]);
  });
});

test('zeros pass the sum of an ILI2117, and are not ten fingers', () => {
  const zeros = `registers : ${'00 '.repeat(43)}`;
  const { presses, warnings } = play('ili251x chip=ili2117', `0 touch 0:100,200\n50 ${zeros}\n500 interrupt`);
  expect([presses, warnings]).toEqual([[{ fromMs: 0, toMs: 130, at: ['100,200'] }], []]);
});

describe('a resistive press needs good samples on both axes', () => {
  const noPen = panelWith('ti,tsc2007', `ti,x-plate-ohms = <660>; ${size(4096, 4096)}`, '');
  const panels = [
    ['with a pen line', bundled('tsc2007')],
    ['with an interrupt', panelWith('ti,tsc2007', 'ti,x-plate-ohms = <660>;')],
    ['polled', noPen],
  ];

  test.each(panels)('%s, an axis at its rail is no touch', (_, panel) => {
    expect(playCase(panel, 'tsc2007-open-y').lines).toEqual([]);
    expect(play(panel, '100 touch 0:40,0\n200 touch 0:40,4095\n300 touch').lines).toEqual([]);
  });

  test.each(panels)('%s, none of 200 taps starts at the edge', (_, panel) => {
    const steps = Array.from({ length: 200 }, (_, i) => tap(100 + 211 * i)).join('');
    expect(outcome(play(panel, `variant open-y\n${steps}`))).toEqual([Array(200).fill('100,200'), []]);
  });

  test.each(panels)('%s, a bad sample in mid-stroke neither moves the pen nor lifts it', (_, panel) => {
    const steps = '100 touch 0:100,200\n200 touch 0:100,4095\n210 touch 0:100,200\n300 touch';
    expect(places(play(panel, steps))).toEqual(['100,200']);
  });

  test('with no pen line, lone spikes are no touch, and noise does not delay a lift', () => {
    const { presses } = play(noPen, `variant spikes+noisy-z\n${tap(5000)}10000 end`);
    expect(presses).toMatchObject([{ at: ['100,200'] }]);
    expect(presses[0].toMs).toBeLessThan(5130);
  });
});

describe('a polled TSC2007', () => {
  test('gives its tap with the pen line high throughout', () => {
    expect(outcome(playCase('tsc2007 poll', 'no-wire'))).toEqual([['1000,1000'], []]);
  });

  test.each(['high', 'low'])('needs no pen wire, whose pin may then rest %s', (level) => {
    const steps = `variant spikes+noisy-z\nstart stuck ${level} 9000\n${tap(500, 400)}8000 end`;
    const run = play('tsc2007 poll', steps);
    expect(outcome(run)).toEqual(oneTap);
    expect(run.presses[0].toMs).toBeLessThan(960);
  });

  test('lifts in a capture that holds only the pen line for the lift', () => {
    const sample = 'd4: 0c 80,c4: 06 40,e4: 10 00,f4: 20 00'
      .split(',')
      .map((read) => `9 registers ${read}\n`);
    const steps = `captured\n9 line low\n${sample.join('')}9 read poll\n50 line high\n50 read poll\n99 end`;
    expect(play('tsc2007 poll', steps).presses).toEqual([{ fromMs: 9, toMs: 50, at: ['100,200'] }]);
  });
});
