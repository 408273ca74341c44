// Hynitron CST816S, a single-touch chip that also recognises gestures. Some parts report nothing else.
import type { Panel } from '../panel/panel.js';
import type { ChipProfile } from '../touch/settings.js';
import type { Controller, Driver, ReadCause, Reading, ReadResult, Steps } from './controller.js';
import { type ChipLink, pulseReset, Registers } from './link.js';

const REG_GESTURE = 0x01;
const REG_CHIP_ID = 0xa7;
const REG_INTERRUPTS = 0xfa;
const REG_STAY_AWAKE = 0xfe;

const ON_TOUCH_CHANGE_AND_GESTURE = 0x70;
/** An idle CST816T that is kept awake gives this for every register. */
const IDLE = 0xff;
const CHIP_IDS = [0xb4, 0xb5, 0xb6, 0xb7];
/** Up, down, left and right have a key each; all other gestures share the fifth. */
const GESTURE_KEYS = 5;
/** The single and the double click. */
const CLICKS = [0x05, 0x0b];
const EVENT_CONTACT = 2;
/** A finger that moves further than this makes no click. */
const CLICK_SLOP = 32;
const FRAME_LENGTH = 6;
const KEY_MAX = 0x2ff;

const xOf = (frame: Buffer): number => frame.readUInt16BE(2) & 0x0fff;
const yOf = (frame: Buffer): number => frame.readUInt16BE(4) & 0x0fff;

/** A gesture is reported once, and then stays in the registers. A tracked finger is reported at every scan. */
function isGestureReport(frame: Buffer): boolean {
  if (frame[0] === 0 || frame[1] === IDLE) return false;
  return frame[1] === 0 || CLICKS.includes(frame[0]!) || frame[2]! >> 6 !== EVENT_CONTACT;
}

class Cst816sController implements Controller {
  private readonly registers: Registers;
  private readonly keys: readonly number[];
  private readonly frame = Buffer.alloc(FRAME_LENGTH);
  private readonly lastReport = Buffer.alloc(FRAME_LENGTH);
  private readonly lastFinger = Buffer.alloc(FRAME_LENGTH);
  /** The state of the finger in `lastFinger`. Once its gesture is `reported`, the same bytes are never a tap. */
  private finger: 'unread' | 'none' | 'down' | 'lifted' | 'reported' = 'unread';
  private nextFinger = this.finger;
  private showsSetUp = false;

  constructor(
    private readonly link: ChipLink,
    panel: Panel,
  ) {
    this.registers = new Registers(link);
    this.keys = panel.settings.cells['linux,keycodes']?.slice(0, GESTURE_KEYS) ?? [];
  }

  *start(): Steps<ChipProfile> {
    yield* pulseReset(this.link, 50, 100);
    this.configure();
    return {
      name: 'Hynitron CST816x Series Touchscreen',
      phys: 'input/ts',
      slots: 0,
      x: { max: 240 },
      y: { max: 240 },
      keys: this.keys,
    };
  }

  read(reading: Reading, cause: ReadCause): ReadResult {
    if (!reading.isSecondRead) this.rememberFrame();
    const { frame, finger } = this;
    this.registers.readInto(REG_GESTURE, frame, 0, frame.length);
    const isReport = isGestureReport(frame);
    const isOld = isReport && (finger === 'unread' || frame.equals(this.lastReport));
    const isNews = !isOld || (cause === 'interrupt' && finger !== 'reported');
    reading.mayBeOld = isOld && isNews && finger !== 'down';
    this.nextFinger = finger === 'down' ? 'lifted' : finger === 'unread' ? 'none' : finger;

    if (!isNews || frame[1] === IDLE) return 'scan';
    if (frame[1] !== 0) {
      reading.add(0, xOf(frame), yOf(frame)).isTap = isReport && CLICKS.includes(frame[0]!);
      reading.keys = this.keyOf(frame);
      this.nextFinger = reading.mayBeOld ? 'lifted' : 'down';
    } else if (isReport) {
      this.decodeFinishedGesture(reading);
    }
    return 'scan';
  }

  isHealthy(): boolean {
    return this.registers.readByte(REG_STAY_AWAKE) !== 0 || !this.showsSetUp;
  }

  /** Runs at the start of the next read, so that a repeated read of one frame decodes as the first did. */
  private rememberFrame(): void {
    const { frame } = this;
    this.finger = this.nextFinger;
    if (isGestureReport(frame)) this.lastReport.set(frame);
    if (frame[1] !== 0 && frame[1] !== IDLE) this.lastFinger.set(frame);
  }

  /** A click comes with the lift or just after it, and is a tap only if its finger went unseen. */
  private decodeFinishedGesture(reading: Reading): void {
    const { frame, finger, lastFinger } = this;
    const x = xOf(frame);
    const y = yOf(frame);
    const distance = Math.abs(x - xOf(lastFinger)) + Math.abs(y - yOf(lastFinger));
    const wasSeen = finger === 'down' || (finger === 'lifted' && distance <= CLICK_SLOP);
    // A position of 0,0 means that the chip has already cleared it.
    if (!wasSeen && CLICKS.includes(frame[0]!) && x + y > 0) reading.add(0, x, y).isTap = true;
    if (!wasSeen || frame[0] !== lastFinger[0]) reading.keys = this.keyOf(frame);
    reading.isOver = reading.count > 0 || reading.keys !== 0;
    this.nextFinger = wasSeen ? 'reported' : 'none';
  }

  private keyOf(frame: Buffer): number {
    const key = Math.min(frame[0]!, GESTURE_KEYS) - 1;
    return key >= 0 && key < this.keys.length ? 1 << key : 0;
  }

  /** Also zeroes the two registers after REG_INTERRUPTS, with which the chip resets itself under a long touch. */
  private configure(): void {
    const { registers } = this;
    const found = registers.read(REG_INTERRUPTS, 3);
    for (const [index, value] of [ON_TOUCH_CHANGE_AND_GESTURE, 0, 0].entries()) {
      if (found[index] !== value) registers.write(REG_INTERRUPTS + index, value);
    }
    registers.write(REG_STAY_AWAKE, 1);
    this.showsSetUp = registers.readByte(REG_STAY_AWAKE) !== 0;
  }
}

export const cst816s: Driver = {
  name: 'Hynitron CST816S',
  compatibles: ['hynitron,cst816s'],
  kernelModule: 'hynitron_cst816x',
  kernelIgnoresAxes: true,
  kernelIsNewer: true,
  sizeless: ['hynitron,cst816s'],
  addresses: [0x15],
  resetProperty: 'reset-gpios',
  overlay: 'cst816s',
  properties: {
    'reset-gpios': { type: 'gpio' },
    'linux,keycodes': { type: 'cells', min: 1, max: KEY_MAX },
  },
  create: (link, panel) => new Cst816sController(link, panel),
  recognize: (link) =>
    CHIP_IDS.includes(new Registers(link).readByte(REG_CHIP_ID)) ? 'hynitron,cst816s' : undefined,
};
