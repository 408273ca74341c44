// Asks for the four corners, one line at a time, which suits a slow link and a log alike.

import { writeStdout } from '../../files.js';
import type { Panel } from '../../panel/panel.js';
import { type CornerListener, CornerTouches, type Refusal } from '../../setup/calibration/corner-touches.js';
import { corners, type FitOptions, longerAxis, type Point } from '../../setup/calibration/fit.js';
import { startLivePanel } from '../../setup/live-panel.js';
import type { Machine } from '../../setup/machine.js';
import { Geometry } from '../../touch/geometry.js';
import type { Logger } from '../../world/index.js';
import { untilStopped } from '../until-stopped.js';
import { colours, print } from './output.js';
import { cancellation } from './prompts.js';

const ARROWS = ['↖', '↗', '↘', '↙'];

interface Touches {
  readonly touches: readonly Point[];
  /** How far inside each edge they were, as a share of the screen. */
  readonly inset: number;
}

type Collector = Pick<CornerTouches, 'add' | 'forgetStroke'>;

/** Talks to the user while the panel runs. It ends as `outcome` does, which a signal or a fault rejects. */
export type Dialogue = (session: {
  readonly range: FitOptions['range'];
  readonly outcome: Promise<Touches>;
  listen(collector: Collector | undefined): void;
  complete(touches: readonly Point[], inset: number): void;
  fail(error: unknown): void;
}) => Promise<Touches>;

export interface Measurement extends Touches {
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

export function askFor(symbol: string, place: string): void {
  writeStdout(`  ${symbol} ${colours.bold(place.padEnd(14))}`);
}

export const narration: Omit<CornerListener, 'onComplete'> = {
  onAsk: (corner) => askFor(ARROWS[corner]!, corners[corner]!.name),
  onAccept: (_corner, touch) => print(colours.green(`${touch.x}, ${touch.y}`)),
  onRefuse: (corner, reason) => print(colours.yellow(refusals[reason](corners[corner]!.name))),
};

export function cornerDialogue(inset = 0): Dialogue {
  return ({ range, outcome, listen, complete }) => {
    const place =
      inset > 0
        ? `${(inset * 100).toFixed(0)}% inside the picture's edges`
        : 'right in the corner of the picture';
    print(`Touch each corner as you see it, ${place}, and lift.`, '');
    const onComplete = (touches: readonly Point[]): void => complete(touches, inset);
    listen(new CornerTouches(longerAxis(range), { ...narration, onComplete }));
    return outcome;
  };
}

export function measure(
  machine: Machine,
  panel: Panel,
  log: Logger,
  dialogue: Dialogue,
): Promise<Measurement> {
  return untilStopped(undefined, async (stopped) => {
    let collector: Collector | undefined;
    const { daemon, failure } = await startLivePanel(machine, panel, {
      log: withoutRangeWarnings(log),
      observer: {
        onScan: (scan, result) => result === 'scan' && collector?.add(scan),
        onStateChange: () => collector?.forgetStroke(),
      },
    });
    try {
      const { chipX: x, chipY: y } = new Geometry(daemon.profile!, panel.touch);
      let resolve!: (touches: Touches) => void;
      let fail!: (error: unknown) => void;
      const outcome = new Promise<Touches>((...settlers) => {
        [resolve, fail] = settlers;
      });
      // A dialogue may still be getting ready when the signal comes.
      outcome.catch(() => {});
      Promise.race([stopped, failure]).then(() => fail(cancellation()), fail);

      const touches = await dialogue({
        range: { x, y },
        outcome,
        listen: (next) => {
          collector = next;
        },
        complete: (points, inset) => resolve({ touches: points, inset }),
        fail,
      }).finally(() => print(''));
      return { ...touches, range: { x, y }, isCapacitive: daemon.profile!.slots > 0 };
    } finally {
      daemon.stop();
    }
  });
}
