// Asks for the four corners: a line at a time, which suits a slow link and a log alike, or on the display itself.

import { TouchlayError } from '../../errors.js';
import { writeStdout } from '../../files.js';
import { SpareConsole } from '../../linux/display/console.js';
import { Framebuffer } from '../../linux/display/framebuffer.js';
import type { Panel } from '../../panel/panel.js';
import { Crosses, Picture } from '../../setup/calibration/crosses.js';
import { corners, type FitOptions, longerAxis, type Point } from '../../setup/calibration/fit.js';
import { type CornerListener, CornerTouches, type Refusal } from '../../setup/calibration/touches.js';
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

const DEFAULT_INSET = 0.1;
/** Someone with neither a keyboard nor a panel that works still gets the desktop back. */
const PATIENCE_MS = 120_000;
const cancelKeys = ['\x03', '\x1b', 'q'];

export function crossDialogue(
  { inspector, clock }: Machine,
  device: string,
  { inset = DEFAULT_INSET, keepRange }: Omit<FitOptions, 'range'>,
): Dialogue {
  return async ({ range, listen, complete, fail, outcome }) => {
    const patience = clock.createTimer(() => {
      const hint = 'Run "touchlay doctor" to see whether touches arrive.';
      fail(
        new TouchlayError('chip-silent', 'nothing was touched for two minutes; nothing was changed', hint),
      );
    });
    const framebuffer = new Framebuffer(inspector.host, device);
    let terminal: SpareConsole | undefined;
    try {
      terminal = SpareConsole.open(inspector.host, (key) => cancelKeys.includes(key) && fail(cancellation()));
      await terminal?.bringToFront();
      const picture = new Picture(framebuffer.begin());
      print('Touch each cross on the display, and lift.', '');
      listen(
        new Crosses(
          picture,
          { range, inset, keepRange },
          {
            ...narration,
            onShow(rectangles) {
              framebuffer.show(rectangles);
              patience.setDeadline(clock.now() + PATIENCE_MS);
            },
            onAskCentre: () => askFor('+', 'centre'),
            onCentre(touch, isHit) {
              if (isHit) narration.onAccept(0, touch);
              else print(colours.yellow('That does not fit the corners. Once more from the start.'));
            },
            onTrial: () => print('', 'The cross now follows your finger. Tap ACCEPT or REPEAT.'),
            onComplete: (touches) => complete(touches, inset),
          },
        ),
      );
      return await outcome;
    } finally {
      listen(undefined);
      patience.cancel();
      try {
        framebuffer.close();
      } finally {
        await terminal?.close();
      }
    }
  };
}
