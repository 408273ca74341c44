import type { Panel } from '../../panel/panel.js';
import type { Finger } from '../../touch/scan.js';
import { bigEndian16, type ChipOptions, RegisterChip } from './chip.js';
import { familyQuirks } from './quirks.js';

const GESTURE = 0x01;
const CHIP_ID = 0xa7;
const INTERRUPTS = 0xfa;
const ON_TOUCH_OR_CHANGE = 0x60;
const ON_GESTURE = 0x10;
/** Seconds of touch, and of long press, after which the chip resets itself. */
const RESET_TIMES = 0xfb;
const STAY_AWAKE = 0xfe;
/** Swipes up, down, left and right, and a long press: one for each key. */
const gestures = [0x01, 0x02, 0x03, 0x04, 0x0c];
const CLICK = 0x05;
const EVENT_UP = 0x4000;
const EVENT_CONTACT = 0x8000;

export class Cst816sChip extends RegisterChip {
  readonly limits = { x: 0xfff, y: 0xfff, fingers: 1 };
  protected readonly frameRegister = GESTURE;
  protected override readonly bootMs = 80;
  private pressedAtMs = 0;

  constructor(panel: Panel, options: ChipOptions = {}) {
    super(panel, options, 1, familyQuirks.cst816s);
    this.restart();
  }

  protected powerOn(): void {
    this.memory.fill(0);
    this.store(CHIP_ID, [0xb4]);
    this.store(INTERRUPTS, [this.quirks.has('gestures-only') ? ON_GESTURE : ON_TOUCH_OR_CHANGE]);
    if (this.quirks.has('self-resets')) this.store(RESET_TIMES, [5, 10]);
  }

  protected scan(previous: readonly Finger[]): void {
    if (previous.length === 0) this.pressedAtMs = this.now();
    const [finger] = this.fingers;
    if (this.firmware === 'clicks' || this.firmware === 'clicks-counted') {
      if (!finger && previous[0]) this.reportClick(previous[0]);
      return;
    }
    const gesture = gestures.find((_, key) => this.keys & (1 << key)) ?? 0;
    const position = finger ? [EVENT_CONTACT | finger.x, finger.y] : [EVENT_UP, 0];
    this.store(GESTURE, [gesture, finger ? 1 : 0, ...position.flatMap(bigEndian16)]);
    if (this.memory[INTERRUPTS]! & (ON_TOUCH_OR_CHANGE | (gesture ? ON_GESTURE : 0))) this.interrupt.raise();
  }

  /** Such a part ignores its interrupt register, and tells of a tap once, when it is over. */
  private reportClick({ x, y }: Finger): void {
    this.store(GESTURE, [CLICK, this.firmware === 'clicks' ? 0 : 1, ...[x, y].flatMap(bigEndian16)]);
    this.interrupt.raise();
  }

  protected override send(length: number): Uint8Array {
    const heldSeconds = this.fingers.length > 0 ? (this.now() - this.pressedAtMs) / 1000 : 0;
    const limits = this.memory.subarray(RESET_TIMES, RESET_TIMES + 2);
    // After the reset, it takes the finger for a part of the glass.
    if (limits.some((seconds) => seconds > 0 && heldSeconds >= seconds)) this.powerOn();
    const reply = super.send(length);
    // A CST816T does so for all of its registers, and already for the lift.
    const isBlank = this.quirks.has('idle-ff') && this.memory[STAY_AWAKE] !== 0 && this.fingers.length === 0;
    return isBlank ? reply.fill(0xff) : reply;
  }
}
