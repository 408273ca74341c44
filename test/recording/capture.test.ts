import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Daemon, formatRecording, parseRecording, replay, SimulatedHardware } from '../../src/index.js';
import { Capture } from '../../src/recording/capture.js';
import { Player } from '../../src/simulation/player.js';
import { recordedMoves } from '../daemon/random-scenarios.js';
import { bundled, everyChip, recordingOf, spell } from '../support/panels.js';
import { cases } from '../support/slow.js';

const chips = everyChip.map(({ command, variant }) => {
  const panel = bundled(`${command} fuzzx=6`);
  // Filters make the events depend on the time and the number of reads too.
  const touch = { ...panel.touch, medianWindow: 3, smoothing: { minCutoffHz: 2, beta: 20 }, debounceMs: 20 };
  return { panel: { ...panel, touch }, variant };
});

/** Gives the number of frames. */
function expectSameReplay({ panel, variant }, steps) {
  const live = [];
  const hardware = new SimulatedHardware(panel, {
    timed: true,
    chip: { variant },
    onFrame: (f) => live.push(f),
  });
  const player = new Player({ steps }, hardware);
  const capture = new Capture(hardware, hardware.clock);
  const observer = { ...capture.observer, onSettled: () => player.begin() };
  const daemon = new Daemon({ panel, hardware: capture.hardware, clock: hardware.clock, observer });
  daemon.start();
  hardware.clock.advance((steps.at(-1)?.timeMs ?? 0) + 1000);
  daemon.stop();

  const { frames, device } = replay(panel, parseRecording(formatRecording(capture.recording())));
  const sinceFirst = (list) => list.map((frame) => Math.round((frame.timeMs - list[0].timeMs) * 1000));
  expect(device).toEqual(hardware.inputs[0].description);
  expect(frames.map(spell)).toEqual(live.map(spell));
  expect(sinceFirst(frames)).toEqual(sinceFirst(live));
  return live.length;
}

test('a capture of any run, faults and all, replays event for event', () => {
  let framesCompared = 0;
  fc.assert(
    fc.property(fc.nat(chips.length - 1), recordedMoves, (chip, moves) => {
      let timeMs = 0;
      const steps = moves.map(([gapMs, action]) => {
        timeMs += gapMs;
        return { timeMs, ...action };
      });
      framesCompared += expectSameReplay(chips[chip], steps);
    }),
    { numRuns: cases(600) },
  );
  expect(framesCompared).toBeGreaterThan(cases(2000));
});

test.each([
  ['nothing', '3300 touch'],
  ['the lift', '3212 touch'],
  ['a newer touch', '3212 touch 0:120,200\n3300 touch'],
])('so does a frame that was held back after a doze, and then met %s', (_, next) => {
  const { steps } = recordingOf(`3200 touch 0:100,200\n${next}`);
  expect(expectSameReplay({ panel: bundled('gt911'), variant: 'dozes+still' }, steps)).toBe(2);
});
