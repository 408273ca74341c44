// Finds the interrupt line: while the user taps, the chip is polled and the header's free inputs are watched.
import { isDeepStrictEqual } from 'node:util';
import { driverFor } from '../../controllers/drivers.js';
import { silentLogger } from '../../daemon/daemon.js';
import { TouchlayError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import { withoutFilters } from '../../panel/without.js';
import type { Bias, GpioLine } from '../../world/index.js';
import { FingerWatch } from '../finger-watch.js';
import { HEADER, listFreeInputs } from '../header-lines.js';
import { startLivePanel } from '../live-panel.js';
import { sleep } from '../waiting.js';
import { type Finding, TouchTimeline } from './edge-match.js';
import { askToWake, type Interview } from './interview.js';

const JUDGE_INTERVAL_MS = 100;
/** When the taps end, so must the line's edges. A hand that does not rest is not waited for long. */
const REST_MS = 1300;
const MAX_REST_WAIT_MS = 4000;

/** With no filter or guessed size that would hold a touch back, and no hold on the line that the overlay takes for INT. */
function polled({ interrupt, pins, touch, ...panel }: Panel): Panel {
  const others = Object.entries(pins).filter(([, { line }]) => !isDeepStrictEqual(line, interrupt?.line));
  const whole = driverFor(panel.compatible).sizeless?.includes(panel.compatible) && { inverted: false };
  const axes = whole && { x: whole, y: whole, matrix: undefined };
  return { ...panel, pins: Object.fromEntries(others), touch: { ...withoutFilters(touch), ...axes } };
}

class LineSearch {
  /** The lines that were low when they were first looked at. */
  readonly low: number[] = [];
  private readonly lines = new Map<number, GpioLine>();

  constructor(
    private readonly interview: Interview,
    private readonly timeline: TouchTimeline,
    private readonly bias: Bias,
  ) {}

  async run(offsets: readonly number[], failure: Promise<never>): Promise<Finding> {
    const { timeline } = this;
    const { machine, narrator, awaitUser } = this.interview;
    const { clock } = machine;
    let conclude: (finding: Finding) => void;
    const concluded = new Promise<Finding>((resolve) => {
      conclude = resolve;
    });
    const timer = clock.createTimer(() => {
      const finding = timeline.judge(clock.now());
      if (finding) conclude(finding);
      // A clock signal would keep the processor busy with its interrupts.
      for (const offset of this.lines.keys()) if (!timeline.edges.has(offset)) this.release(offset);
      timer.setDeadline(clock.now() + JUDGE_INTERVAL_MS);
    });
    try {
      for (const offset of offsets) this.watch(offset);
      timeline.restart(clock.now(), [...this.lines.keys()]);
      timer.setDeadline(clock.now());
      narrator.tell('To find the wire of its INT pin, tap the panel anywhere, about once a second...');
      const finding = (await awaitUser!(Promise.race([concluded, failure]))) ?? timeline.giveUp();
      if (timeline.touchCount > 0) narrator.tell('That is enough; you can stop tapping.');
      const endMs = clock.now() + MAX_REST_WAIT_MS;
      while (clock.now() < Math.min(endMs, timeline.lastTouchEndMs + REST_MS))
        await awaitUser!(sleep(clock, JUDGE_INTERVAL_MS));
      return timeline.confirm(finding);
    } finally {
      timer.cancel();
      for (const offset of this.lines.keys()) this.release(offset);
    }
  }

  private watch(offset: number): void {
    const onEdge = (timeMs: number): void => void this.timeline.edges.get(offset)?.push(timeMs);
    const mode = { direction: 'interrupt', edge: 'both', bias: this.bias, onEdge } as const;
    try {
      const line = this.interview.machine.hardware.openLine({ controller: HEADER, offset }, mode);
      this.lines.set(offset, line);
      if (line.level() === 0) this.low.push(offset);
    } catch (error) {
      // Someone has taken it since, or it cannot interrupt.
      if (!(error instanceof TouchlayError)) throw error;
    }
  }

  /** The kernel cannot tell what a pull was. These lines were low, and a Pi starts with such lines pulled down. */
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
function mayPullUp({ questioner }: Interview, lines: readonly number[]): Promise<boolean> | false {
  const message =
    `No line moved with your taps, but INT may need a pull-up. Try again with GPIO ${lines.join(', ')} ` +
    'pulled up, and pull them down afterwards? Say no if a relay or a motor is on one of them.';
  return questioner.canAsk && lines.length > 0 && questioner.confirm({ message, flag: '--interrupt' }, false);
}

/** It only ever requests inputs, and only of lines that are inputs already. */
export async function findInterrupt(interview: Interview, panel: Panel): Promise<Finding> {
  const { machine, awaitUser } = interview;
  const { clock, inspector } = machine;
  if (!awaitUser) return { doubt: 'nobody is there to tap the panel' };
  const taken = Object.values(polled(panel).pins).map(({ line }) => line.offset);
  const free = listFreeInputs(inspector).filter((offset) => !taken.includes(offset));
  if (free.length === 0) return { doubt: 'no GPIO of the header is a free input' };

  const timeline = new TouchTimeline();
  const fingers = new FingerWatch();
  const live = await startLivePanel(machine, polled(panel), {
    log: silentLogger,
    observer: { onRead: () => timeline.addRead(clock.now()) },
    onFrame(frame) {
      fingers.addFrame(frame);
      timeline.setTouched(fingers.fingers.length > 0, clock.now());
    },
    whenSilent: askToWake(interview),
  }).catch((error: unknown) => {
    if (!(error instanceof TouchlayError) || error.code !== 'chip-silent') throw error;
  });
  if (!live) return { doubt: 'the chip does not answer' };
  const { daemon, failure } = live;
  try {
    const asItIs = new LineSearch(interview, timeline, 'as-is');
    const finding = await asItIs.run(free, failure);
    if (!finding.isStill || !(await mayPullUp(interview, asItIs.low))) return finding;
    return await new LineSearch(interview, timeline, 'pull-up').run(asItIs.low, failure);
  } finally {
    daemon.stop();
  }
}
