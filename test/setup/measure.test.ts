import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { loadPanel, replay } from '../../src/index.js';
import { Capture } from '../../src/recording/capture.js';
import { openRecording } from '../../src/recording/recording-file.js';
import { LivePanel } from '../../src/setup/live-panel.js';
import { collectScans } from '../../src/setup/measure/live.js';
import { measureScans, withFilters } from '../../src/setup/measure/measure.js';
import { reportMeasurement } from '../../src/setup/measure/report.js';
import { recordedScans } from '../../src/setup/measure/scans.js';
import { sleep } from '../../src/setup/waiting.js';
import { Pipeline } from '../../src/touch/pipeline.js';
import { projectRoot, publicData, scratch, touchlay } from '../support/cli.js';
import { dice } from '../support/descriptions.js';
import { bundled, pressesIn } from '../support/panels.js';
import { Hand, quickHand } from '../support/quick-hand.js';
import { cases } from '../support/slow.js';
import { cleanPanels, readClean, recorded, score, spoil } from './noisy-panels.js';
import { answering, SimulatedPi } from './simulated-pi.js';

const caseFile = (name: string) => join(projectRoot, `test/touch/cases/${name}.touch`);

/** One contact, reported every 10 ms. `place` takes the number of the report. */
function contact(fromMs: number, durationMs: number, place: (report: number) => number[], id = 0) {
  const reports = Array.from({ length: Math.ceil(durationMs / 10) }, (_, report) => {
    const [x, y, pressure] = place(report).map(Math.round);
    return { timeMs: fromMs + 10 * report, id, finger: { id, x, y, pressure } };
  });
  return [...reports, { timeMs: fromMs + durationMs, id, finger: undefined }];
}
const at = (x: number, y: number) => (report: number) => [x + (report % 2), y];
const taps = (fromMs: number, count = 5) =>
  Array.from({ length: count }, (_, n) => contact(fromMs + 400 * n, 90, at(100 + 150 * n, 300)));

function stepsOf(contacts: ReturnType<typeof contact>[]) {
  const down = new Map();
  return contacts
    .flat()
    .sort((a, b) => a.timeMs - b.timeMs)
    .map(({ timeMs, id, finger }) => {
      if (finger) down.set(id, finger);
      else down.delete(id);
      return { timeMs, kind: 'touch', fingers: [...down.values()] };
    });
}

const plainPanel = bundled('evdev sizex=1000 sizey=600');

function measure(contacts, known = {}, panel = plainPanel) {
  return measureScans({ ...recordedScans(panel, { steps: stepsOf(contacts) }), ...known });
}
const handsOff = { handsOff: { fromMs: 0, toMs: 5000 } };

function formatMeasurement(measurement) {
  const ui = answering();
  reportMeasurement(ui, measurement);
  return ui.said;
}

describe('from a recording', () => {
  test.each([
    ['phantom', 'settle=20', { ghosts: 8 }, { pressDelayMs: 20, liftDelayMs: 0 }],
    ['dropouts', 'bridge=20', { dropouts: 3 }, { pressDelayMs: 0, liftDelayMs: 20 }],
    ['broken-stroke', 'bridge=20', { dropouts: 1 }, { pressDelayMs: 0, liftDelayMs: 20 }],
    ['first-sample', 'settle=20', { unsettledLandings: 1 }, { pressDelayMs: 20, liftDelayMs: 0 }],
  ])('%s gets %s, whatever filters the overlay has', (name, cure, faults, delays) => {
    const none = { ghosts: 0, dropouts: 0, spikes: 0, unsettledLandings: 0, lostTouches: 0 };
    for (const overlay of ['evdev', 'evdev settle=50 bridge=50 median=5 debounce=60 threshold=200 idle=1']) {
      expect(measureScans(recordedScans(bundled(overlay), openRecording(caseFile(name))))).toMatchObject({
        parameters: [cure],
        before: { ...none, ...faults },
        after: { ...none, ...delays, dragDelayMs: 0 },
        unmended: [],
      });
    }
  });

  test('ghosts are placed on the output, after the axis settings', () => {
    const spots = (overlay) =>
      measureScans(recordedScans(bundled(overlay), openRecording(caseFile('phantom')))).ghostSpots;
    expect(spots('evdev')).toEqual([{ x: 92, y: 3, count: 8 }]);
    expect(spots('evdev invx swapxy')).toEqual([{ x: 3, y: 8, count: 8 }]);
  });

  test('a good panel needs nothing, though it is flicked, scribbled on and double-tapped', () => {
    const result = measure([
      ...taps(100),
      contact(3000, 60, (n) => [100 + 120 * n, 300]),
      contact(4000, 1000, (n) => [500 + 100 * Math.sin(n / 2), 300]),
      contact(6000, 40, at(500, 300)),
      contact(6105, 40, at(500, 300)),
      contact(7000, 1000, at(200, 200)),
    ]);
    expect(result).toMatchObject({ parameters: [], touches: 10, reportRateHz: 100, suspicions: [] });
    expect(result.before.jitterPercent).toBe(0.05);
    expect(formatMeasurement(result).join('\n')).toContain('This panel needs nothing');
  });

  test.each(['evdev', 'ft5406', 'ft5406 poll'])(
    'a faultless %s needs nothing, however quick the hand',
    (source) => {
      for (let seed = 1; seed <= cases(25); seed++) {
        const hand = quickHand(seed, 2).scribble(2000).wait(200).type(10, true).wait(200).palm();
        const result = measureScans(
          recordedScans(bundled(`${source} sizex=800 sizey=480`), { steps: hand.steps }),
        );
        expect(result, `seed ${seed}`).toMatchObject({ parameters: [], unmended: [], suspicions: [] });
      }
    },
  );

  test.each(['clean-scribble', 'fling-then-tap', 'two-taps', 'swipe-through-mask'])(
    '%s needs nothing',
    (name) => {
      const result = measureScans(recordedScans(bundled('evdev'), openRecording(caseFile(name))));
      expect(result).toMatchObject({ parameters: [], unmended: [], suspicions: [] });
    },
  );

  test("a contact on a fling's way is a dropout only if it flies on", () => {
    const after = (step) => [
      contact(100, 100, (n) => [100 + 30 * n, 300]),
      contact(220, 80, (n) => [460 + step * n, 300]),
    ];
    expect([measure(after(30)).before.dropouts, measure(after(0)).before.dropouts]).toEqual([1, 0]);
  });

  test('the bridge that is advised for a quick typist leaves each key a press of its own', () => {
    const { steps } = new Hand(3).brokenTap(20, 60).wait(300).type(100);
    const { parameters, after } = measureScans(recordedScans(plainPanel, { steps }));
    expect([parameters, after.lostTouches, after.liftDelayMs]).toEqual([['bridge=30'], 0, 30]);
    expect(
      pressesIn(replay(bundled(`evdev sizex=1000 sizey=600 ${parameters}`), { steps }).frames),
    ).toHaveLength(101);
  });

  test('a filter is not said to cost nothing because no drag was seen', () => {
    const spiky = (n) => [500, n % 24 === 10 ? 450 : 300 + (n % 2)];
    expect(measure([contact(100, 1000, spiky)])).toMatchObject({
      parameters: ['median=3'],
      after: { dragDelayMs: 10 },
    });
  });

  test('a week under one finger is not played repeat by repeat', () => {
    const repeat = vi.spyOn(Pipeline.prototype, 'repeat');
    const result = measureScans(recordedScans(bundled('evdev'), openRecording(caseFile('weekhold'))));
    expect(result.parameters).toEqual(['smoothing=5000']);
    expect(repeat.mock.calls.length).toBeLessThan(300);
  });

  test('an axis that is dead or stuck is named as the chip has it, but a row of two taps is not', () => {
    const dead = openRecording(caseFile('dead-axis').replace('.touch', '.txt')).original();
    expect(measureScans(recordedScans(bundled('evdev swapxy'), dead)).suspicions).toEqual([
      expect.stringMatching(/Y never changes: it stays at 4095.*wires Y\+ and Y-/),
    ]);
    const column = (count) =>
      [...Array(count).keys()].map((n) => contact(400 * n, 90, at(300, 50 + 150 * n)));
    expect(measure(column(4)).suspicions).toEqual([expect.stringContaining('X never changes')]);
    expect(measure(column(2)).suspicions).toEqual([]);
    expect(measure([contact(0, 90, at(9, 9))], { holding: { fromMs: 0, toMs: 99 } }).suspicions).toEqual([
      expect.stringContaining('X and Y never change'),
    ]);
  });

  test('with no touch at all, the panel is not called good', () => {
    const text = formatMeasurement(measure([])).join('\n');
    expect(text).toContain('No real touch was seen');
    expect(text).not.toContain('needs nothing');
  });

  test('the waits are the least that mend it, and leave a dropout a little room', () => {
    const broken = (gapMs) => [contact(100, 200, at(500, 300)), contact(300 + gapMs, 200, at(500, 300))];
    expect([5, 19, 29, 38, 55, 60].map((gapMs) => measure(broken(gapMs)).parameters.join())).toEqual([
      ...['bridge=20', 'bridge=30', 'bridge=40', 'bridge=40', 'bridge=60', ''],
    ]);
    const ghost = (ms) => measure([contact(100, ms, at(900, 50)), ...taps(1000)]).parameters.join();
    expect([19, 20, 29, 30].map(ghost)).toEqual(['settle=20', 'settle=30', 'settle=30', '']);
  });

  test('a ghost that flickers is dropped, and not bridged into a tap', () => {
    const flicker = [0, 20, 40, 60].map((ms) => contact(100 + ms, 2, at(900, 50)));
    expect(measure(flicker)).toMatchObject({ parameters: ['settle=20'], before: { ghosts: 4, dropouts: 0 } });
  });

  test('so is one whose pieces add up to the length of a tap, but not a finger that flickers', () => {
    const burst = (onMs, offMs, place = (_: number) => at(900, 50)) =>
      [0, 1, 2, 3, 4].map((n) => contact(100 + n * (onMs + offMs), onMs, place(n)));
    for (const known of [{}, handsOff]) {
      for (const ghost of [burst(10, 10), burst(10, 20), burst(18, 50)]) {
        expect(measure(ghost, known)).toMatchObject({ parameters: ['settle=20'], before: { ghosts: 5 } });
      }
    }
    const fingers = [
      measure(burst(25, 10)),
      measure(burst(10, 10, (n) => at(500 + 20 * n, 300))),
      measure(burst(10, 10), { holding: { fromMs: 0, toMs: 5000 } }),
    ];
    for (const finger of fingers) expect(finger).toMatchObject({ parameters: ['bridge=20'], touches: 1 });
  });

  test('a finger that lands badly after a dropout is still one touch', () => {
    const landing = (n) => [500, n === 0 ? 100 : 300];
    expect(measure([contact(100, 200, landing), contact(310, 200, landing)])).toMatchObject({
      touches: 1,
      parameters: ['settle=20', 'bridge=30'],
      before: { dropouts: 1, unsettledLandings: 1, ghosts: 0 },
      after: { dropouts: 0, unsettledLandings: 0, lostTouches: 0 },
    });
  });

  test('a landing that creeps into place gets a longer settle', () => {
    const creeping = contact(100, 200, (n) => [500, 400 - ([300, 150, 70][n] ?? 0)]);
    expect(measure([creeping]).parameters).toEqual(['settle=40']);
  });

  test.each([
    ['one sample', (n) => n % 20 === 10, 'median=3', 10],
    ['two samples', (n) => n % 20 === 10 || n % 20 === 11, 'median=5', 20],
    ['the last sample', (n) => n === 99, 'median=3', 10],
  ])('spikes of %s get a median, and its lag is told', (_, isSpike, cure, dragDelayMs) => {
    const drag = contact(100, 1000, (n) => [100 + 5 * n, isSpike(n) ? 450 : 300]);
    expect(measure([drag])).toMatchObject({ parameters: [cure], after: { spikes: 0, dragDelayMs } });
  });

  test('one spike in a long recording is told of, but is not worth a median', () => {
    const result = measure([contact(100, 6000, (n) => [100 + n, n === 300 ? 450 : 300])]);
    expect(result).toMatchObject({ parameters: [], before: { spikes: 1 }, unmended: [] });
    expect(result.notes[0]).toContain('too few');
  });

  test('jitter gets the lightest smoothing that steadies it', () => {
    const random = dice(1);
    const shaky = (size) =>
      contact(100, 3000, () => [500, 300].map((centre) => centre + size * (random.fraction() - 0.5)));
    const [slight, heavy] = [measure([shaky(6)]), measure([shaky(12)])];
    expect([slight.parameters, heavy.parameters]).toEqual([['smoothing=5000'], ['smoothing=2000']]);
    expect(heavy.before.jitterPercent).toBeCloseTo(1.2 / Math.sqrt(6), 1);
    expect(heavy.after.jitterPercent).toBeLessThan(0.15);
  });

  test('a contact that the recording cuts short is no ghost', () => {
    const steps = [...stepsOf([contact(100, 90, at(500, 300))]).slice(0, 1), { timeMs: 105, kind: 'end' }];
    expect(measureScans(recordedScans(bundled('evdev'), { steps })).before.ghosts).toBe(0);
  });

  test('long contacts at one place are only suspected, unless nobody was there', () => {
    const phantom = [1, 2, 3, 4].map((n) => contact(1000 * n, 100, () => [900, 60]));
    expect(measure(phantom)).toMatchObject({
      parameters: [],
      suspicions: [expect.stringContaining('mask="88 6 93 14"')],
    });
    expect(measure(phantom, handsOff)).toMatchObject({
      parameters: ['mask=88 6 93 14'],
      after: { ghosts: 0 },
    });
  });

  test('no mask is laid where a real touch landed, and no settle outlasts one', () => {
    const phantom = [1, 2].map((n) => contact(1000 * n, 100, at(900, 60)));
    expect(measure([...phantom, contact(6000, 90, at(905, 60))], handsOff)).toMatchObject({
      parameters: [],
      unmended: ['ghosts'],
    });
    const brief = [contact(1000, 35, at(900, 60)), contact(6000, 35, at(200, 200))];
    expect(measure(brief, handsOff)).toMatchObject({ parameters: [], unmended: ['ghosts'] });
  });

  test('long ghosts that are light get a threshold, which costs no delay', () => {
    const ghosts = [1, 2, 3].map((n) => contact(1000 * n, 100, () => [1000 * n, 500, 100]));
    const result = measure(
      [...ghosts, contact(6000, 200, () => [2000, 2000, 2000])],
      handsOff,
      bundled('tsc2007'),
    );
    expect(result).toMatchObject({
      parameters: [expect.stringMatching(/^threshold=/)],
      after: { ghosts: 0, lostTouches: 0, pressDelayMs: 0 },
    });
  });

  test('the masks that are there already stay, once each', () => {
    const { touch } = loadPanel('evdev', ['mask=0 0 5 5', 'median=3']);
    const masks = [...touch.masks, { left: 90, top: 0, right: 100, bottom: 5 }];
    expect(withFilters(touch, { masks: masks.toReversed() })).toEqual({ ...touch, masks });
  });

  test('whatever the contacts, the advice is accepted, loses no touch, and does what is said of it', () => {
    const one = fc.tuple(
      fc.integer({ min: 1, max: 150 }),
      fc.integer({ min: 1, max: 120 }),
      fc.nat(9),
      fc.nat(1),
    );
    const property = fc.property(fc.array(one, { maxLength: 10 }), (list) => {
      const endsMs = [100, 100];
      const contacts = list.map(([gapMs, durationMs, place, id]) => {
        endsMs[id] += gapMs + durationMs;
        return contact(endsMs[id] - durationMs, durationMs, at(300 + 15 * place, 100 + 300 * id), id);
      });
      const { parameters, touches, after } = measure(contacts);
      const { frames } = replay(loadPanel('evdev', ['sizex=1000', 'sizey=600', ...parameters]), {
        steps: stepsOf(contacts),
      });
      const presses = frames
        .flatMap(({ events }) => events)
        .filter(({ code, value }) => code === 0x39 && value >= 0);
      expect([after.lostTouches, presses.length]).toEqual([0, touches + after.ghosts + after.dropouts]);
    });
    fc.assert(property, { numRuns: 40, seed: 19 });
  });

  test("a chip's capture is judged as the chip was", async () => {
    const pi = new SimulatedPi('gt911');
    const capture = new Capture(pi.hardware, pi.clock);
    const panel = bundled('gt911 settle=40');
    const live = new LivePanel({ ...pi, hardware: capture.hardware }, panel, {
      observer: capture.observer,
    });
    const { daemon } = live;
    await pi.finish(live.start());
    act(pi, [contact(100, 10, at(400, 50)), contact(500, 90, at(100, 100))]);
    await pi.finish(sleep(pi, 1000));
    daemon.stop();
    const result = measureScans(recordedScans(panel, { ...capture.header(), steps: capture.takeSteps() }));
    expect(result).toMatchObject({ touches: 1, parameters: ['settle=20'], before: { ghosts: 1 } });
  });
});

describe.skipIf(!existsSync(publicData))('real panels', () => {
  test.each(Object.keys(cleanPanels))('the clean recordings of the %s need nothing', (panel) => {
    for (const files of cleanPanels[panel]) {
      const result = measureScans(recordedScans(bundled('evdev'), readClean(files)));
      expect(result).toMatchObject({ parameters: [], unmended: [], suspicions: [] });
      expect(result.touches).toBeGreaterThan(0);
    }
  });

  test.each(['EDT EP0430M09', 'Atmel maXTouch'])('faults that are put into the %s are mended', (panel) => {
    const noisy = spoil(recorded(panel, 2), 3);
    const { parameters } = measureScans(recordedScans(bundled('evdev'), noisy.recording));
    const [before, after] = [[], parameters].map((filters) =>
      score(noisy, replay(loadPanel('evdev', filters), noisy.recording).frames),
    );
    expect(Math.min(before.ghosts, before.split, before.misplaced)).toBeGreaterThan(0);
    expect(after).toMatchObject({ ghosts: 0, lost: 0, split: 0, joined: 0, misplaced: 0, staleSamples: 0 });
    expect(Math.max(after.pressDelayMs, after.liftDelayMs)).toBeLessThanOrEqual(40);
  });
});

function act(pi: SimulatedPi, contacts) {
  for (const { timeMs, fingers } of stepsOf(contacts))
    pi.after(timeMs, () => pi.hardware.chip.touch(fingers));
}

describe('live', () => {
  const goodHand = {
    'hands off': [],
    taps: taps(4000),
    hold: [contact(2000, 3000, at(400, 200))],
    drags: [contact(4000, 1000, (n) => [50 + 7 * n, 200])],
  };

  async function session(hand, overlay = 'ft5406', pi = new SimulatedPi('ft5406')) {
    const say = (line) => act(pi, hand[line.slice(0, 13).trim()] ?? []);
    Object.assign(pi.ui, { say, waitMs: 60_000 });
    const scans = await pi.finish(collectScans(pi, bundled(overlay)));
    expect([pi.hardware.inputs, pi.hardware.heldLines.size]).toEqual([[], 0]);
    return measureScans(scans);
  }

  test('a good panel needs nothing, after about a minute', async () => {
    const pi = new SimulatedPi('ft5406');
    expect(await session(goodHand, 'ft5406', pi)).toMatchObject({
      parameters: [],
      touches: 7,
      reportRateHz: 100,
    });
    expect(pi.clock.now() / 1000).toBeCloseTo(64, 0);
  });

  test('what the user was told to do shows longer ghosts and dropouts than a recording can', async () => {
    const hand = {
      ...goodHand,
      'hands off': [5000, 18_000].map((ms) => contact(ms, 200, at(780, 20))),
      hold: [contact(2000, 2000, at(400, 200)), contact(4072, 1000, at(400, 200))],
    };
    expect(await session(hand, 'ft5406 bridge=200')).toMatchObject({
      parameters: ['mask=95 0 100 8', 'bridge=80'],
      before: { ghosts: 2, dropouts: 1 },
      after: { ghosts: 0, dropouts: 0 },
    });
  });

  test('it gives up if nobody comes, and leaves no timer behind when it is interrupted', async () => {
    await expect(session({})).rejects.toThrow('no touch came in 60 seconds');
    const pi = new SimulatedPi('ft5406');
    pi.after(5000, pi.ui.cancel);
    await expect(session({}, 'ft5406', pi)).rejects.toMatchObject({ code: 'cancelled' });
    expect(pi.clock.nextDeadlineMs).toBe(Number.POSITIVE_INFINITY);
  });
});

describe('the command', () => {
  test('prints JSON alone, draws both, and saves beside what the settings had', () => {
    const cwd = scratch({ 'panel.conf': '# Mine\ndtoverlay=evdev\ndtparam=median=3\n' });
    const flags = '--settings panel.conf --json --save --svg both.svg'.split(' ');
    const { status, stdout } = touchlay(['measure', '--from', caseFile('dropouts'), ...flags], { cwd });
    expect([status, JSON.parse(stdout).parameters]).toEqual([0, ['bridge=20']]);
    expect(readFileSync(join(cwd, 'panel.conf'), 'utf8')).toMatch(/^# Mine\n.*median=3.*bridge=20/s);
    expect(readFileSync(join(cwd, 'both.svg'), 'utf8')).toMatch(
      /Before: .* 4 touches.*With bridge=20: .* 1 touches/s,
    );

    expect(touchlay(['measure', '--from', caseFile('dropouts'), ...flags], { cwd }).status).toBe(0);
    expect(readdirSync(cwd).filter((name) => name.includes('.bak'))).toEqual(['panel.conf.bak']);
  });

  test.each([['--save'], ['-o', 'copy.dtbo'], ['-o', 'copy.dts']])(
    '%s keeps a mask with fractions',
    (...flags) => {
      const overlay = readFileSync(caseFile('decimal-mask').replace('.touch', '.dts'), 'utf8');
      const cwd = scratch({ 'panel.dts': overlay });
      expect(
        touchlay(['measure', 'panel.dts', '--from', caseFile('dropouts'), ...flags], { cwd }).status,
      ).toBe(0);
      expect(loadPanel(join(cwd, flags[1] ?? 'panel.dts')).touch).toMatchObject({
        bridgeMs: 20,
        masks: [{ left: 0, top: 0, right: 10.5, bottom: 5.5 }],
      });
    },
  );

  test.each([
    ['measure --from night.touch --svg ./night.touch', /is the recording itself/],
    ['measure --from night.touch -o night.touch', /is the recording itself/],
    ['replay evdev night.touch --svg night.touch', /is the recording itself/],
    ['measure night.touch', /looks like a recording.*measure --from night.touch/s],
  ])('%s is refused, and the recording stays', (line, message) => {
    const text = readFileSync(caseFile('phantom'), 'utf8');
    const cwd = scratch({ 'night.touch': text });
    expect(touchlay(line.split(' '), { cwd })).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });
    expect(readFileSync(join(cwd, 'night.touch'), 'utf8')).toBe(text);
  });

  test("prints its report, with evdev for a kernel's device", () => {
    const { stdout } = touchlay(['measure', '--from', caseFile('phantom')]);
    expect(stdout).toBe(`  Real touches        0
  Report rate         unknown
  Longest ghost       1 ms
  Ghosts land         8 at 92%,3% (across, down)

                      Before   After
  Ghosts              8        0
  Dropouts            0        0
  Spikes              0        0
  Unsettled landings  0        0
  Jitter              unknown  unknown
  Real touches lost   0        0
  Delay of a press    0 ms     20 ms
  Delay of a lift     0 ms     0 ms
  Delay in a drag     0 ms     0 ms

Recommended: settle=20

- A recording does not say when a hand was there. A ghost of 30 ms or more passes for a tap, and a dropout of 60 ms or more for a lift.
- No real touch was seen, so nothing is known of dropouts, spikes, landings or jitter, nor of how brief a real tap is here.

To run it:   touchlay run evdev settle=20
To keep it:  dtoverlay=evdev,settle=20
`);
  });
});
