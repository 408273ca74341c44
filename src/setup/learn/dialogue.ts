// `init --learn`: from a few touches to a node, or else to a refusal that says what was found.
import { parsePanel } from '../../config/overlay.js';
import { TouchlayError } from '../../errors.js';
import type { I2cBus } from '../../world/index.js';
import type { Interview } from '../init/interview.js';
import { block, formatSource, type Lines } from '../source-text.js';
import { varyingBits } from './bits.js';
import { formatSettings, type Size, spanOf, toSettings, type Window } from './guess.js';
import { type Doubt, infer } from './infer.js';
import {
  type Check,
  checks,
  cropped,
  type Frame,
  type Lesson,
  type Pose,
  requests,
  type Take,
} from './lesson.js';
import { Recorder } from './recorder.js';
import { type Errors, Replayer } from './replay.js';

/** Around the bytes that the first slide changes: room for a header, and for ten records. */
const BYTES_BEFORE = 8;
const BYTES_AFTER = 112;

/** As shares of the frames, and of the panel. */
const MAX_WRONG = 0.02;
const MAX_STRAY = 0.1;
const MAX_JITTER = 0.01;
const MAX_LEAP = 0.15;
const MIN_POINTS = 10;

interface LearnOptions extends Partial<Window> {
  /** The panel's, if the user knows it. */
  readonly size?: Size;
}

const BY_HAND =
  '"touchlay monitor --registers" shows the bytes, and docs/register-map.md how to describe them.';
const AGAIN = `Try again, slowly, and lift a finger only when asked. Otherwise ${BY_HAND}`;

const doubts: Readonly<Record<Doubt, readonly [message: string, hint: string]>> = {
  frozen: [
    "the chip's bytes do not follow the finger",
    'It may want an acknowledgement after each frame, or a set-up, and learning writes nothing to a chip: take those from its data sheet. If that gives 16-bit registers, add --register-width 2 and --from.',
  ],
  coordinates: ['no two numbers follow the finger round the panel', AGAIN],
  edge: ['a coordinate seems to go on beyond where the finger went', 'Try again, closer to the edges.'],
  records: ['the chip reports more fingers than were seen to circle in records like the first', AGAIN],
  state: ['nothing in the frames says whether a finger is down', AGAIN],
};

function unsure(message: string, hint: string): TouchlayError {
  return new TouchlayError(
    'chip-unexpected',
    `cannot tell the layout: ${message}; nothing was written`,
    hint,
  );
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
function worthReading(
  untouched: readonly Frame[],
  touched: readonly Frame[],
  window: Window,
): { start: number; end: number } {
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

function narrowed(window: Window, { start, end }: { start: number; end: number }): Window {
  return { ...window, from: window.from + start, length: end - start };
}

async function recordLesson(recorder: Recorder, whole: Window): Promise<{ lesson: Lesson; window: Window }> {
  let window = whole;
  let takes: Partial<Record<Pose, Take>> = {};
  for (const [pose, request] of Object.entries(requests) as [Pose, string][]) {
    const take = await recorder.take(pose, request, window, pose !== 'untouched' && pose !== 'lifted');
    takes[pose] = take;
    if (pose !== 'topRight') continue;
    const touched = [...takes.topLeft!.held, ...take.held];
    if (!varyingBits(touched).some(Boolean)) throw unsure(...doubts.frozen);
    const span = worthReading(takes.untouched!.held, touched, window);
    takes = cropped(takes, span.start, span.end);
    window = narrowed(window, span);
  }
  return { lesson: takes as Lesson, window };
}

async function recordCheck(recorder: Recorder, window: Window): Promise<Check> {
  return {
    start: await recorder.take('start', checks.start, window, true),
    diagonal: await recorder.take('diagonal', checks.diagonal, window, true),
    end: await recorder.take('end', checks.end, window, false),
  };
}

/** What is checked is the text itself, as the daemon will read it. */
function replayerOf(lines: Lines): Replayer {
  const node = block('touchscreen@38', ['compatible = "touchlay,register-map";', 'reg = <0x38>;', ...lines]);
  return new Replayer(parsePanel(formatSource(['/dts-v1/;', '/plugin/;', ...block('&i2c1', node)])).settings);
}

function percent(share: number): string {
  return `${(100 * share).toFixed(1)}%`;
}

function objection({ frames, wrong, ghosts, stray, points, jitter, leap }: Errors): string | undefined {
  if (ghosts > 0) return 'the best guess shows a finger when there is none';
  if (wrong > MAX_WRONG * frames) return 'the best guess miscounts the fingers';
  if (leap > MAX_LEAP) return `by the best guess, the finger leapt ${percent(leap)} of the panel`;
  if (stray > MAX_STRAY) return 'by the best guess, the finger was not where it was asked to be';
  if (points < MIN_POINTS) return 'the last slide was too quick to check the best guess on';
  return jitter > MAX_JITTER ? 'by the best guess, the finger did not move smoothly' : undefined;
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
  const { lesson, window } = await recordLesson(recorder, firstWindow(options));
  const inference = infer(lesson, window);
  for (const finding of inference.findings) narrator.found(finding);
  if (inference.doubt) throw unsure(...doubts[inference.doubt]);

  const { guess, many } = inference;
  const lines = formatSettings(toSettings(guess, window, options.size));
  const span = spanOf(guess, window);
  const seen = cropped(lesson, span.start, span.end);
  const replayer = replayerOf(lines);
  const errors = replayer.measure(seen, await recordCheck(recorder, narrowed(window, span)), many);
  const { frames, wrong, stray, jitter } = errors;
  narrator.found(`Replayed ${frames} new frames through the node: ${wrong} had the wrong number of fingers`);
  narrator.found(
    `Error: ${percent(jitter)} from a smooth line, ${percent(stray)} from the line that was asked for`,
  );
  const fault = objection(errors);
  if (fault) throw unsure(fault, AGAIN);

  if (replayer.misses(seen.untouched.held, 0) > 0) {
    narrator.warn(
      "before the first touch, the chip's registers read as a touch",
      'touchlay waits until they change. If the panel was being touched then, all is well.',
    );
  }
  return ['/* Learnt from a few touches. "touchlay calibrate" makes the range exact. */', ...lines];
}
