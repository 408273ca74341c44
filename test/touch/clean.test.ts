import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatStatus, loadPanel, loadRecording, replay } from '../../src/index.js';
import { Geometry } from '../../src/touch/geometry.js';
import { Pipeline } from '../../src/touch/pipeline.js';
import { NEVER, Scan } from '../../src/touch/scan.js';
import { SimulatedKiosk, sources } from '../kiosk/simulated-kiosk.js';
import { play, pressesIn, spell } from '../support/panels.js';

function playCase(name: string, ...parameters: string[]) {
  const buttons = [];
  const recording = loadRecording(fileURLToPath(new URL(`cases/${name}.touch`, import.meta.url)));
  const onButtons = (frame) => buttons.push(spell(frame));
  const { frames, status } = replay(loadPanel('evdev', parameters), recording, { onButtons });
  const rightClicks = buttons.filter((line) => line === 'BTN_RIGHT 1').length;
  return { frames, presses: pressesIn(frames), status: formatStatus(status), rightClicks };
}

describe('what bad panels send', () => {
  test.each([
    [['settle=20'], '8 dropped by settle'],
    [['settle=20', 'bridge=60'], '8 dropped by settle'],
    [['mask=90 0 100 5'], '8 dropped by mask'],
  ])('a tap of 1 ms every 13 s gives no event under %j', (parameters, count) => {
    expect(playCase('phantom').presses).toHaveLength(8);
    expect(playCase('phantom', ...parameters)).toMatchObject({
      frames: [],
      status: expect.stringContaining(count),
    });
  });

  test('a held finger that drops out is one touch, and one right click', () => {
    expect(playCase('dropouts').presses).toHaveLength(4);
    const { presses, status } = playCase('dropouts', 'bridge=30');
    expect(presses).toMatchObject([{ fromMs: 100, toMs: 690 + 30 }]);
    expect(status).toContain('3 gaps closed by bridge');
    expect(playCase('dropouts', 'bridge=30', 'long-press=400')).toMatchObject({
      presses: [],
      rightClicks: 1,
    });
  });

  test('a broken stroke is one', () => {
    expect(playCase('broken-stroke', 'bridge=30').presses).toEqual([
      { fromMs: 100, toMs: 440, at: ['100,100', '200,100', '220,100', '400,100'] },
    ]);
  });

  test('a press lands where the finger has settled', () => {
    const { presses } = playCase('first-sample', 'settle=20');
    expect(presses).toMatchObject([{ fromMs: 120, toMs: 180 }]);
    for (const place of presses[0].at) expect(place).toMatch(/^200[04],330[012]$/);
  });
});

describe.each([
  ['evdev', ''],
  ['ft5406', ''],
  ['gt911', 'variant still\n'],
])('on %s', (source, header) => {
  const run = (parameters, ...steps) =>
    play(`${source} sizex=800 sizey=480 ${parameters}`, header + steps.join('\n'));
  const places = ({ presses }) => presses.map(({ at }) => at.join(' '));

  test('settle presses a finger that sends nothing more, and delays no lift', () => {
    expect(run('settle=30', '100 touch 0:10,20', '180 touch').presses).toEqual([
      { fromMs: 130, toMs: 180, at: ['10,20'] },
    ]);
  });

  test('settle drops a ghost beside a finger, which goes on without delay', () => {
    const steps = ['0 touch 0:10,20', '50 touch 0:11,20 1:500,400', '60 touch 0:12,20', '90 touch'];
    const result = run('settle=30', ...steps);
    expect([places(result), result.times]).toEqual([['10,20 11,20 12,20'], [30, 50, 60, 90]]);
  });

  test('bridge acts before settle: flickers add up to a touch', () => {
    const steps = ['0 touch 0:10,20', '20 touch', '40 touch 1:11,20', '60 touch'];
    expect(run('settle=30 bridge=30', ...steps).presses).toEqual([{ fromMs: 40, toMs: 90, at: ['11,20'] }]);
    expect(run('settle=30', ...steps).presses).toEqual([]);
  });

  test('bridge follows a fast finger, but not to where it was not heading', () => {
    const swipe = [100, 140, 180, 220].map((x, i) => `${10 * i} touch 0:${x},100`).concat('40 touch');
    const ids = (place) =>
      run('bridge=60', ...swipe, `80 touch 0:${place}`, '99 touch')
        .lines.join()
        .match(/_ID \d/g);
    expect([ids('420,110'), ids('220,300'), ids('20,100')].map(({ length }) => length)).toEqual([1, 2, 2]);
  });

  test('bridge joins neither two taps nor two fingers', () => {
    const taps = ['0 touch 0:10,20', '80 touch', '205 touch 0:10,20', '290 touch'];
    expect(run('bridge=60', ...taps).presses).toHaveLength(2);
    const pair = ['0 touch 0:10,20', '50 touch 0:10,20 1:15,20', '60 touch 1:15,20', '200 touch'];
    expect(
      run('bridge=60 settle=30', ...pair)
        .lines.join()
        .match(/_ID \d/g),
    ).toHaveLength(2);
  });

  test('fingers drops a further contact until it lifts, but not one that follows a lift', () => {
    const steps = ['0 touch 0:10,20', '50 touch 0:10,20 1:500,400', '99 touch 1:501,400', '150 touch'];
    expect(places(run('fingers=1', ...steps))).toEqual(['10,20']);
    const taps = ['0 touch 0:10,20', '80 touch', '90 touch 0:500,400', '170 touch'];
    expect(places(run('fingers=1 bridge=60', ...taps))).toEqual(['10,20', '500,400']);
  });

  test('max-hold lifts a contact that stays, until it moves', () => {
    const steps = [
      '0 touch 0:100,20',
      '900 touch 0:102,21',
      '3000 touch 0:101,20',
      '4000 touch 0:200,20',
      '4100 touch',
    ];
    expect(run('max-hold=2', ...steps).presses).toMatchObject([
      { fromMs: 0, toMs: 2000 },
      { fromMs: 4000, toMs: 4100 },
    ]);
  });
});

test('a mask lies on the output, and a stroke may pass through it', () => {
  const panel = loadPanel('ft5406', ['rotate=90', 'mask=0 0 10 100 50 50 60 60']);
  const at = (steps) => play(panel, `${steps}\n90 touch`).presses.flatMap((press) => press.at);
  expect(at('0 touch 0:400,470\n50 touch 0:400,200')).toEqual([]);
  expect(at('0 touch 0:440,215')).toEqual([]);
  expect(at('0 touch 0:400,100\n50 touch 0:400,470')).toEqual(['379,400', '9,400']);
});

test('on a panel of one finger, a tap elsewhere during a held-back lift is a second tap', () => {
  const steps = '0 touch 0:1000,1000\n80 touch\n110 touch 0:3000,3000\n200 touch';
  const { presses } = play('tsc2007 fuzzx=0 fuzzy=0 bridge=60', steps);
  expect(presses.map(({ at }) => at)).toEqual([['1000,1000'], ['3000,3000']]);
});

describe.each(sources)('in a kiosk on %s', (source) => {
  test.each(['settle=30', 'fingers=1 settle=30 bridge=30'])(
    'ghosts under %s leave the display dark',
    (rules) => {
      const kiosk = new SimulatedKiosk(`idle=5 ${rules}`, source);
      const lit = [1, 2, 3, 4].map(() => kiosk.wait(2000).touch([700, 10]).touch().isLit);
      expect([lit, kiosk.take()]).toEqual([[true, true, false, false], []]);
    },
  );

  test('a contact that never ends does not keep the display lit under max-hold', () => {
    expect(new SimulatedKiosk('idle=5 max-hold=2', source).touch([10, 20]).wait(7500).isLit).toBe(false);
  });

  test('a fault lifts at once what bridge holds, and drops what settle holds', () => {
    const kiosk = new SimulatedKiosk('settle=30 bridge=200', source).tap(10, 20).touch([500, 400]);
    expect(kiosk.unplug(100).wait(1).take()).toEqual(['10,20', 'up']);
  });
});

describe('any contacts under any rules', () => {
  const profile = { name: 'panel', slots: 3, x: { max: 99 }, y: { max: 99 } };
  const axis = { inverted: false };
  const rules = fc.record(
    {
      settleMs: fc.integer({ min: 1, max: 40 }),
      bridgeMs: fc.integer({ min: 1, max: 60 }),
      maxFingers: fc.integer({ min: 1, max: 3 }),
      maxHoldMs: fc.constant(100),
      masks: fc.constant([{ left: 0, top: 0, right: 3, bottom: 100 }]),
    },
    { requiredKeys: [] },
  );
  const contact = fc.record({ id: fc.nat(2), x: fc.oneof(fc.nat(8), fc.nat(99)), isNew: fc.boolean() });
  const frames = fc.array(fc.tuple(fc.nat(30), fc.uniqueArray(contact, { selector: ({ id }) => id })), {
    maxLength: 40,
    size: 'max',
  });

  test('come out in valid slots, within the limit, at places that were sent, and all lift', () => {
    fc.assert(
      fc.property(rules, frames, (chosen, steps) => {
        const settings = { x: axis, y: axis, swapped: false, ...chosen };
        const pipeline = new Pipeline(profile, settings, new Geometry(profile, settings));
        const sent = new Set();
        const inspect = () => {
          const touches = pipeline.accepted.touches();
          const slots = new Set(touches.map(({ id }) => id).filter((id) => id >= 0 && id < 3));
          const isSound = slots.size === touches.length && touches.every(({ x }) => sent.has(x));
          expect(isSound && touches.length <= (chosen.maxFingers ?? 3)).toBe(true);
        };
        const wait = (untilMs) => {
          for (let repeats = 0; pipeline.dueMs <= untilMs; repeats++) {
            expect(repeats).toBeLessThan(30);
            pipeline.repeat(pipeline.dueMs);
            inspect();
          }
        };
        let timeMs = 0;
        for (const [gapMs, contacts] of [...steps, [1, []]]) {
          timeMs += gapMs;
          wait(timeMs);
          const scan = new Scan();
          for (const { id, x, isNew } of contacts) {
            sent.add(x);
            scan.add(id, x, 50).isNew = isNew;
          }
          pipeline.process(scan, timeMs);
          inspect();
        }
        wait(timeMs + (chosen.bridgeMs ?? 0));
        expect([pipeline.accepted.hasTouch, pipeline.dueMs]).toEqual([false, NEVER]);
      }),
      { numRuns: 300 },
    );
  });
});
