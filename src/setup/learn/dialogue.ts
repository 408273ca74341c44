// `init --learn`: from a few touches to a node, or else to a refusal that says what was found.
import { parsePanel } from '../../config/overlay.js';
import { TouchlayError } from '../../errors.js';
import type { I2cBus } from '../../world/index.js';
import type { Interview } from '../init/interview.js';
import { block, formatSource, type Lines } from '../source-text.js';
import { type Frame, varyingBits } from './bits.js';
import { formatSettings, type Size, spanOf, toSettings } from './guess.js';
import { Inference } from './infer.js';
import { Replayer } from './replay.js';
import {
  type Check,
  checks,
  cropped,
  frozenChip,
  narrowed,
  type Pose,
  Recorder,
  requests,
  type Span,
  type Trace,
  type Traces,
  type Window,
} from './traces.js';

/** Around the bytes that the first slide changes: room for a header, and for ten records. */
const BYTES_BEFORE = 8;
const BYTES_AFTER = 112;

interface LearnOptions extends Partial<Window> {
  /** The panel's, if the user knows it. */
  readonly size?: Size;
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
    length: length ?? (registerWidth === 0 ? 64 : Math.min(256, registers - from)),
  };
}

/** A long read takes a slow bus so long that a slide has few frames. */
function worthReading(untouched: readonly Frame[], touched: readonly Frame[], window: Window): Span {
  const restless = varyingBits(untouched);
  const changed = varyingBits([...untouched, ...touched]).flatMap((bits, at) =>
    bits && !restless[at] ? at : [],
  );
  if (window.registerWidth === 0 || changed.length === 0) return { start: 0, end: window.length };
  return {
    start: Math.max(changed[0]! - BYTES_BEFORE, 0),
    end: Math.min(Math.max(changed[0]! + BYTES_AFTER, changed.at(-1)! + BYTES_BEFORE), window.length),
  };
}

async function recordTraces(recorder: Recorder, whole: Window): Promise<{ traces: Traces; window: Window }> {
  let window = whole;
  let traces: Partial<Record<Pose, Trace>> = {};
  for (const pose of Object.keys(requests) as Pose[]) {
    const trace = await recorder.record(pose, window);
    traces[pose] = trace;
    if (pose !== 'topRight') continue;
    const touched = [...traces.topLeft!.held, ...trace.held];
    if (!varyingBits(touched).some(Boolean)) throw frozenChip();
    const span = worthReading(traces.untouched!.held, touched, window);
    traces = cropped(traces, span);
    window = narrowed(window, span);
  }
  return { traces: traces as Traces, window };
}

/** What is checked is the text itself, as the daemon will read it. */
function replayerOf(lines: Lines): Replayer {
  const node = block('touchscreen@38', ['compatible = "touchlay,register-map";', 'reg = <0x38>;', ...lines]);
  return new Replayer(parsePanel(formatSource(['/dts-v1/;', '/plugin/;', ...block('&i2c1', node)])).settings);
}

/** The lines of the node that follow its address and wiring. */
export async function learnChip(
  interview: Interview,
  bus: I2cBus,
  address: number,
  options: LearnOptions = {},
): Promise<Lines> {
  const { narrator } = interview;
  const recorder = new Recorder(interview, bus, address);
  const { traces, window } = await recordTraces(recorder, firstWindow(options));
  const found = (finding: string): void => narrator.found(finding);
  const { guess, many } = new Inference(traces, window, found).run();

  const lines = formatSettings(toSettings(guess, window, options.size));
  const span = spanOf(guess, window);
  const seen = cropped(traces, span);
  const replayer = replayerOf(lines);
  const check: Record<string, Trace> = {};
  for (const pose of Object.keys(checks) as (keyof Check)[]) {
    check[pose] = await recorder.record(pose, narrowed(window, span));
  }
  replayer.verify(seen, check as Check, many, found);

  if (replayer.misses(seen.untouched.held, 0) > 0) {
    narrator.warn(
      "before the first touch, the chip's registers read as a touch",
      'touchlay waits until they change. If the panel was being touched then, all is well.',
    );
  }
  return ['/* Learnt from a few touches. "touchlay calibrate" makes the range exact. */', ...lines];
}
