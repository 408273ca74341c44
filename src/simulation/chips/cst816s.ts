import type { Panel } from '../../panel/panel.js';
import { bigEndian16, type ChipOptions, RegisterChip } from './chip.js';

const GESTURE = 0x01;
const CHIP_ID = 0xa7;
/** Swipes up, down, left and right, and a long press: one for each key. */
const gestures = [0x01, 0x02, 0x03, 0x04, 0x0c];
const EVENT_UP = 0x4000;
const EVENT_CONTACT = 0x8000;

export class Cst816sChip extends RegisterChip {
  readonly limits = { x: 0xfff, y: 0xfff, fingers: 1 };
  protected readonly frameRegister = GESTURE;
  protected override readonly bootMs = 80;

  constructor(panel: Panel, options: ChipOptions = {}) {
    super(panel, options);
    this.restart();
  }

  protected powerOn(): void {
    this.memory.fill(0);
    this.store(CHIP_ID, [0xb4]);
  }

  protected scan(): void {
    const [finger] = this.fingers;
    const gesture = gestures.find((_, key) => this.keys & (1 << key)) ?? 0;
    const position = finger ? [EVENT_CONTACT | finger.x, finger.y] : [EVENT_UP, 0];
    this.store(GESTURE, [gesture, finger ? 1 : 0, ...position.flatMap(bigEndian16)]);
    this.interrupt.raise();
  }
}
