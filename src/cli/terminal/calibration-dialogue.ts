// Asks for the four corners: a line at a time, which suits a slow link and a log alike, or on the display itself.
import { isDeepStrictEqual } from 'node:util';
import { DeviceFinder, inputDevicesOf } from '../../daemon/evdev/device-finder.js';
import { TouchlayError } from '../../errors.js';
import { writeStdout } from '../../files.js';
import { SpareConsole } from '../../linux/display/console.js';
import { Framebuffer } from '../../linux/display/framebuffer.js';
import type { Panel } from '../../panel/panel.js';
import { Crosses, Picture } from '../../setup/calibration/crosses.js';
import {
  describeCalibration,
  type ExistingCalibration,
  findCalibrations,
  takeOver,
} from '../../setup/calibration/existing.js';
import {
  calibrationOf,
  compose,
  corners,
  type Fit,
  type FitOptions,
  fitCorners,
  locate,
  longerAxis,
} from '../../setup/calibration/fit.js';
import { entriesOf } from '../../setup/calibration/parameters.js';
import { type CornerListener, CornerTouches, type Refusal } from '../../setup/calibration/touches.js';
import { findDesktopTurn } from '../../setup/desktop/examine.js';
import { IDENTITY, turns } from '../../setup/desktop/layout.js';
import type { Questioner } from '../../setup/init/interview.js';
import { type LiveOptions, type LivePanel, startLivePanel } from '../../setup/live-panel.js';
import type { Machine } from '../../setup/machine.js';
import { wakeByTouch } from '../../setup/waiting.js';
import { Geometry, type Point } from '../../touch/geometry.js';
import type { Logger } from '../../world/index.js';
import { untilStopped } from '../until-stopped.js';
import { colours, print, printable } from './output.js';
import { cancellation, terminalQuestioner } from './prompts.js';

const ARROWS = ['↖', '↗', '↘', '↙'];
const CANCEL_KEYS = ['\x03', '\x1b', 'q'];
const CROSS_INSET = 0.1;
/** Someone with neither a keyboard nor a panel that works still gets the desktop back. */
const SCREEN_PATIENCE_MS = 120_000;
const BUS_USB = 3;

export interface CalibrationOptions
  extends Pick<FitOptions, 'inset' | 'keepRange'>,
    Omit<LiveOptions, 'log' | 'observer'> {
  /** Measures the range, also where a capacitive panel's own would be kept. */
  readonly fitRange?: boolean;
  /** The display to draw crosses on. */
  readonly framebuffer?: string;
  readonly questioner?: Questioner;
  /** Answers the offer to take over another program's calibration. */
  readonly takeOver?: boolean;
  /** It gives up after this long without a touch. */
  readonly waitMs?: number;
  /** `waitMs` counts from the start, whatever is touched. */
  readonly isWaitFixed?: boolean;
}

/** A fit from another program's calibration has no `misses`. */
interface Measurement {
  readonly fit: Fit;
  /** How far the touches land from their marks, as shares of the screen. */
  readonly misses?: { readonly corners: number; readonly centre?: number };
}

export interface Calibrated extends Measurement {
  readonly isChanged: boolean;
}

type Collector = Pick<CornerTouches, 'add' | 'forgetStroke'>;

/** A running panel, for a dialogue to work with. */
interface Session {
  readonly machine: Machine;
  readonly panel: Panel;
  readonly live: LivePanel;
  readonly fitting: FitOptions;
  /** Feeds the scans to a collector until that completes. A signal, a fault or `fail` rejects it. */
  collect(create: (onComplete: (touches: readonly Point[]) => void) => Collector): Promise<readonly Point[]>;
  fail(error: unknown): void;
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

function askFor(symbol: string, place: string): void {
  writeStdout(`  ${symbol} ${colours.bold(place.padEnd(14))}`);
}

const narration: Omit<CornerListener, 'onComplete'> = {
  onAsk: (corner) => askFor(ARROWS[corner]!, corners[corner]!.name),
  onAccept: (_corner, touch) => print(colours.green(`${touch.x}, ${touch.y}`)),
  onRefuse: (corner, reason) => print(colours.yellow(refusals[reason](corners[corner]!.name))),
};

/** The user sees the picture after `rotate` and the desktop have turned it, and they must not do so twice. */
async function askCorners({ machine, panel, live, fitting, collect }: Session): Promise<Measurement> {
  const { inset = 0, range } = fitting;
  const desktop = findDesktopTurn(machine, panel, live.device);
  const place =
    inset > 0
      ? `${(inset * 100).toFixed(0)}% inside the picture's edges`
      : 'right in the corner of the picture';
  print(`Touch each corner as you see it, ${place}, and lift.`, '');
  const touches = await collect(
    (onComplete) => new CornerTouches(longerAxis(range), { ...narration, onComplete }),
  );
  if (desktop) {
    const mapping = desktop.isMapped ? '' : ' once they are mapped to it; "touchlay doctor" gives the line';
    print(
      printable(`The desktop has turned ${desktop.output}, and turns the touches with it${mapping}.`),
      'The calibration leaves that turn out.',
      '',
    );
  }
  const turn = compose(turns[panel.touch.rotation || 'normal']!, desktop?.turn ?? IDENTITY);
  const fit = fitCorners(touches, { ...fitting, turn });
  return { fit, misses: { corners: fit.error } };
}

async function askCrosses(session: Session, device: string): Promise<Measurement> {
  const { machine, panel, live, collect, fail } = session;
  const { host } = machine.inspector;
  const fitting = { ...session.fitting, inset: session.fitting.inset ?? CROSS_INSET };
  const isOnUsb = panel.evdev ? live.device.id.bustype === BUS_USB : panel.bus.kind === 'usb';
  const framebuffer = new Framebuffer(host, device, !isOnUsb);
  let terminal: SpareConsole | undefined;
  let centre!: Point;
  let touches: readonly Point[];
  try {
    terminal = SpareConsole.open(host, (key) => CANCEL_KEYS.includes(key) && fail(cancellation()));
    await terminal?.bringToFront();
    const picture = new Picture(framebuffer.begin());
    print('Touch each cross on the display, and lift.', '');
    touches = await collect(
      (onComplete) =>
        new Crosses(picture, fitting, {
          ...narration,
          onShow: (rectangles) => framebuffer.show(rectangles),
          onAskCentre: () => askFor('+', 'centre'),
          onCentre(touch, isHit) {
            centre = touch;
            if (isHit) narration.onAccept(0, touch);
            else print(colours.yellow('That does not fit the corners. Once more from the start.'));
          },
          onTrial: () => print('', 'The cross now follows your finger. Tap ACCEPT or REPEAT.'),
          onComplete,
        }),
    );
  } finally {
    try {
      framebuffer.close();
    } finally {
      await terminal?.close();
    }
  }

  // `rotate` follows a program that draws turned, unless it is what makes touch agree with the framebuffer.
  const { x, y, swapped, rotation } = panel.touch;
  const turned = fitCorners(touches, { ...fitting, turn: turns[rotation || 'normal'] });
  const agrees =
    turned.x.inverted === x.inverted && turned.y.inverted === y.inverted && turned.swapped === swapped;
  if (rotation && !agrees)
    print(`rotate=${rotation} stays, and turns the touches from how the crosses were drawn.`, '');
  const fit = agrees ? turned : fitCorners(touches, fitting);
  const middle = locate(fit, centre);
  return {
    fit,
    misses: { corners: fit.error, centre: Math.max(Math.abs(middle.x - 0.5), Math.abs(middle.y - 0.5)) },
  };
}

async function offerTakeOver(
  found: readonly ExistingCalibration[],
  { panel, live }: Session,
  { questioner = terminalQuestioner, takeOver: answer }: CalibrationOptions,
): Promise<Measurement | undefined> {
  // It may have been taken over before, or replaced, and would then spoil what touchlay has.
  const { x, y, swapped, matrix } = panel.touch;
  const isUncalibrated = !(x.min || y.min || x.inverted || y.inverted || swapped || matrix);
  for (const existing of found) print(printable(`${describeCalibration(existing)}.`));
  for (const existing of found) {
    const fit = takeOver(existing, live.daemon.profile!, panel.touch);
    const message = printable(
      `Take over the calibration in ${existing.place}, instead of touching the corners?`,
    );
    if (!fit) print(printable(`The numbers in ${existing.place} cannot be taken over.`));
    else if (
      answer ??
      (questioner.canAsk && (await questioner.confirm({ message, flag: '--take-over' }, isUncalibrated)))
    )
      return { fit };
    else if (answer === undefined && !questioner.canAsk)
      print('"touchlay calibrate --take-over" would take it over.');
  }
  if (!answer) return undefined;
  throw new TouchlayError(
    'usage',
    'there is no calibration to take over',
    'Leave out --take-over, and touch the corners.',
  );
}

/** Runs the panel, and works out its calibration from the user's touches or from another program's. */
export function calibratePanel(
  machine: Machine,
  panel: Panel,
  log: Logger,
  options: CalibrationOptions = {},
): Promise<Calibrated> {
  const { clock, hardware } = machine;
  const {
    framebuffer,
    inset,
    keepRange,
    fitRange,
    waitMs = framebuffer === undefined ? undefined : SCREEN_PATIENCE_MS,
  } = options;
  return untilStopped(undefined, async (stopped) => {
    let collector: Collector | undefined;
    let fail!: (error: unknown) => void;
    const failure = new Promise<never>((_, reject) => {
      fail = reject;
    });
    // A dialogue may still be getting ready when the signal comes.
    failure.catch(() => {});
    const patience = clock.createTimer(() => {
      const message = `the corners were not touched within ${waitMs! / 1000} s`;
      fail(new TouchlayError('chip-silent', message, 'Run "touchlay doctor" to see whether touches arrive.'));
    });
    const waitAnew = (): void => patience.setDeadline(clock.now() + waitMs!);

    /** The touch that wakes a chip is no corner. */
    let isWaking = false;
    const { questioner = terminalQuestioner } = options;
    const live = await startLivePanel(machine, panel, {
      ...options,
      async whenSilent(answered) {
        isWaking = true;
        await (options.whenSilent ?? (questioner.canAsk ? wakeByTouch(clock, print, stopped) : undefined))?.(
          answered,
        );
      },
      log: withoutRangeWarnings(log),
      observer: {
        onScan(scan, result) {
          if (collector && scan.hasTouch && waitMs !== undefined && !options.isWaitFixed) waitAnew();
          if (result !== 'scan') return;
          isWaking &&= scan.hasTouch;
          if (!isWaking) collector?.add(scan);
        },
        onStateChange: () => collector?.forgetStroke(),
      },
    });
    Promise.race([stopped, live.failure]).then(() => fail(cancellation()), fail);
    const collect: Session['collect'] = (create) => {
      if (waitMs !== undefined) waitAnew();
      const touches = new Promise<readonly Point[]>((resolve) => {
        collector = create(resolve);
      });
      return Promise.race([failure, touches]).finally(() => {
        collector = undefined;
        patience.cancel();
        print('');
      });
    };

    try {
      const profile = live.daemon.profile!;
      const geometry = new Geometry(profile, panel.touch);
      const isCapacitive = profile.slots > 0 || !(panel.evdev || profile.pressure);
      // A matrix that does more than turn shows that the range was not right by itself.
      const trustsRange = isCapacitive && !fitRange && (panel.touch.matrix ?? []).every(Number.isInteger);
      const fitting = { range: { x: geometry.chipX, y: geometry.chipY }, inset, keepRange, trustsRange };
      const session = { machine, panel, live, fitting, collect, fail };
      const original = panel.evdev && new DeviceFinder(panel.evdev.source).find(inputDevicesOf(hardware));
      const found = findCalibrations(machine, live.device, original);

      const measurement =
        (await offerTakeOver(found, session, options)) ??
        (await (framebuffer === undefined ? askCorners(session) : askCrosses(session, framebuffer)));
      const rivals = found.filter(({ isLost }) => !isLost).map(({ removal }) => `  ${printable(removal)}`);
      if (rivals.length > 0)
        print(colours.yellow('With this result, touches would be corrected twice:'), ...rivals, '');
      const isChanged = !isDeepStrictEqual(
        entriesOf(measurement.fit),
        entriesOf(calibrationOf(geometry, panel.touch)),
      );
      return { ...measurement, isChanged };
    } finally {
      live.daemon.stop();
    }
  });
}
