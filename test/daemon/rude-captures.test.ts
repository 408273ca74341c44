import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Daemon, formatRecording, parseRecording, replay, SimulatedHardware } from '../../src/index.js';
import { Capture } from '../../src/recording/capture.js';
import { Player } from '../../src/simulation/player.js';
import { play, spell } from '../support/panels.js';
import { scenarios, stage } from './random-scenarios.js';

test('the capture of a rude chip replays event for event, on a model with no habits', () => {
  let withheldReads = 0;
  fc.assert(
    fc.property(scenarios, (scenario) => {
      const { chip, recording, tapMs } = stage(scenario);
      const live = [];
      const hardware = new SimulatedHardware(chip.panel, {
        timed: true,
        chip: { variant: chip.variant },
        onFrame: (frame) => live.push(spell(frame)),
      });
      const player = new Player(recording, hardware);
      const capture = new Capture(hardware, hardware.clock);
      const observer = { ...capture.observer, onSettled: () => player.begin() };
      const daemon = new Daemon({
        panel: chip.panel,
        hardware: capture.hardware,
        clock: hardware.clock,
        observer,
      });
      daemon.start();
      hardware.clock.advance(tapMs + 1000);
      daemon.stop();

      const captured = parseRecording(formatRecording(capture.recording()));
      expect(replay(chip.panel, captured).frames.map(spell)).toEqual(live);
      withheldReads += captured.steps.filter((step) => step.withheld).length;
    }),
    { numRuns: 200 },
  );
  expect(withheldReads).toBeGreaterThan(200);
});

test('a read that an earlier release believed is believed in its capture', () => {
  const steps = 'captured\n0 registers 12: 00 0a 14\n0 read recheck\n50 end';
  expect(play('tiny-usb-touch', steps).lines[0]).toBe('BTN_TOUCH 1, X 10, Y 20');
});
