import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Daemon, formatRecording, parseRecording, replay, SimulatedHardware } from '../../src/index.js';
import { Capture } from '../../src/recording/capture.js';
import { Player } from '../../src/simulation/player.js';
import { recordedMoves } from '../daemon/random-scenarios.js';
import { bundled, everyChip, spell } from '../support/panels.js';
import { cases } from '../support/slow.js';

const chips = everyChip.map(({ command, variant }) => {
  const panel = bundled(`${command} fuzzx=6`);
  // Filters make the events depend on the time and the number of reads too.
  const touch = { ...panel.touch, medianWindow: 3, smoothing: { minCutoffHz: 2, beta: 20 }, debounceMs: 20 };
  return { panel: { ...panel, touch }, variant };
});

test('a capture of any run, faults and all, replays event for event', () => {
  let framesCompared = 0;
  fc.assert(
    fc.property(fc.nat(chips.length - 1), recordedMoves, (chip, moves) => {
      const { panel, variant } = chips[chip];
      const live = [];
      const hardware = new SimulatedHardware(panel, {
        timed: true,
        chip: { variant },
        onFrame: (f) => live.push(f),
      });
      let timeMs = 0;
      const steps = moves.map(([gapMs, action]) => {
        timeMs += gapMs;
        return { timeMs, ...action };
      });
      const player = new Player({ steps }, hardware);
      const capture = new Capture(hardware, hardware.clock);
      const observer = { ...capture.observer, onSettled: () => player.begin() };
      const daemon = new Daemon({ panel, hardware: capture.hardware, clock: hardware.clock, observer });
      daemon.start();
      hardware.clock.advance(timeMs + 1000);
      daemon.stop();

      const { frames, device } = replay(panel, parseRecording(formatRecording(capture.recording())));
      const sinceFirst = (list) => list.map((frame) => Math.round((frame.timeMs - list[0].timeMs) * 1000));
      expect(device).toEqual(hardware.inputs[0].description);
      expect(frames.map(spell)).toEqual(live.map(spell));
      expect(sinceFirst(frames)).toEqual(sinceFirst(live));
      framesCompared += live.length;
    }),
    { numRuns: cases(600) },
  );
  expect(framesCompared).toBeGreaterThan(cases(2000));
});
