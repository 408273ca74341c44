// Leads a user through the minute of touches from which a live panel is measured.

import { TouchlayError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import { withoutFilters } from '../../panel/without.js';
import { type LiveOptions, startLivePanel } from '../live-panel.js';
import type { Machine } from '../machine.js';
import { within } from '../waiting.js';
import { observeScans, type Period, type RawScans, ScanBuffer } from './scans.js';

export interface Exercise {
  readonly name: 'hands off' | 'taps' | 'hold' | 'drags';
  readonly instruction: string;
  readonly seconds: number;
}

const exercises: readonly Exercise[] = [
  { name: 'hands off', instruction: 'Keep your hands away from the panel.', seconds: 20 },
  {
    name: 'taps',
    instruction: 'Tap all over the panel, as quickly and lightly as you ever would.',
    seconds: 10,
  },
  { name: 'hold', instruction: 'Put one finger down, and hold it still.', seconds: 8 },
  { name: 'drags', instruction: 'Drag one finger from edge to edge, slowly and then quickly.', seconds: 12 },
];

/** Time to read an instruction, during which the hand may still be following the last one. */
const READING_MS = 3000;
const PATIENCE_MS = 60_000;
const LOOK_MS = 50;

export interface ExerciseOptions extends Pick<LiveOptions, 'log' | 'whenSilent'> {
  onExercise(exercise: Exercise): void;
  /** Rejects to end it early. */
  readonly interruption: Promise<never>;
}

/** The touches press nothing meanwhile. An exercise's time runs from its first touch. */
export async function collectScans(
  machine: Machine,
  panel: Panel,
  options: ExerciseOptions,
): Promise<RawScans> {
  const { clock } = machine;
  const buffer = new ScanBuffer();
  const unfiltered = { ...panel, touch: withoutFilters(panel.touch) };
  const { daemon, failure } = await startLivePanel(machine, unfiltered, {
    log: options.log,
    whenSilent: options.whenSilent,
    observer: observeScans(buffer),
  });
  const wait = (ms: number): Promise<void> => within(clock, ms, [failure, options.interruption]);
  const waitForTouch = async (): Promise<void> => {
    const sinceMs = clock.now();
    while (!buffer.wasTouchedSince(sinceMs)) {
      if (clock.now() - sinceMs >= PATIENCE_MS) {
        const hint = 'If you did touch it, run "touchlay doctor" on this overlay.';
        throw new TouchlayError('chip-silent', `no touch came in ${PATIENCE_MS / 1000} seconds`, hint);
      }
      await wait(LOOK_MS);
    }
  };

  const periods: Partial<Record<Exercise['name'], Period>> = {};
  try {
    for (const exercise of exercises) {
      options.onExercise(exercise);
      await wait(READING_MS);
      if (exercise.name !== 'hands off') await waitForTouch();
      const fromMs = clock.now();
      await wait(exercise.seconds * 1000);
      periods[exercise.name] = { fromMs, toMs: clock.now() };
    }
    return {
      profile: daemon.profile!,
      settings: panel.touch,
      handsOff: periods['hands off'],
      holding: periods.hold,
      play: (listener) => buffer.play(listener),
    };
  } finally {
    daemon.stop();
  }
}
