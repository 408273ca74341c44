// Finds the interrupt line: while the user taps, the chip is polled and the header's free inputs are watched.

import { isDeepStrictEqual } from 'node:util';
import { TouchlayError, unlessRefused } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import { isOnPiController } from '../../panel/pi-header.js';
import { withoutFilters } from '../../panel/without.js';
import { FingerState } from '../../recording/finger-state.js';
import type { Bias, GpioLine } from '../../world/index.js';
import type { Context } from '../context.js';
import { type FreeLine, HEADER, listFreeInputs } from '../header-lines.js';
import { type LiveOptions, type LivePanel, withLivePanel } from '../live-panel.js';
import { isSizeless } from './answers.js';
import { type LineMatch, TouchTimeline } from './edge-match.js';

/** How long the line must be quiet after the last tap, and how long to wait for the user to stop tapping. */
const REST_MS = 1300;
const MAX_REST_WAIT_MS = 4000;

/** The panel without its INT line, which is to be watched, and without a filter or guessed size that could drop a touch. */
function polled({ interrupt, pins, touch, ...panel }: Panel): Panel {
  const others = Object.entries(pins).filter(([, { line }]) => !isDeepStrictEqual(line, interrupt?.line));
  const whole = isSizeless(panel.compatible) && { inverted: false };
  const axes = whole && { x: whole, y: whole, matrix: undefined };
  return { ...panel, pins: Object.fromEntries(others), touch: { ...withoutFilters(touch), ...axes } };
}

class LineSearch {
  /** The lines that were low when they were first looked at. */
  readonly low: number[] = [];
  private readonly lines = new Map<number, GpioLine>();

  constructor(
    private readonly context: Context,
    private readonly timeline: TouchTimeline,
    private readonly bias: Bias,
  ) {}

  async run(offsets: readonly number[], live: LivePanel): Promise<LineMatch> {
    const { timeline } = this;
    const { clock, ui } = this.context;
    let match: LineMatch | undefined;
    const judge = (): unknown => {
      match ??= timeline.judge(clock.now());
      // A clock signal would keep the processor busy with its interrupts.
      for (const offset of this.lines.keys()) if (!timeline.edges.has(offset)) this.release(offset);
      return match;
    };
    try {
      // A line may have been taken since it was listed, or be unable to interrupt.
      for (const offset of offsets) unlessRefused(() => this.watch(offset));
      timeline.restart(clock.now(), [...this.lines.keys()]);
      ui.say('To find the wire of its INT pin, tap the panel anywhere, about once a second...');
      await live.until(ui.waitMs!, judge);
      match ??= timeline.giveUp();
      if (timeline.touchCount > 0) ui.say('That is enough; you can stop tapping.');
      await live.until(MAX_REST_WAIT_MS, () => judge() && clock.now() >= timeline.lastTouchEndMs + REST_MS);
      return timeline.confirm(match);
    } finally {
      for (const offset of this.lines.keys()) this.release(offset);
    }
  }

  private watch(offset: number): void {
    const onEdge = (timeMs: number): void => void this.timeline.edges.get(offset)?.push(timeMs);
    const mode = { direction: 'interrupt', edge: 'both', bias: this.bias, onEdge } as const;
    const line = this.context.hardware.openLine({ controller: HEADER, offset }, mode);
    this.lines.set(offset, line);
    if (line.level() === 0) this.low.push(offset);
  }

  /** The kernel cannot tell what a pull was. These lines were low, and a Pi starts with them pulled down. */
  private release(offset: number): void {
    const line = this.lines.get(offset)!;
    this.lines.delete(offset);
    try {
      if (this.bias !== 'as-is') line.configure({ direction: 'input', bias: 'pull-down' });
    } finally {
      line.close();
    }
  }
}

/** An open-drain INT pin with no pull-up of its own never rises. */
function mayPullUp({ ui }: Context, lines: readonly number[]): Promise<boolean> | false {
  const message =
    `No line moved with your taps, but INT may need a pull-up. Try again with GPIO ${lines.join(', ')} ` +
    'pulled up, and pull them down afterwards? Say no if a relay or a motor is on one of them.';
  return ui.canAsk && lines.length > 0 && ui.confirm({ message, flag: '--interrupt' }, false);
}

function mayMakeInputs({ ui }: Context, lines: readonly number[]): Promise<boolean> | false {
  const message =
    `INT may be on GPIO ${lines.join(', ')}, but touchlay cannot tell whether those are outputs now. Watch them, ` +
    'which leaves them as inputs? Say no if config.txt or a program drives one, as for a relay.';
  return ui.canAsk && lines.length > 0 && ui.confirm({ message, flag: '--interrupt' }, false);
}

/** Each further round could change a pin, and so needs the user's leave. */
async function searchInRounds(
  context: Context,
  live: LivePanel,
  timeline: TouchTimeline,
  free: readonly FreeLine[],
): Promise<LineMatch> {
  const offsetsOf = (isWanted: (line: FreeLine) => boolean): number[] =>
    free.filter(isWanted).map(({ offset }) => offset);
  const [sure, unsure] = [offsetsOf((line) => !line.mayBeOutput), offsetsOf((line) => line.mayBeOutput)];
  const asItIs = new LineSearch(context, timeline, 'as-is');
  let match: LineMatch = { doubt: 'every free GPIO might be an output', isStill: true };
  if (sure.length > 0) match = await asItIs.run(sure, live);
  if (match.isStill && (await mayMakeInputs(context, unsure))) match = await asItIs.run(unsure, live);
  // A low line that starts pulled up has been set otherwise or is held low, and its pull could not be put back.
  const low = offsetsOf(({ offset, startsPulledUp }) => !startsPulledUp && asItIs.low.includes(offset));
  if (!match.isStill || !(await mayPullUp(context, low))) return match;
  return new LineSearch(context, timeline, 'pull-up').run(low, live);
}

/** It only ever requests inputs. Unless the user allows more, every pin keeps its direction and its pull. */
export async function findInterrupt(context: Context, panel: Panel): Promise<LineMatch> {
  const { clock, inspector, ui } = context;
  if (ui.waitMs === undefined) return { doubt: 'nobody is there to tap the panel' };
  const taken = Object.values(polled(panel).pins).map(({ line }) => line.offset);
  const own =
    panel.interrupt && isOnPiController(panel.interrupt.line) ? panel.interrupt.line.offset : undefined;
  const free = listFreeInputs(inspector)
    .filter(({ offset }) => !taken.includes(offset))
    .map((line) => (line.offset === own ? { ...line, mayBeOutput: false } : line));
  if (free.length === 0) return { doubt: 'no GPIO of the header is a free input' };

  const timeline = new TouchTimeline();
  const fingers = new FingerState();
  const options: LiveOptions = {
    observer: { onRead: () => timeline.addRead(clock.now()) },
    onFault: () => {},
    onFrame: ({ events }) => timeline.setTouched(fingers.read(events).length > 0, clock.now()),
  };
  return withLivePanel(context, polled(panel), options, (live) =>
    searchInRounds(context, live, timeline, free),
  ).catch((error: unknown) => {
    if (!(error instanceof TouchlayError) || error.code !== 'chip-silent') throw error;
    return { doubt: 'the chip does not answer' };
  });
}
