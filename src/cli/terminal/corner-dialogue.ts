// Asks for the four corners, one line at a time, which suits a slow link and a log alike.

import { writeStdout } from '../../files.js';
import type { Panel } from '../../panel/panel.js';
import { CornerTouches, type Refusal } from '../../setup/calibration/corner-touches.js';
import { corners, type FitOptions, type Point } from '../../setup/calibration/fit.js';
import { startLivePanel } from '../../setup/live-panel.js';
import type { Machine } from '../../setup/machine.js';
import { Geometry } from '../../touch/geometry.js';
import type { Logger } from '../../world/index.js';
import { untilStopped } from '../until-stopped.js';
import { colours, print } from './output.js';
import { cancellation } from './prompts.js';

const ARROWS = ['↖', '↗', '↘', '↙'];

export interface Measurement {
  readonly touches: readonly Point[];
  readonly range: FitOptions['range'];
  readonly isCapacitive: boolean;
}

const refusals: Record<Refusal, (corner: string) => string> = {
  slipped: (corner) => `The touch at the ${corner} slipped. Hold still.`,
  fingers: () => 'That was more than one finger.',
  'same-place': () => 'That was a corner that you have touched already.',
  'no-rectangle': () => 'Those four do not make a rectangle. Once more from the start.',
};

/** The daemon's advice to calibrate is of no use to someone who is doing so. */
function withoutRangeWarnings(log: Logger): Logger {
  const warn = (fields: { hint?: string }, message: string): void => {
    if (!fields.hint?.includes('touchlay calibrate')) log.warn(fields, message);
  };
  return { ...log, warn };
}

export function askForCorners(machine: Machine, panel: Panel, log: Logger, inset = 0): Promise<Measurement> {
  return untilStopped(undefined, async (stopped) => {
    let collector: CornerTouches | undefined;
    const { daemon, failure } = await startLivePanel(machine, panel, {
      log: withoutRangeWarnings(log),
      observer: {
        onScan: (scan, result) => result === 'scan' && collector?.add(scan),
        onStateChange: () => collector?.forgetStroke(),
      },
    });
    try {
      const { chipX: x, chipY: y } = new Geometry(daemon.profile!, panel.touch);
      const place =
        inset > 0
          ? `${(inset * 100).toFixed(0)}% inside the picture's edges`
          : 'right in the corner of the picture';
      print(`Touch each corner as you see it, ${place}, and lift.`, '');
      const collected = new Promise<readonly Point[]>((onComplete) => {
        collector = new CornerTouches(Math.max(x.max - x.min, y.max - y.min), {
          onAsk: (corner) =>
            writeStdout(`  ${ARROWS[corner]} ${colours.bold(corners[corner]!.name.padEnd(14))}`),
          onAccept: (_corner, touch) => print(colours.green(`${touch.x}, ${touch.y}`)),
          onRefuse: (corner, reason) => print(colours.yellow(refusals[reason](corners[corner]!.name))),
          onComplete,
        });
      });
      const touches = await Promise.race([collected, stopped, failure]);
      print('');
      if (!touches) throw cancellation();
      return { touches, range: { x, y }, isCapacitive: daemon.profile!.slots > 0 };
    } finally {
      daemon.stop();
    }
  });
}
