// Leads a user through the minute of touches from which a live panel is measured.

import { TouchlayError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import { withoutFilters } from '../../panel/without.js';
import type { Context } from '../context.js';
import { withLivePanel } from '../live-panel.js';
import { observeScans, type Period, type RawScans, ScanBuffer } from './scans.js';

/** Each with its instruction, and its length in seconds. */
const exercises = [
  ['hands off', 'Keep your hands away from the panel.', 20],
  ['taps', 'Tap all over the panel, as quickly and lightly as you ever would.', 10],
  ['hold', 'Put one finger down, and hold it still.', 8],
  ['drags', 'Drag one finger from edge to edge, slowly and then quickly.', 12],
] as const;

/** Time to read an instruction, during which the hand may still be following the last one. */
const READING_MS = 3000;

/** The touches press nothing meanwhile. An exercise's time runs from its first touch. */
export function collectScans(context: Context, panel: Panel): Promise<RawScans> {
  const { clock, ui } = context;
  const buffer = new ScanBuffer();
  const unfiltered = { ...panel, touch: withoutFilters(panel.touch) };
  ui.say('This takes about a minute. Your touches press nothing meanwhile.\n');
  return withLivePanel(context, unfiltered, { observer: observeScans(buffer) }, async (live) => {
    const periods: Record<string, Period> = {};
    for (const [name, instruction, seconds] of exercises) {
      ui.say(`  ${name.padEnd(11)}${instruction} (${seconds} s)`);
      await live.until(READING_MS, () => false);
      const sinceMs = clock.now();
      if (name !== 'hands off' && !(await live.until(ui.waitMs!, () => buffer.wasTouchedSince(sinceMs)))) {
        const hint = 'If you did touch it, run "touchlay doctor" on this overlay.';
        throw new TouchlayError('no-touch', `no touch came in ${ui.waitMs! / 1000} seconds`, hint);
      }
      const fromMs = clock.now();
      await live.until(seconds * 1000, () => false);
      periods[name] = { fromMs, toMs: clock.now() };
    }
    ui.say('');
    return {
      profile: live.daemon.profile!,
      settings: panel.touch,
      handsOff: periods['hands off'],
      holding: periods.hold,
      play: (listener) => buffer.play(listener),
    };
  });
}
