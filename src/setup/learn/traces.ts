// Asks for one pose after another, and reads the chip meanwhile. It sends nothing but a register's address.
import { attempt, ChipLink, hexAddress, Registers } from '../../controllers/link.js';
import { TouchlayError } from '../../errors.js';
import type { I2cBus } from '../../world/index.js';
import type { Interview } from '../init/interview.js';
import { sleep } from '../waiting.js';
import type { Frame } from './bits.js';

const PAUSE_MS = 5;
/** With no terminal to say so on, the user is taken to be ready after this long. */
const STEP_MS = 6000;
const HOLD_MS = 400;
const CIRCLE_MS = 1500;
/** The user may have walked away. */
const MAX_MOVING_FRAMES = 3000;
const AGAIN =
  'Try again, slowly, and lift a finger only when asked. Otherwise "touchlay monitor --registers" shows the bytes, and docs/register-map.md how to describe them.';

/** The registers that were read. */
export interface Window {
  readonly registerWidth: 0 | 1 | 2;
  readonly from: number;
  readonly length: number;
}

/** Some bytes of a window. */
export type Span = Readonly<Record<'start' | 'end', number>>;

export interface Trace {
  /** From the request until the user was ready. */
  readonly moving: readonly Frame[];
  /** From then on, with the fingers as asked. */
  readonly held: readonly Frame[];
  /** More of the same, which only the check of the finished node may see. */
  readonly withheld: readonly Frame[];
}

/** In the order in which they are asked for. */
export const requests = {
  untouched: 'Keep your hands off the panel.',
  topLeft: 'Put one finger as far into the top left corner as it goes, and leave it down.',
  topRight: 'Slide it slowly along the edge, into the top right corner.',
  bottomRight: 'Slide it on, into the bottom right corner.',
  bottomLeft: 'Slide it on, into the bottom left corner.',
  back: 'Slide it back into the top left corner.',
  two: 'Leave it there, and draw slow circles in the middle with a second finger.',
  second: 'Lift the first finger, and keep circling with the second.',
  many: 'Add as many fingers as fit, and keep circling with all of them.',
  lifted: 'Lift all fingers.',
} as const;

/** These come when the node is written, and are read as the node says. */
export const checks = {
  start: 'To check the result, put one finger into the bottom left corner, and leave it down.',
  diagonal: 'Slide it slowly in a straight line, into the top right corner.',
  end: 'Lift it.',
} as const;

export type Pose = keyof typeof requests;
export type Traces = Readonly<Record<Pose, Trace>>;
export type Check = Readonly<Record<keyof typeof checks, Trace>>;

const circling: readonly string[] = ['two', 'second', 'many'];
const handsOff: readonly string[] = ['untouched', 'lifted', 'end'];

/** The one finger's way round the edge. */
export function roundOf({ topLeft, topRight, bottomRight, bottomLeft, back }: Traces): Frame[] {
  const slides = [topRight, bottomRight, bottomLeft, back];
  return [...topLeft.held, ...slides.flatMap(({ moving, held }) => [...moving, ...held])];
}

/** The same traces, with each frame cut down to some of its bytes. */
export function cropped<Some extends Partial<Traces>>(traces: Some, { start, end }: Span): Some {
  const crop = (frames: readonly Frame[]): Frame[] => frames.map((frame) => frame.subarray(start, end));
  const entries = Object.entries(traces).map(([name, { moving, held, withheld }]) => [
    name,
    { moving: crop(moving), held: crop(held), withheld: crop(withheld) },
  ]);
  return Object.fromEntries(entries);
}

export function narrowed(window: Window, { start, end }: Span): Window {
  return { ...window, from: window.from + start, length: end - start };
}

export function unsure(cause: string, hint = AGAIN): TouchlayError {
  return new TouchlayError('chip-unexpected', `cannot tell the layout: ${cause}; nothing was written`, hint);
}

export function frozenChip(): TouchlayError {
  return unsure(
    "the chip's bytes do not follow the finger",
    'It may want an acknowledgement after each frame, or a set-up, and learning writes nothing to a chip: take those from its data sheet. If that gives 16-bit registers, add --register-width 2 and --from.',
  );
}

export class Recorder {
  private readonly link: ChipLink;

  constructor(
    private readonly interview: Interview,
    private readonly bus: I2cBus,
    address: number,
  ) {
    this.link = new ChipLink(bus, address);
  }

  async record(pose: Pose | keyof Check, window: Window): Promise<Trace> {
    const moving = await this.readUntil(this.whenReady({ ...requests, ...checks }[pose]), window);
    const { clock } = this.interview.machine;
    const holdMs = circling.includes(pose) ? CIRCLE_MS : HOLD_MS;
    const held = await this.readUntil(sleep(clock, holdMs), window);
    const withheld = await this.readUntil(sleep(clock, holdMs / 2), window);
    // An untouched chip may doze, and not answer.
    if (held.length > 0 || handsOff.includes(pose)) return { moving, held, withheld };
    throw new TouchlayError(
      'chip-silent',
      `the chip at ${hexAddress(this.link.address)} does not answer a read of ${window.length} bytes`,
      'Try a shorter one with --length, or --register-width 0 if it takes no register address.',
    );
  }

  private async whenReady(request: string): Promise<void> {
    const { machine, questioner, narrator } = this.interview;
    if (!questioner.canAsk) {
      narrator.tell(request);
      return sleep(machine.clock, STEP_MS);
    }
    if (await questioner.confirm({ message: `${request} Ready?`, flag: '--learn' }, true)) return;
    throw new TouchlayError('cancelled', 'cancelled; nothing was changed');
  }

  private async readUntil(end: Promise<void>, window: Window): Promise<Frame[]> {
    const { bus } = this;
    const frames: Frame[] = [];
    let isOver = false;
    const ended = end.finally(() => {
      isOver = true;
    });
    // A refusal is thrown below, and must not count as unhandled until then.
    ended.catch(() => {});
    while (!isOver && bus.isPresent()) {
      const frame = attempt(() => this.read(window));
      if (frame && frames.push(frame) > MAX_MOVING_FRAMES) frames.shift();
      await sleep(this.interview.machine.clock, PAUSE_MS);
    }
    await ended;
    if (bus.isPresent()) return frames;
    throw new TouchlayError('adapter-absent', `${bus.name} was unplugged`, 'Plug it in, and start again.');
  }

  private read({ registerWidth, from, length }: Window): Frame {
    if (registerWidth === 0) return this.link.read([], length);
    return new Registers(this.link, registerWidth).read(from, length);
  }
}
