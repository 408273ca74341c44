// Hynitron CST816S, a single-touch chip that also recognises swipes and long presses.
import type { Panel } from '../panel/panel.js';
import type { Scan } from '../touch/scan.js';
import type { ChipProfile } from '../touch/settings.js';
import type { Controller, Driver, ReadResult, Steps } from './controller.js';
import { type ChipLink, Registers } from './link.js';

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
const KEY_MAX = 0x2ff;

class Cst816sController implements Controller {
  private readonly registers: Registers;
  private readonly keys: readonly number[];
  private readonly frame = Buffer.alloc(6);
  private showsSetUp = false;

  constructor(
    private readonly link: ChipLink,
    panel: Panel,
  ) {
    this.registers = new Registers(link);
    this.keys = panel.settings.cells['linux,keycodes']?.slice(0, GESTURE_KEYS) ?? [];
  }

  *start(): Steps<ChipProfile> {
    const reset = this.link.wiring.pin('reset-gpios');
    if (reset) {
      reset.set(true);
      yield 50;
      reset.set(false);
      yield 100;
    }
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

  read(scan: Scan): ReadResult {
    const { frame } = this;
    this.registers.readInto(REG_GESTURE, frame, 0, frame.length);
    if (frame[1] === 0 || frame[1] === IDLE) return 'scan';

    scan.add(0, frame.readUInt16BE(2) & 0x0fff, frame.readUInt16BE(4) & 0x0fff);
    const key = Math.min(frame[0]!, GESTURE_KEYS) - 1;
    if (key >= 0 && key < this.keys.length) scan.keys = 1 << key;
    return 'scan';
  }

  isHealthy(): boolean {
    return this.registers.readByte(REG_STAY_AWAKE) !== 0 || !this.showsSetUp;
  }

  /** The two registers after the interrupts say how long a touch or a long press may last before a reset. */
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
