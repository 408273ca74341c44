// The rules that hold for every family, whichever of them a quirk was first seen in.
import { describe, expect, test } from 'vitest';
import { Daemon, SimulatedHardware } from '../../src/index.js';
import { gt911Map } from '../support/known-maps.js';
import { bundled, panelWith, play, pressesIn } from '../support/panels.js';

const ilitek = ['ili251x', 'ili251x chip=ili210x', 'ili251x chip=ili2117', 'ili251x chip=ili2120'];
const stateChips = ['tiny-usb-touch', 'ft5406', 'st1232', 'cst816s', 'st7123', 'ili2130', ...ilitek];
const firmwareChips = [...stateChips, 'gt911', 'cst328'];
const polledToo = (commands: string[]) => commands.flatMap((command) => [command, `${command} poll`]);

const tap = (ms: number, holdMs = 80) => `${ms} touch 0:100,200\n${ms + holdMs} touch\n`;
const taps = (count: number, gapMs: number) =>
  Array.from({ length: count }, (_, index) => tap((index + 1) * gapMs + 7 * index)).join('');
const places = ({ presses }) => presses.map(({ at }) => at.join(' '));
const tapped = (count: number) => Array(count).fill('100,200');
/** Some chips are read at their own pace while they are touched. */
const soonAfter = (ms: number) => expect.toSatisfy((actual) => actual >= ms && actual <= ms + 25);
const codes = ({ warnings }) => warnings.map(({ code }) => code);

describe('an unasked read starts a touch only on evidence', () => {
  test.each(polledToo(firmwareChips))('%s with leftovers gives nothing until it is touched', (panel) => {
    const run = play(panel, `variant leftovers\n${tap(20_000)}`);
    expect([places(run), run.warnings]).toEqual([tapped(1), []]);
    expect(run.presses[0].fromMs).toBeGreaterThanOrEqual(20_000);
  });

  test.each(stateChips)('%s: a bad wire or a lost adapter does not turn leftovers into a finger', (panel) => {
    const faults =
      '500 storm 3000\n6000 stuck low 2000\n9000 unplug 500\n12000 fail 9\n20000 storm 4000\n20500 unplug 2000';
    expect(play(panel, `variant leftovers\n${faults}`).lines).toEqual([]);
  });

  test.each(stateChips)('%s: nor does a reset of its own', (panel) => {
    expect(play(panel, `variant leftovers\n${tap(100)}1000 reset\n9000 end`).presses).toHaveLength(1);
  });

  test.each(['ft5406', 'ili2130'])(
    "%s: leftovers of a reset do not take a lifted finger's place",
    (panel) => {
      const { presses } = play(
        panel,
        'variant leftovers\n10 touch 0:101,101\n101 touch\n101 reset\n9000 end',
      );
      expect(presses).toEqual([{ fromMs: 10, toMs: 101, at: ['101,101'] }]);
    },
  );

  test.each(stateChips)('%s: leftovers that noise at the start vouched for go in a second', (panel) => {
    const [press] = play(panel, 'variant leftovers\n10 storm 1\n9000 end').presses;
    expect(press.toMs).toBeLessThan(1200);
  });

  test.each(polledToo(stateChips))('%s that is blank when idle shows only its taps', (panel) => {
    // To the reference panel, zeros are a finger in the corner.
    for (const quirk of panel === 'tiny-usb-touch poll' ? ['idle-ff'] : ['idle-ff', 'idle-zeros']) {
      const run = play(panel, `variant ${quirk}\n${taps(3, 4000)}20000 end`);
      expect([places(run), run.warnings], quirk).toEqual([tapped(3), []]);
    }
  });

  test.each(firmwareChips)('%s: a finger that is down at the start holds the line, and stays', (panel) => {
    const { presses } = play(panel, 'start touch 0:100,200\n5000 touch');
    expect(presses).toMatchObject([{ fromMs: 0, toMs: soonAfter(5000) }]);
  });

  test.each(stateChips)('%s: such a finger counts once the chip pulses for it', (panel) => {
    const pulses = Array.from({ length: 200 }, (_, i) => `${10 + 10 * i} touch 0:100,200\n`).join('');
    const { presses } = play(panel, `variant pulses\nstart touch 0:100,200\n${pulses}2010 touch`);
    expect(presses).toMatchObject([{ fromMs: 10, at: ['100,200'] }]);
    expect(presses[0].toMs).toBeGreaterThanOrEqual(2010);
  });

  test.each(stateChips)('%s, polled: such a finger counts once it moves', (panel) => {
    const run = play(`${panel} poll`, 'start touch 0:99,200\n500 touch 0:100,200\n5000 touch');
    expect(places(run)).toEqual(tapped(1));
    expect(run.presses[0].toMs).toBeGreaterThanOrEqual(5000);
  });

  test.each(polledToo(firmwareChips))(
    '%s: a finger that lands as soon as the daemon runs counts',
    (command) => {
      const panel = bundled(command);
      const frames = [];
      const hardware = new SimulatedHardware(panel, { onFrame: (frame) => frames.push(frame) });
      const onSettled = () => hardware.chip.touch([{ id: 0, x: 100, y: 200 }]);
      new Daemon({ panel, hardware, clock: hardware.clock, observer: { onSettled } }).start();
      hardware.clock.advance(1000);
      expect(places({ presses: pressesIn(frames) })).toEqual(tapped(1));
    },
  );

  test.each(firmwareChips)('%s: a press whose edge is lost is found by its line', (panel) => {
    const { presses } = play(panel, '100 lose-edges 1\n100 touch 0:100,200\n5000 touch');
    // A chip that keeps its frames must say it once more.
    const fromMs = /gt911|cst328/.test(panel) ? 2505 : 2500;
    expect(presses).toMatchObject([{ fromMs, toMs: soonAfter(5000) }]);
  });

  test.each(['', 'variant dozes\n'])('a tap whose edges are lost is not made up for later: %j', (variant) => {
    const { presses } = play('gt911', `${variant}100 lose-edges 2\n${tap(100)}\n${tap(9000)}`);
    expect(presses).toMatchObject([{ fromMs: expect.toSatisfy((timeMs) => timeMs >= 9000) }]);
  });

  test('a polled chip that dozes, and is blank when idle, gives two taps at one place', () => {
    expect(places(play('ili2130 poll', `variant idle-ff+dozes\n${taps(2, 4000)}`))).toEqual(tapped(2));
  });

  test('a pen line that is stuck down has the converter sampled at its usual rate, not twice that', () => {
    const { hardware, presses } = play('tsc2007', 'variant noisy-z\n22 stuck low 3101\n3000 end');
    // A sample is five conversions, and there is one every 4 ms.
    expect([presses, hardware.adapter.transfers < 3 * 1300]).toEqual([[], true]);
  });

  test("a converter's first sample after a rest is taken once, as by the kernel", () => {
    const transfersFor = (ms) =>
      play('tsc2007', `${ms} touch 0:1000,300\n${ms + 2} touch\n2000 end`).hardware.adapter.transfers;
    expect(transfersFor(1000)).toBe(transfersFor(50));
  });

  test.each(stateChips)('%s: an edge still counts after its read has failed', (panel) => {
    expect(places(play(panel, `variant pulses\n1000 fail 1\n${tap(1000)}`))).toEqual(tapped(1));
  });

  test('a finger that takes the place of another unannounced ends that one, and waits for its edge', () => {
    const steps = '0 touch 0:10,20\n10 lose-edges 1\n10 touch 1:30,40\n500 touch 1:31,40\n600 touch';
    expect(play('ft5406', `variant pulses\n${steps}`).presses).toEqual([
      { fromMs: 0, toMs: 100, at: ['10,20'] },
      { fromMs: 500, toMs: 600, at: ['31,40'] },
    ]);
  });

  test('a polled Goodix does not deliver a tap that it kept through an outage', () => {
    expect(play('gt911 poll', `1000 silent 1000\n${tap(1200)}`).lines).toEqual([]);
  });

  test.each([
    ['a silence', '1000 silent 1000\n1500 reset', 12_100],
    ['none', '2000 reset', 302_100],
  ])("a polled chip's leftovers after a reset and %s are known by sight, or else end", (_, steps, endMs) => {
    const presses = (first) => play('ft5406 poll', `variant leftovers\n${first}${steps}\n310000 end`).presses;
    expect(presses(tap(100))).toHaveLength(1);
    // This finger has replaced them before the first look.
    expect(presses('start touch 0:10,20\n100 touch\n')[0].toMs).toBeLessThan(endMs);
  });
});

describe('looking after a chip costs no tap', () => {
  test.each([...polledToo(firmwareChips), 'ft5406 reset=6', 'cst816s reset=6'])(
    '%s that dozes gives 40 taps of 40, and no warning',
    (panel) => {
      const run = play(panel, `variant dozes+pulses\n${taps(40, 6100)}`, { timed: true });
      expect([places(run), run.warnings]).toEqual([tapped(40), []]);
      expect(run.log.filter(({ message }) => /asleep/.test(message)).length).toBeLessThan(2);
    },
  );

  test.each(firmwareChips)('%s that is asleep at the start gives the tap that wakes it', (panel) => {
    for (const variant of ['asleep', 'asleep+pulses']) {
      const run = play(panel, `variant ${variant}\n${taps(3, 5300)}`);
      expect([places(run), codes(run)], variant).toEqual([tapped(3), ['chip-silent']]);
    }
  });

  test.each(firmwareChips)('%s that takes 40 ms to wake gives its tap', (panel) => {
    const run = play(panel, `variant pulses\n1000 silent 8040\n${tap(9000)}`);
    expect([places(run), run.warnings]).toEqual([tapped(1), []]);
  });

  test.each(polledToo(firmwareChips))('%s whose first reply after a rest is odd is left alone', (panel) => {
    // The odd reply falls to a tap, or to whatever looks at the chip first.
    for (const variant of ['groggy', 'garbled']) {
      const run = play(panel, `variant ${variant}\n${tap(12_100)}${tap(40_000)}60000 end`);
      expect([places(run), run.warnings], variant).toEqual([tapped(2), []]);
    }
  });

  test.each(firmwareChips)('%s that pulses its line while idle is not blamed on the wire', (panel) => {
    const run = play(panel, `variant chatters\n${taps(10, 1000)}`);
    expect([places(run), run.warnings]).toEqual([tapped(10), []]);
    expect(run.hardware.adapter.transfers).toBeLessThan(1700);
  });

  test('a storm is still told from that on a slow bus', () => {
    expect(codes(play('ft5406', '0 storm 3000', { timed: true }))).toEqual(['line-storm']);
  });

  test('a storm during recovery brings only a few attempts a second', () => {
    const { hardware } = play('tiny-usb-touch', 'start silent 10000\n0 storm 10000\n10000 end');
    expect(hardware.adapter.transfers).toBeLessThan(120);
  });

  test('a line that is held before a long touch and after it is not stuck', () => {
    const steps = '0 touch\n0 touch 0:0,0\n987 touch 0:0,0\n989 touch\n990 touch\n3000 end';
    expect(codes(play('ili251x reset=6', `variant tears\n${steps}`))).toEqual([]);
  });

  test('a set-up of many steps ends within the tap that woke the chip', () => {
    const run = play('ili2130', `variant garbled+asleep\n${tap(1, 100)}3000 end`, { timed: true });
    expect(places(run)).toEqual(tapped(1));
  });

  test('a chip that calls and then does not answer is a fault', () => {
    expect(codes(play('ft5406', `1000 silent 2000\n${tap(1500)}`))).toEqual([
      'transfer-failed',
      'chip-silent',
    ]);
  });

  test('a chip that lost its set-up in its sleep has it back soon after it wakes', () => {
    const { warnings } = play('cst816s', `variant dozes\n3000 silent 5000\n4000 reset\n${tap(9000)}9500 end`);
    expect(warnings).toMatchObject([{ message: 'the chip has lost its set-up' }]);
  });
});

test.each([
  ['ft5406 poll', 'idle-ff'],
  ['tsc2007 poll', 'noisy-z'],
])('%s that ends a touch with nonsense (%s) gives the taps that long-press holds back', (panel, quirk) => {
  expect(places(play(`${panel} long-press=500`, `variant ${quirk}\n${taps(5, 1000)}`))).toEqual(tapped(5));
});

test('blank frames that fail their check end a touch as soon as other blank ones do', () => {
  const steps = `0 touch 0:100,200\n50 registers : ${'ff '.repeat(43)}\n50 interrupt\n2000 end`;
  expect(play('ili251x chip=ili2117', steps).presses).toEqual([{ fromMs: 0, toMs: 80, at: ['100,200'] }]);
});

test('a chip that had rested before its set-up has its odd reply read again', () => {
  const steps = `variant garbled\n6000 fail 3\n${tap(12_300)}`;
  expect(places(play('ili251x chip=ili210x sizex=2048 sizey=2048', steps))).toEqual(tapped(1));
});

describe('a finger that is held stays down', () => {
  test.each(polledToo([...firmwareChips, 'tsc2007']))('%s, for a minute', (panel) => {
    const { presses } = play(panel, tap(100, 60_000));
    expect(presses).toHaveLength(1);
    expect(presses[0].toMs).toBeGreaterThanOrEqual(60_100);
  });

  test.each([
    ['its edge is lost', '5000 lose-edges 1\n5000 touch', 5100],
    ['its frame is junk', '5000 touch\n5000 registers 814e: 8f', 6100],
    ['the chip resets', '5000 touch\n5000 reset', 6100],
    ['noise takes its place', '5000 touch\n5000 junk 1', 6100],
  ])('on a chip that reports only movement, a lift is found when %s', (_, steps, byMs) => {
    const { presses } = play('gt911', `variant still\n0 touch 0:100,200\n${steps}\n9000 end`);
    expect(presses).toHaveLength(1);
    expect(presses[0].toMs).toBeGreaterThanOrEqual(5000);
    expect(presses[0].toMs).toBeLessThanOrEqual(byMs);
  });

  test('and when our acknowledgement has wiped it from a described chip', () => {
    const panel = panelWith('touchlay,register-map', gt911Map);
    const { presses } = play(panel, 'variant tears\n0 touch 0:100,200\n1 touch\n9000 end', { timed: true });
    expect(presses).toMatchObject([{ toMs: expect.toSatisfy((ms) => ms < 1200) }]);
  });

  test('and after five minutes when it leaves no trace at all', () => {
    const steps = 'variant still\n0 touch 0:100,200\n400000 end';
    expect(play('gt911', steps).presses).toMatchObject([{ toMs: 300_000 }]);
  });
});

describe('the overlay', () => {
  test.each([
    ['reset line', 'ft5406 reset=6', (panel) => panel.pins['reset-gpios'], 6],
    ['interrupt', 'ft5406', (panel) => panel.interrupt, 27],
    ['pen line', 'tsc2007 poll', (panel) => panel.pins.gpios, 27],
  ])(
    'may have an optional %s, which gives one warning if it cannot be had',
    (_, command, wiringOf, offset) => {
      const panel = bundled(command);
      wiringOf(panel).optional = true;
      const run = play(panel, `${tap(100)}1000 unplug 20000\n${tap(25_000)}`, {
        prepare: (hardware) => hardware.heldLines.add(`simulated gpio line ${offset}`),
      });
      expect([places(run), codes(run)]).toEqual([
        tapped(2),
        [expect.stringContaining('line'), 'adapter-absent'],
      ]);
      expect(run.warnings[0].message).toContain(`line ${offset} is in use`);
    },
  );

  test.each(['gt911', 'ft5406'])('may declare its %s at two addresses', (command) => {
    const panel = { ...bundled(`${command} addr=0x14`), otherAddresses: [0x5d] };
    const run = play(panel, tap(100), { chip: { address: 0x5d } });
    expect([places(run), run.warnings]).toEqual([tapped(1), []]);
    expect(run.log[0].message).toContain('address 0x5d');
  });

  test('a quirk that the chip cannot have is refused by name', () => {
    expect(() => play('st1232', 'variant dozes+needs-int')).toThrow('this chip has no quirk "needs-int"');
  });
});
