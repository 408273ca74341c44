// `init --learn`: from a few touches to a node, or else to a refusal that says what was found.

import { parsePanel } from '../../config/overlay.js';
import { attempt, ChipLink, hexAddress } from '../../controllers/link.js';
import { TouchlayError } from '../../errors.js';
import type { Point } from '../../touch/geometry.js';
import type { I2cBus } from '../../world/index.js';
import type { Context } from '../context.js';
import { requirePresent } from '../probe.js';
import { block, formatSource, type Lines } from '../source-text.js';
import { cancellation, type Ui } from '../ui.js';
import { sleep } from '../waiting.js';
import { bytesVaryingOnlyIn, type Frame, varyingBits } from './bits.js';
import { formatSettings, spanOf, toSettings } from './guess.js';
import { Inference } from './infer.js';
import { Replayer } from './replay.js';
import {
  type Check,
  checks,
  cropped,
  frozenChip,
  motionOf,
  type Pose,
  readWindow,
  requests,
  type Span,
  type Step,
  showsMotion,
  type Trace,
  type Traces,
  type Window,
} from './traces.js';

/** Around the bytes that the first slide changes: room for a header, and for ten records. */
const BYTES_BEFORE = 8;
const BYTES_AFTER = 112;
/** What is read of a chip that takes no register address. */
const BARE_LENGTH = 64;
const PAUSE_MS = 5;
/** With no terminal to say so on, the user is taken to be ready after this long. */
const STEP_MS = 6000;
const HOLD_MS = 400;
const CIRCLE_MS = 1500;
/** Bounds the memory, in case the user has walked away. */
const MAX_MOVING_FRAMES = 3000;
/** After so many, the frames are taken as they are, and inference says what is wrong with them. */
const MAX_REQUESTS = 3;
const ADDRESS_PROBES = 5;

const whenToGoOn = {
  none: 'Then press Enter.',
  press: 'Press Enter once it is down.',
  slide: 'Press Enter only when it has arrived.',
  circle: 'Press Enter while you circle.',
  lift: 'Then press Enter.',
  tap: 'Press Enter after the last tap.',
};

interface LearnOptions extends Partial<Window> {
  /** The panel's, if the user knows it. */
  readonly size?: Point;
}

function firstWindow({ registerWidth = 1, from = 0, length }: LearnOptions): Window {
  const registers = 256 ** registerWidth;
  if (registerWidth === 0 ? from > 0 : from + (length ?? 1) > registers) {
    const message = `those registers do not fit in an address of ${registerWidth} byte(s)`;
    throw new TouchlayError('usage', message, 'Check --from, --length and --register-width.');
  }
  return {
    registerWidth,
    from,
    length: length ?? (registerWidth === 0 ? BARE_LENGTH : Math.min(256, registers - from)),
  };
}

/** The part of the window to go on reading. With the whole of it, a slow bus would give a slide too few frames. */
function worthReading(untouched: readonly Frame[], touched: readonly Frame[], window: Window): Span {
  const changed = bytesVaryingOnlyIn([...untouched, ...touched], untouched);
  if (window.registerWidth === 0 || changed.length === 0) return { start: 0, end: window.length };
  return {
    start: Math.max(changed[0]! - BYTES_BEFORE, 0),
    end: Math.min(Math.max(changed[0]! + BYTES_AFTER, changed.at(-1)! + BYTES_BEFORE), window.length),
  };
}

/** Asks for one pose after another, and reads the chip meanwhile. It sends nothing but a register's address. */
class Recorder {
  private readonly link: ChipLink;
  /** The frames with which the last step ended. */
  private latest: readonly Frame[] = [];

  constructor(
    private readonly context: Context,
    private readonly bus: I2cBus,
    address: number,
    public window: Window,
  ) {
    this.link = new ChipLink(bus, address);
  }

  async record(pose: Step): Promise<Trace> {
    const { ui } = this.context;
    const motion = motionOf(pose);
    const holdMs = motion === 'circle' ? CIRCLE_MS : HOLD_MS;
    // The user may have done it just after going on, so nothing is thrown away.
    const moving: Frame[] = [];
    for (let asked = 1; ; asked++) {
      moving.push(...(await this.readUntil(this.whenReady(pose))));
      const held = await this.readUntil(sleep(this.context, holdMs));
      const withheld = await this.readUntil(sleep(this.context, holdMs / 2));
      // An untouched chip may doze, and not answer.
      if (held.length === 0 && !['none', 'lift', 'tap'].includes(motion)) throw this.silentChip();
      const trace = { moving, held, withheld };
      if (asked === MAX_REQUESTS || showsMotion(motion, this.latest, trace)) {
        this.latest = [...held, ...withheld];
        return trace;
      }
      ui.warn({
        message: 'the chip did not show that step done',
        hint: 'Here it is again. Finish it before you go on.',
      });
      moving.push(...held, ...withheld);
    }
  }

  /** From now on, only those bytes are read. */
  narrow({ start, end }: Span): void {
    this.window = { ...this.window, from: this.window.from + start, length: end - start };
    this.latest = this.latest.map((frame) => frame.subarray(start, end));
  }

  /**
   * Stops sending a register's address if the chip ignores it: a read from the next register then gives the same
   * bytes, and not those one further on. The chip must be awake, and show a finger.
   */
  dropIgnoredAddress(): boolean {
    const { link, window } = this;
    const length = Math.min(window.length, BARE_LENGTH, link.maxReadLength);
    let [unshifted, shifted] = [0, 0];
    for (let probe = 0; window.registerWidth > 0 && probe < ADDRESS_PROBES; probe++) {
      const first = attempt(() => readWindow(link, { ...window, length }));
      const next = attempt(() => readWindow(link, { ...window, from: window.from + 1, length: length - 1 }));
      if (!first || !next) continue;
      unshifted += next.filter((byte, at) => byte !== first[at]).length;
      shifted += next.filter((byte, at) => byte !== first[at + 1]).length;
    }
    if (2 * unshifted >= shifted) return false;
    this.narrow({ start: 0, end: length });
    this.window = { registerWidth: 0, from: 0, length };
    return true;
  }

  private silentChip(): TouchlayError {
    return new TouchlayError(
      'chip-silent',
      `the chip at ${hexAddress(this.link.address)} does not answer a read of ${this.window.length} bytes`,
      'Try a shorter one with --length, or --register-width 0 if it takes no register address.',
    );
  }

  private async whenReady(pose: Step): Promise<void> {
    const request = { ...requests, ...checks }[pose];
    const { ui } = this.context;
    if (!ui.canAsk) {
      ui.say(request);
      return sleep(this.context, STEP_MS);
    }
    const message = `${request} ${whenToGoOn[motionOf(pose)]}`;
    if (await ui.confirm({ message, flag: '--learn' }, true)) return;
    throw cancellation();
  }

  private async readUntil(end: Promise<void>): Promise<Frame[]> {
    const { bus, window } = this;
    const frames: Frame[] = [];
    let isOver = false;
    const ended = end.finally(() => {
      isOver = true;
    });
    // A refusal is thrown below, and must not count as unhandled until then.
    ended.catch(() => {});
    while (!isOver && bus.isPresent()) {
      const frame = attempt(() => readWindow(this.link, window));
      if (frame && frames.push(frame) > MAX_MOVING_FRAMES) frames.shift();
      await sleep(this.context, PAUSE_MS);
    }
    await ended;
    requirePresent(bus);
    return frames;
  }
}

async function recordTraces(recorder: Recorder, ui: Ui): Promise<Traces> {
  let traces: Partial<Record<Pose, Trace>> = {};
  for (const pose of Object.keys(requests) as Pose[]) {
    const trace = await recorder.record(pose);
    traces[pose] = trace;
    if (pose === 'topLeft' && recorder.dropIgnoredAddress()) {
      ui.say('The chip ignores the register address, so it is read without one');
      traces = cropped(traces, { start: 0, end: recorder.window.length });
    } else if (pose === 'topRight') {
      const touched = [...traces.topLeft!.held, ...trace.held];
      if (!varyingBits(touched).some(Boolean)) throw frozenChip();
      const span = worthReading(traces.untouched!.held, touched, recorder.window);
      traces = cropped(traces, span);
      recorder.narrow(span);
    }
  }
  return traces as Traces;
}

/** Compiles the node's text, so that the check covers what the daemon will read. */
function replayerOf(lines: Lines): Replayer {
  const node = block('touchscreen@38', ['compatible = "touchlay,register-map";', 'reg = <0x38>;', ...lines]);
  return new Replayer(parsePanel(formatSource(['/dts-v1/;', '/plugin/;', ...block('&i2c1', node)])).settings);
}

/** The lines of the node that follow its address and wiring. */
export async function learnChip(
  context: Context,
  bus: I2cBus,
  address: number,
  options: LearnOptions = {},
): Promise<Lines> {
  const { ui } = context;
  const recorder = new Recorder(context, bus, address, firstWindow(options));
  const traces = await recordTraces(recorder, ui);
  const { window } = recorder;
  const { guess, many } = new Inference(traces, window, ui).run();

  const lines = formatSettings(toSettings(guess, window, options.size));
  const span = spanOf(guess, window);
  const seen = cropped(traces, span);
  const replayer = replayerOf(lines);
  const check: Record<string, Trace> = {};
  recorder.narrow(span);
  for (const pose of Object.keys(checks) as (keyof Check)[]) {
    if (pose !== 'secondTaps' || guess.offsets.length > 1) check[pose] = await recorder.record(pose);
  }
  replayer.verify(seen, check as Check, many, ui);

  if (replayer.misses(seen.untouched.held, 0) > 0) {
    ui.warn({
      message: "before the first touch, the chip's registers read as a touch",
      hint: 'touchlay waits until they change. If the panel was being touched then, all is well.',
    });
  }
  return ['/* Learnt from a few touches. "touchlay calibrate" makes the range exact. */', ...lines];
}
