// Asks for the four corners: a line at a time, which suits a slow link and a log alike, or on the display itself.
import { isDeepStrictEqual } from 'node:util';
import { DeviceFinder, inputDevicesOf } from '../../daemon/evdev/device-finder.js';
import { TouchlayError } from '../../errors.js';
import { SpareConsole } from '../../linux/display/console.js';
import { Framebuffer } from '../../linux/display/framebuffer.js';
import type { Panel } from '../../panel/panel.js';
import { Geometry, type Point } from '../../touch/geometry.js';
import type { Context } from '../context.js';
import { findDesktopTurn } from '../desktop/examine.js';
import { IDENTITY, turns } from '../desktop/layout.js';
import { type LiveOptions, type LivePanel, withLivePanel } from '../live-panel.js';
import { entriesOf } from '../settings/parameters.js';
import type { Ui } from '../ui.js';
import { Crosses, type CrossListener, Picture } from './crosses.js';
import { describeCalibration, type ExistingCalibration, findCalibrations, takeOver } from './existing.js';
import {
  calibrationOf,
  compose,
  corners,
  type Fit,
  type FitOptions,
  fitCorners,
  locate,
  longerAxis,
} from './fit.js';
import { type CornerListener, CornerTouches, type Refusal } from './touches.js';

const ARROWS = ['↖', '↗', '↘', '↙'];
const CANCEL_KEYS = ['\x03', '\x1b', 'q'];
const CROSS_INSET = 0.1;
/** What the daemon would advise calibrating for. */
const RANGE_FAULTS = ['junk-contact', 'size-unknown'];
const BUS_USB = 3;

export interface CalibrationOptions extends Pick<FitOptions, 'inset' | 'keepRange'> {
  /** Measures the range, also where a capacitive panel's own would be kept. */
  readonly fitRange?: boolean;
  /** The display to draw crosses on. */
  readonly framebuffer?: string;
  /** Answers the offer to take over another program's calibration. */
  readonly takeOver?: boolean;
  /** The time for the touches counts from the start, whatever is touched. */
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
  readonly context: Context;
  readonly panel: Panel;
  readonly live: LivePanel;
  readonly fitting: FitOptions;
  /** Feeds the scans to a collector until that completes. It gives up after a time without a touch. */
  collect(create: (onComplete: (touches: readonly Point[]) => void) => Collector): Promise<readonly Point[]>;
}

const refusals: Record<Refusal, (corner: string) => string> = {
  slipped: (corner) => `The touch at the ${corner} slipped. Hold still.`,
  fingers: () => 'That was more than one finger.',
  'same-place': () => 'That was a corner that you have touched already.',
  'no-rectangle': () => 'Those four do not make a rectangle. Once more from the start.',
};

function narrate(ui: Ui): Omit<CornerListener, 'onComplete'> & Pick<CrossListener, 'onAskCentre'> {
  const askFor = (symbol: string, place: string): void => ui.begin(`  ${symbol} ${place.padEnd(14)}`);
  return {
    onAsk: (corner) => askFor(ARROWS[corner]!, corners[corner]!.name),
    onAskCentre: () => askFor('+', 'centre'),
    onAccept: (_corner, touch) => ui.say(`${touch.x}, ${touch.y}`, 'good'),
    onRefuse: (corner, reason) => ui.say(refusals[reason](corners[corner]!.name), 'doubt'),
  };
}

/** The user sees the picture after `rotate` and the desktop have turned it, and they must not do so twice. */
async function askCorners({ context, panel, live, fitting, collect }: Session): Promise<Measurement> {
  const { ui } = context;
  const { inset = 0, range } = fitting;
  const desktop = findDesktopTurn(context, panel, live.device);
  const place =
    inset > 0
      ? `${(inset * 100).toFixed(0)}% inside the picture's edges`
      : 'right in the corner of the picture';
  ui.say(`Touch each corner as you see it, ${place}, and lift.\n`);
  const touches = await collect(
    (onComplete) => new CornerTouches(longerAxis(range), { ...narrate(ui), onComplete }),
  );
  if (desktop) {
    const mapping = desktop.isMapped ? '' : ' once they are mapped to it; "touchlay doctor" gives the line';
    ui.say(`The desktop has turned ${desktop.output}, and turns the touches with it${mapping}.`);
    ui.say('The calibration leaves that turn out.\n');
  }
  const turn = compose(turns[panel.touch.rotation || 'normal']!, desktop?.turn ?? IDENTITY);
  const fit = fitCorners(touches, { ...fitting, turn });
  return { fit, misses: { corners: fit.error } };
}

async function askCrosses(session: Session, device: string): Promise<Measurement> {
  const { context, panel, live, collect } = session;
  const { ui } = context;
  const { host } = context.inspector;
  const narration = narrate(ui);
  const fitting = { ...session.fitting, inset: session.fitting.inset ?? CROSS_INSET };
  const isOnUsb = panel.evdev ? live.device.id.bustype === BUS_USB : panel.bus.kind === 'usb';
  const framebuffer = new Framebuffer(host, device, !isOnUsb);
  let terminal: SpareConsole | undefined;
  let centre!: Point;
  let touches: readonly Point[];
  try {
    terminal = SpareConsole.open(host, (key) => CANCEL_KEYS.includes(key) && ui.cancel());
    await terminal?.bringToFront();
    const picture = new Picture(framebuffer.begin());
    ui.say('Touch each cross on the display, and lift.\n');
    touches = await collect(
      (onComplete) =>
        new Crosses(picture, fitting, {
          ...narration,
          onShow: (rectangles) => framebuffer.show(rectangles),
          onCentre(touch, isHit) {
            centre = touch;
            if (isHit) narration.onAccept(0, touch);
            else ui.say('That does not fit the corners. Once more from the start.', 'doubt');
          },
          onTrial: () => ui.say('\nThe cross now follows your finger. Tap ACCEPT or REPEAT.'),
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
    ui.say(`rotate=${rotation} stays, and turns the touches from how the crosses were drawn.\n`);
  const fit = agrees ? turned : fitCorners(touches, fitting);
  const middle = locate(fit, centre);
  return {
    fit,
    misses: { corners: fit.error, centre: Math.max(Math.abs(middle.x - 0.5), Math.abs(middle.y - 0.5)) },
  };
}

async function offerTakeOver(
  found: readonly ExistingCalibration[],
  { context: { ui }, panel, live }: Session,
  { takeOver: answer }: CalibrationOptions,
): Promise<Measurement | undefined> {
  // It may have been taken over before, or replaced, and would then spoil what touchlay has.
  const { x, y, swapped, matrix } = panel.touch;
  const isUncalibrated = !(x.min || y.min || x.inverted || y.inverted || swapped || matrix);
  for (const existing of found) ui.say(`${describeCalibration(existing)}.`);
  for (const existing of found) {
    const fit = takeOver(existing, live.daemon.profile!, panel.touch);
    const message = `Take over the calibration in ${existing.place}, instead of touching the corners?`;
    if (!fit) ui.say(`The numbers in ${existing.place} cannot be taken over.`);
    else if (answer ?? (ui.canAsk && (await ui.confirm({ message, flag: '--take-over' }, isUncalibrated))))
      return { fit };
    else if (answer === undefined && !ui.canAsk)
      ui.say('"touchlay calibrate --take-over" would take it over.');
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
  context: Context,
  panel: Panel,
  options: CalibrationOptions = {},
): Promise<Calibrated> {
  const { clock, hardware, ui } = context;
  const { framebuffer, inset, keepRange, fitRange } = options;
  let collector: Collector | undefined;
  let waitsSinceMs = 0;
  /** The touch that wakes a chip is no corner. */
  let isWaking = (): boolean => true;
  let hasLifted = false;
  const watching: LiveOptions = {
    onFault: (fault) => RANGE_FAULTS.includes(fault.code) || ui.warn(fault),
    observer: {
      onScan(scan, result) {
        if (scan.hasTouch && !options.isWaitFixed) waitsSinceMs = clock.now();
        if (result !== 'scan') return;
        hasLifted ||= !scan.hasTouch;
        if (!isWaking()) collector?.add(scan);
      },
      onStateChange: () => collector?.forgetStroke(),
    },
  };

  return withLivePanel(context, panel, watching, async (live) => {
    isWaking = () => live.wasAsleep && !hasLifted;
    const collect: Session['collect'] = async (create) => {
      let touches: readonly Point[] | undefined;
      waitsSinceMs = clock.now();
      collector = create((all) => {
        touches = all;
        collector = undefined;
      });
      await live
        .until(Number.POSITIVE_INFINITY, () => touches || clock.now() - waitsSinceMs >= ui.waitMs!)
        .finally(() => ui.say(''));
      if (touches) return touches;
      const message = `the corners were not touched within ${ui.waitMs! / 1000} s`;
      throw new TouchlayError('no-touch', message, 'Run "touchlay doctor" to see whether touches arrive.');
    };

    const profile = live.daemon.profile!;
    const geometry = new Geometry(profile, panel.touch);
    const isCapacitive = profile.slots > 0 || !(panel.evdev || profile.pressure);
    // A matrix that does more than turn shows that the range was not right by itself.
    const trustsRange = isCapacitive && !fitRange && (panel.touch.matrix ?? []).every(Number.isInteger);
    const fitting = { range: { x: geometry.chipX, y: geometry.chipY }, inset, keepRange, trustsRange };
    const session = { context, panel, live, fitting, collect };
    const original = panel.evdev && new DeviceFinder(panel.evdev.source).find(inputDevicesOf(hardware));
    const found = findCalibrations(context, live.device, original);

    const measurement =
      (await offerTakeOver(found, session, options)) ??
      (await (framebuffer === undefined ? askCorners(session) : askCrosses(session, framebuffer)));
    const rivals = found.filter(({ isLost }) => !isLost).map(({ removal }) => `  ${removal}\n`);
    if (rivals.length > 0)
      ui.say(`With this result, touches would be corrected twice:\n${rivals.join('')}`, 'doubt');
    const isChanged = !isDeepStrictEqual(
      entriesOf(measurement.fit),
      entriesOf(calibrationOf(geometry, panel.touch)),
    );
    return { ...measurement, isChanged };
  });
}
