// Asks for the four corners: a line at a time, which suits a slow link and a log alike, or on the display itself.
import { TouchlayError } from '../../errors.js';
import { SpareConsole } from '../../linux/display/console.js';
import { Framebuffer, findFramebuffer } from '../../linux/display/framebuffer.js';
import type { Panel } from '../../panel/panel.js';
import { Geometry, type Point } from '../../touch/geometry.js';
import type { ChipProfile, Matrix } from '../../touch/settings.js';
import type { Context } from '../context.js';
import {
  type Chain,
  type ChainSubject,
  findOutput,
  isCalibrated,
  settleOutput,
  traceChain,
  turnOf,
} from '../desktop/chain.js';
import { listLinks } from '../desktop/examine.js';
import { type LiveOptions, type LivePanel, withLivePanel } from '../live-panel.js';
import { compose, IDENTITY, isSameMatrix, turnBy } from '../matrix.js';
import type { Ui } from '../ui.js';
import { CENTRE, Crosses, type CrossListener, Picture } from './crosses.js';
import { corners, type Fit, type FitOptions, fitCorners, locate, longerAxis, missOf } from './fit.js';
import { isSameCalibration, listTakeOvers, type TakeOver } from './take-over.js';
import { type CornerListener, CornerTouches, DeadAxisCheck, type Refusal } from './touches.js';

const ARROWS = ['↖', '↗', '↘', '↙'];
const CANCEL_KEYS = ['\x03', '\x1b', 'q'];
const CROSS_INSET = 0.1;
/** The daemon's warnings whose hint is to calibrate, which the user is doing already. */
const RANGE_FAULTS = ['junk-contact', 'size-unknown'];
/** A panel that presses by itself must not keep the service stopped for ever. */
const MAX_COLLECTING_MS = 600_000;
const BUS_USB = 3;

export interface CalibrationOptions extends Pick<FitOptions, 'inset' | 'keepRange'> {
  /** Measures the range, also where a capacitive panel's own would be kept. */
  readonly fitRange?: boolean;
  /** Draws crosses on the panel's display, or on `framebuffer`. */
  readonly screen?: boolean;
  readonly framebuffer?: string;
  /** Answers the offer to take over another program's calibration. */
  readonly takeOver?: boolean;
  /** The time for the touches counts from the start, whatever is touched. */
  readonly isWaitFixed?: boolean;
}

export interface Calibrated {
  readonly fit: Fit;
  /** How far the touches land from their marks, as shares of the screen. Absent if the fit was taken over. */
  readonly misses?: { readonly corners: number; readonly centre?: number };
  readonly isChanged: boolean;
}

type Collector = Pick<CornerTouches, 'add' | 'forgetStroke'>;

/** A running panel, to ask for touches on. */
export interface CalibrationRun {
  readonly context: Context;
  readonly panel: Panel;
  readonly live: LivePanel;
  readonly profile: ChipProfile;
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

function createPrompts(ui: Ui): Omit<CornerListener, 'onComplete'> & Pick<CrossListener, 'onAskCentre'> {
  const askFor = (symbol: string, place: string): void => ui.begin(`  ${symbol} ${place.padEnd(14)}`);
  return {
    onAsk: (corner) => askFor(ARROWS[corner]!, corners[corner]!.name),
    onAskCentre: () => askFor('+', 'centre'),
    onAccept: (_corner, touch) => ui.say(`${touch.x}, ${touch.y}`, 'good'),
    onRefuse: (corner, reason) => ui.say(refusals[reason](corners[corner]!.name), 'doubt'),
  };
}

export function touchCorners({ context, fitting, collect }: CalibrationRun): Promise<readonly Point[]> {
  const { ui } = context;
  const { inset = 0, range } = fitting;
  const place =
    inset > 0
      ? `${(inset * 100).toFixed(0)}% inside the picture's edges`
      : 'right in the corner of the picture';
  ui.say(`Touch each corner as you see it, ${place}, and lift.\n`);
  return collect((onComplete) => new CornerTouches(longerAxis(range), { ...createPrompts(ui), onComplete }));
}

/**
 * What is done to a touch after the calibration. The user sees the picture after `rotate` and the desktop have
 * turned it, so the calibration must leave both out. A device that is not mapped yet is taken to get its mapping,
 * unless `rotate` stands in for that.
 */
function turnAfterCalibration(
  chain: Chain,
  output: string | undefined,
  rotation: number | undefined,
): Matrix {
  const { desktop, ours } = chain;
  const getsMapping = desktop?.edit && (!rotation || findOutput(desktop, ours.output));
  return compose(turnBy(rotation), getsMapping ? turnOf(chain, output) : IDENTITY);
}

async function askCrosses(
  run: CalibrationRun,
  given: string | undefined,
  output: string | undefined,
): Promise<Omit<Calibrated, 'isChanged'>> {
  const { context, panel, live, collect } = run;
  const { ui } = context;
  const { host } = context.inspector;
  const prompts = createPrompts(ui);
  const fitting = { ...run.fitting, inset: run.fitting.inset ?? CROSS_INSET };
  const isOnUsb = panel.evdev ? live.device.id.bustype === BUS_USB : panel.bus.kind === 'usb';
  const framebuffer = new Framebuffer(host, given ?? findFramebuffer(host.sysfs, output, !isOnUsb), !isOnUsb);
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
          ...prompts,
          onShow: (rectangles) => framebuffer.show(rectangles),
          onCentre(touch, isHit) {
            centre = touch;
            if (isHit) prompts.onAccept(0, touch);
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
  const turned = fitCorners(touches, { ...fitting, turn: turnBy(rotation) });
  const agrees =
    turned.x.inverted === x.inverted && turned.y.inverted === y.inverted && turned.swapped === swapped;
  if (rotation && !agrees)
    ui.say(`rotate=${rotation} stays, and turns the touches from how the crosses were drawn.\n`);
  const fit = agrees ? turned : fitCorners(touches, fitting);
  return { fit, misses: { corners: fit.error, centre: missOf(locate(fit, centre), CENTRE) } };
}

async function offerTakeOver(
  ui: Ui,
  chain: Chain,
  offers: readonly TakeOver[],
  answer: boolean | undefined,
): Promise<Fit | undefined> {
  for (const { place, fit } of offers) {
    const question = {
      message: `Take over the calibration in ${place}, instead of touching the corners?`,
      flag: '--take-over',
    };
    if (!fit) ui.say(`The numbers in ${place} cannot be taken over.`);
    // The default is no if touchlay has a calibration, which may be the newer one.
    else if (answer ?? (ui.canAsk && (await ui.confirm(question, !isCalibrated(chain.touch))))) return fit;
    else if (answer === undefined && !ui.canAsk)
      ui.say('"touchlay calibrate --take-over" would take it over.');
  }
  if (!answer) return undefined;
  const unknown = listLinks(chain).find(({ fate }) => fate === 'unknown')?.link;
  throw new TouchlayError(
    'usage',
    unknown ? 'nothing is taken over while a link is unknown' : 'there is no calibration to take over',
    `${unknown ? `${unknown.hint} Or leave` : 'Leave'} out --take-over, and touch the corners.`,
  );
}

export function withCalibrationRun<Result>(
  context: Context,
  panel: Panel,
  options: CalibrationOptions,
  work: (run: CalibrationRun) => Promise<Result>,
): Promise<Result> {
  const { clock, ui } = context;
  const { inset, keepRange, fitRange } = options;
  let collector: Collector | undefined;
  let axes: DeadAxisCheck | undefined;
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
        if (isWaking()) return;
        axes?.addScan(scan);
        collector?.add(scan);
      },
      onStateChange: () => collector?.forgetStroke(),
    },
  };

  return withLivePanel(context, panel, watching, async (live) => {
    isWaking = () => live.wasAsleep && !hasLifted;
    const collect: CalibrationRun['collect'] = async (create) => {
      let touches: readonly Point[] | undefined;
      waitsSinceMs = clock.now();
      axes = new DeadAxisCheck(fitting.range);
      collector = create((all) => {
        touches = all;
        collector = undefined;
      });
      const isOver = (): unknown => touches || axes?.error || clock.now() - waitsSinceMs >= ui.waitMs!;
      await live.until(Math.max(MAX_COLLECTING_MS, ui.waitMs!), isOver).finally(() => ui.say(''));
      if (touches) return touches;
      if (axes.error) throw axes.error;
      const message = `the corners were not touched within ${ui.waitMs! / 1000} s`;
      throw new TouchlayError('no-touch', message, 'Run "touchlay doctor" to see whether touches arrive.');
    };

    const profile = live.daemon.profile!;
    const geometry = new Geometry(profile, panel.touch);
    const isCapacitive = profile.slots > 0 || !(panel.evdev || profile.pressure);
    // A matrix that does more than turn shows that the range was not right by itself.
    const trustsRange = isCapacitive && !fitRange && (panel.touch.matrix ?? []).every(Number.isInteger);
    const range = { x: geometry.chipX, y: geometry.chipY };
    // The segments of touch-overlay lie on the whole glass, so the range must not shrink to the picture.
    const fitting = { range, inset, keepRange: keepRange || !!geometry.picture, trustsRange };
    return work({ context, panel, live, profile, fitting, collect });
  });
}

/** Runs the panel, and works out its calibration from the user's touches or from another program's. */
export function calibratePanel(
  context: Context,
  subject: ChainSubject,
  options: CalibrationOptions = {},
): Promise<Calibrated> {
  const { ui } = context;
  const { panel } = subject;
  const { screen, framebuffer } = options;
  return withCalibrationRun(context, panel, options, async (run) => {
    const { profile } = run;
    const chain = (await traceChain(context, { ...subject, device: run.live.device }))!;
    const links = listLinks(chain);
    for (const { text } of links) ui.say(`${text}.`);
    // Crosses are drawn on the framebuffer, which no desktop turns.
    const needsOutput = !screen || links.length > 0;
    const output = needsOutput ? (chain.notedOutput ?? (await settleOutput(context, chain))) : undefined;
    const turn = needsOutput ? turnAfterCalibration(chain, output, panel.touch.rotation) : IDENTITY;

    const taken = await offerTakeOver(
      ui,
      chain,
      listTakeOvers(chain, profile, output, turn),
      options.takeOver,
    );
    let result: Omit<Calibrated, 'isChanged'>;
    if (!taken && screen) result = await askCrosses(run, framebuffer, subject.settings?.output);
    else {
      const fit = taken ?? fitCorners(await touchCorners(run), { ...run.fitting, turn });
      result = taken ? { fit } : { fit, misses: { corners: fit.error } };
      if (!isSameMatrix(turn, turnBy(panel.touch.rotation))) {
        const mapping = chain.ours.output
          ? ''
          : ' once they are mapped to it, which "sudo touchlay setup" does';
        ui.say(`The desktop has turned ${output ?? 'its outputs'}, and turns the touches with it${mapping}.`);
        ui.say('The calibration leaves that turn out.\n');
      }
    }
    const rivals = new Set(links.flatMap(({ link, fate }) => (fate === 'on top' ? `  ${link.hint}\n` : [])));
    if (rivals.size > 0)
      ui.say(`With this result, touches would be corrected twice:\n${[...rivals].join('')}`, 'doubt');
    return { ...result, isChanged: !isSameCalibration(result.fit, profile, panel.touch) };
  });
}
