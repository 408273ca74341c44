// Asks for one pose after another, and reads the chip meanwhile. It sends nothing but a register's address.
import { attempt, ChipLink, hexAddress, Registers } from '../../controllers/link.js';
import { TouchlayError } from '../../errors.js';
import type { I2cBus } from '../../world/index.js';
import type { Interview } from '../init/interview.js';
import { sleep } from '../waiting.js';
import type { Window } from './guess.js';
import { circling, type Frame, type Take } from './lesson.js';

const PAUSE_MS = 5;
/** With no terminal to say so on, the user is taken to be ready after this long. */
const STEP_MS = 6000;
const HOLD_MS = 400;
const CIRCLE_MS = 1500;
/** The user may have walked away. */
const MAX_MOVING_FRAMES = 3000;

export class Recorder {
  private readonly link: ChipLink;

  constructor(
    private readonly interview: Interview,
    private readonly bus: I2cBus,
    address: number,
  ) {
    this.link = new ChipLink(bus, address);
  }

  /** A chip may doze, and not answer, while `isTouched` is false. */
  async take(pose: string, request: string, window: Window, isTouched: boolean): Promise<Take> {
    const moving = await this.readUntil(this.whenReady(request), window);
    const { clock } = this.interview.machine;
    const holdMs = circling.includes(pose) ? CIRCLE_MS : HOLD_MS;
    const held = await this.readUntil(sleep(clock, holdMs), window);
    const withheld = await this.readUntil(sleep(clock, holdMs / 2), window);
    if (held.length > 0 || !isTouched) return { moving, held, withheld };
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
    const frames: Frame[] = [];
    let isOver = false;
    const ended = end.finally(() => {
      isOver = true;
    });
    // A refusal is thrown below, and must not count as unhandled until then.
    ended.catch(() => {});
    while (!isOver && this.bus.isPresent()) {
      const frame = attempt(() => this.read(window));
      if (frame && frames.push(frame) > MAX_MOVING_FRAMES) frames.shift();
      await sleep(this.interview.machine.clock, PAUSE_MS);
    }
    await ended;
    if (this.bus.isPresent()) return frames;
    throw new TouchlayError(
      'adapter-absent',
      `${this.bus.name} was unplugged`,
      'Plug it in, and start again.',
    );
  }

  private read({ registerWidth, from, length }: Window): Frame {
    if (registerWidth === 0) return this.link.read([], length);
    return new Registers(this.link, registerWidth).read(from, length);
  }
}
