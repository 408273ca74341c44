// Bytes that real chips gave, and the CST816S parts that report nothing but gestures.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import {
  Daemon,
  formatRecording,
  loadPanel,
  parseRecording,
  replay,
  SimulatedHardware,
} from '../../src/index.js';
import { Capture } from '../../src/recording/capture.js';
import { Player } from '../../src/simulation/player.js';
import { bundled, play, pressesIn, recordingOf, spell } from '../support/panels.js';
import { publicData } from '../support/paths.js';

const pathOf = (name: string) => fileURLToPath(new URL(`cases/${name}`, import.meta.url));
const stepsIn = (path: string) => readFileSync(path, 'utf8').replace(/^.*\n/, '');
const playCase = (panel, name: string) => play(panel, stepsIn(pathOf(`cst816s-${name}.touch`)));
const places = ({ presses }) => presses.map(({ at }) => at.join(' '));

describe.skipIf(!existsSync(join(publicData, 'captures')))('bytes logged from real chips', () => {
  test.each([
    ['cst816s-pinedio-taps', 'cst816s', '222,23 219,217 34,219 24,24 118,141'],
    ['gt917s-pinephone', 'gt911 sizex=720 sizey=1440', '658,1369 281,742 641,51 15,1394'],
  ])('%s gives all its taps', (name, panel, taps) => {
    const run = play(panel, stepsIn(join(publicData, `captures/${name}.touch`)));
    expect([places(run).join(' '), run.warnings]).toEqual([taps, []]);
  });
});

describe('a CST816S that reports gestures', () => {
  const withKeys = loadPanel(pathOf('cst816s-keys.dts'));
  const frame = (ms: number, bytes: string) => `${ms} registers 01: ${bytes}\n${ms} interrupt\n`;
  const tap = (ms: number, x = 100) => `${ms} touch 0:${x},120\n${ms + 60} touch\n`;
  const keys = ({ frames }) =>
    frames.flatMap(({ events }) =>
      events
        .filter(({ type, code }) => type === 1 && code < 256)
        .map(({ code, value }) => `${code}=${value}`),
    );
  const parts = ['clicks', 'clicks-counted'];

  test.each(['click-without-finger', 'click-never-lifted'])('%s is a tap', (name) => {
    const { presses } = playCase('cst816s', name);
    expect(presses).toMatchObject([{ fromMs: 100, at: ['100,120'] }]);
    expect(presses[0].toMs).toBeLessThanOrEqual(200);
  });

  test('a click that comes with the lift is its key, and no second tap', () => {
    const run = playCase(withKeys, 'click-key');
    expect([run.presses, keys(run)]).toEqual([
      [{ fromMs: 100, toMs: 180, at: ['100,120'] }],
      ['28=1', '28=0'],
    ]);
  });

  test.each(['40 65 00 78', '00 00 00 00'])('so is one that follows the lift, at %s', (place) => {
    const steps =
      frame(100, '00 01 80 64 00 78') + frame(180, '00 00 40 64 00 78') + frame(190, `05 00 ${place}`);
    const run = play(withKeys, `${steps}3000 interrupt`);
    expect([places(run), keys(run).slice(0, 2)]).toEqual([['100,120'], ['28=1', '28=0']]);
  });

  test('a swipe is its key, once, and no tap', () => {
    const alone = play(withKeys, frame(100, '03 00 00 64 00 78'));
    expect([alone.presses, keys(alone)]).toEqual([[], ['105=1', '105=0']]);
    const tracked = play(withKeys, frame(100, '03 01 80 64 00 78') + frame(400, '03 00 40 64 00 78'));
    expect([tracked.times, keys(tracked)]).toEqual([
      [100, 400],
      ['105=1', '105=0'],
    ]);
  });

  test.each(parts)('%s: every tap counts, also on one pixel, asleep, or after a failed read', (part) => {
    for (const quirks of ['', '+pulses', '+dozes', '+asleep', '+groggy', '+garbled']) {
      const steps = `${tap(100)}${tap(300)}${tap(15_000)}16000 fail 1\n${tap(16_000, 90)}${tap(30_000)}`;
      const run = play('cst816s', `variant ${part}${quirks}\n${steps}`, { timed: true });
      expect(places(run).join(' '), quirks).toBe('100,120 100,120 100,120 90,120 100,120');
    }
  });

  test.each(parts)('%s: the gesture that stays in the registers is no ghost', (part) => {
    const faults = '1000 storm 3000\n6000 stuck low 2000\n9000 silent 4000\n14000 fail 9\n30000 end';
    for (const panel of ['cst816s', 'cst816s poll']) {
      expect(places(play(panel, `variant ${part}\n${tap(100)}${faults}`)), panel).toEqual(['100,120']);
      const stale = `start registers 01: 05 0${parts.indexOf(part)} 00 64 00 78`;
      expect(play(panel, `${stale}\n${faults}`).lines, panel).toEqual([]);
    }
    expect(places(play('cst816s', `variant ${part}+chatters\n${tap(1000)}9000 end`))).toEqual(['100,120']);
  });

  test.each(parts)('%s: no filter takes its taps for ghosts, and a capture replays them', (variant) => {
    for (const options of ['', ' poll', ' settle=200 bridge=30 median=5 debounce=20']) {
      const panel = bundled(`cst816s${options}`);
      const live = [];
      const hardware = new SimulatedHardware(panel, { chip: { variant }, onFrame: (one) => live.push(one) });
      const player = new Player(recordingOf(tap(100) + tap(600, 50) + tap(900, 50)), hardware);
      const capture = new Capture(hardware, hardware.clock);
      const observer = { ...capture.observer, onSettled: () => player.begin() };
      new Daemon({ panel, hardware: capture.hardware, clock: hardware.clock, observer }).start();
      hardware.clock.advance(4000);

      // Polling cannot tell a second click on one pixel from the first.
      const taps = ['100,120', '50,120', '50,120'].slice(0, options === ' poll' ? 2 : 3);
      expect(places({ presses: pressesIn(live) }), options).toEqual(taps);
      const captured = parseRecording(formatRecording(capture.recording()));
      expect(replay(panel, captured).frames.map(spell), options).toEqual(live.map(spell));
    }
  });
});
