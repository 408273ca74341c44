// A capture holds the raw touches, so any options can be tried on it afterwards.
import { describe, expect, test } from 'vitest';
import {
  Daemon,
  formatRecording,
  loadPanel,
  parseRecording,
  replay,
  SimulatedEvdevHardware,
  SimulatedHardware,
} from '../../src/index.js';
import { Capture } from '../../src/recording/capture.js';

// biome-ignore format: a table
const script: [ms: number, ...places: number[][]][] = [
  [100, [100, 100]], [900],
  [8, [150, 150]], [900],
  [100, [10, 10]], [900],
  [200, [100, 100]], [20], [180, [101, 100]], [600],
  [1500, [60, 160]], [500],
  [50, [100, 100]], [100, [100, 100], [200, 200]], [500],
];

function listen() {
  const heard: unknown[] = [];
  const note = ({ events }) => void heard.push([...events]);
  return { heard, listeners: { onFrame: note, onButtons: note } };
}

describe.each([['evdev'], ['ft5406', 'dozes'], ['gt911', 'still']])(
  'a capture of %s',
  (name, variant?: string) => {
    const panelWith = (options: string[]) => loadPanel(name, ['sizex=240', 'sizey=240', ...options]);

    function live(panel) {
      const { heard, listeners } = listen();
      const hardware = panel.evdev
        ? new SimulatedEvdevHardware(undefined, listeners)
        : new SimulatedHardware(panel, { ...listeners, chip: { variant } });
      const { clock } = hardware;
      const capture = new Capture(hardware, clock);
      const daemon = new Daemon({ panel, hardware: capture.hardware, clock, observer: capture.observer });
      daemon.start();
      clock.advance(5000);
      for (const [ms, ...places] of script) {
        const surface = 'chip' in hardware ? hardware.chip : hardware.device;
        surface.touch(places.map(([x, y], id) => ({ id, x, y })));
        clock.advance(ms);
      }
      daemon.stop();
      return { panel, heard, recording: parseRecording(formatRecording(capture.recording())) };
    }

    test.each([
      'settle=30,bridge=60,median=5,debounce=30',
      'rotate=90,mask=80 0 100 20,fingers=1',
      'max-hold=1,settle=30,bridge=60,long-press=600,double-tap=300',
    ])('replays alike, made with or without %s', (options) => {
      const runs = [live(panelWith([])), live(panelWith(options.split(',')))];
      expect(runs[0].heard).not.toEqual(runs[1].heard);
      for (const { recording } of runs) {
        for (const wanted of runs) {
          const { heard, listeners } = listen();
          replay(wanted.panel, recording, listeners);
          expect(heard).toEqual(wanted.heard);
        }
      }
    });
  },
);
