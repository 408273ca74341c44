import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Daemon, formatRecording, parseRecording, replay, SimulatedHardware } from '../../src/index.js';
import { Capture } from '../../src/recording/capture.js';
import { Player } from '../../src/simulation/player.js';
import { play, spell } from '../support/panels.js';
import { cases } from '../support/slow.js';
import { chipScenarios, stage } from './random-scenarios.js';

test('the capture of a rude chip replays event for event, on a model with no quirks', () => {
  let withheldReads = 0;
  fc.assert(
    fc.property(chipScenarios, (scenario) => {
      const { first, recording, restMs } = stage(scenario);
      const { panel } = first;
      const live = [];
      const hardware = new SimulatedHardware(panel, {
        timed: true,
        chip: { variant: recording.variant },
        onFrame: (frame) => live.push(spell(frame)),
      });
      const player = new Player(recording, hardware);
      const capture = new Capture(hardware, hardware.clock);
      const observer = { ...capture.observer, onSettled: () => player.begin() };
      const daemon = new Daemon({
        panel,
        hardware: capture.hardware,
        clock: hardware.clock,
        observer,
      });
      daemon.start();
      hardware.clock.advance(restMs + 1000);
      daemon.stop();

      const captured = parseRecording(formatRecording(capture.recording()));
      const replayed = [];
      const onFrame = (frame) => replayed.push(spell(frame));
      replay(panel, captured, { onFrame, onButtons: onFrame });
      expect(replayed).toEqual(live);
      withheldReads += captured.steps.filter((step) => step.withheld).length;
    }),
    { numRuns: cases(200) },
  );
  expect(withheldReads).toBeGreaterThan(cases(200));
});

test('a read that an earlier release believed is believed in its capture', () => {
  const steps = 'captured\n0 registers 12: 00 0a 14\n0 read recheck\n50 end';
  expect(play('tiny-usb-touch', steps).lines[0]).toBe('BTN_TOUCH 1, X 10, Y 20');
});

test.each([
  ['#withheld', true],
  ['#withheld, at the first tap', true],
  ['# withheld', undefined],
])('a read with the comment "%s" opens as in 0.2.0', (comment, withheld) => {
  const { steps } = parseRecording(`touchlay-recording 1\ncaptured\n0 read recheck ${comment}\n50 end\n`);
  expect(steps[0].withheld).toBe(withheld);
});
