// Sitronix ST1232 and ST1633.
import { TouchlayError } from '../errors.js';
import type { Panel } from '../panel/panel.js';
import { ABS_MT_TOUCH_MAJOR } from '../touch/codes.js';
import type { Scan } from '../touch/scan.js';
import type { ChipProfile } from '../touch/settings.js';
import { type Controller, type Driver, type ReadResult, type Steps, warnOfOtherSize } from './controller.js';
import { attempt, type ChipLink, confirmed, hexAddress, hexByte, Registers } from './link.js';

const REG_STATUS = 0x01;
const REG_SIZE = 0x04;
const REG_RECORDS = 0x12;

const STATUS_NORMAL = 0x00;
const STATUS_IDLE = 0x04;
const READY_ATTEMPTS = 10;
const READY_RETRY_MS = 20;

const RECORD_LENGTH = 4;
const RECORD_VALID = 0x80;
/** Where the kernel takes the ST1232's sizes from, although the second record lies there too. */
const ST1232_SIZES = 6;

function isReady(status: number | undefined): boolean {
  return status === STATUS_NORMAL || status === STATUS_IDLE;
}

function unpackX(bytes: Uint8Array, at: number): number {
  return ((bytes[at]! & 0x70) << 4) | bytes[at + 1]!;
}

function unpackY(bytes: Uint8Array, at: number): number {
  return ((bytes[at]! & 0x07) << 8) | bytes[at + 2]!;
}

class SitronixController implements Controller {
  private readonly registers: Registers;
  private readonly isSt1232: boolean;
  private readonly slots: number;
  private readonly frame: Uint8Array;

  constructor(
    private readonly link: ChipLink,
    private readonly panel: Panel,
  ) {
    this.registers = new Registers(link);
    this.isSt1232 = panel.compatible === 'sitronix,st1232';
    this.slots = this.isSt1232 ? 2 : 5;
    this.frame = new Uint8Array(RECORD_LENGTH * this.slots);
  }

  *start(): Steps<ChipProfile> {
    const reset = this.link.wiring.pin('gpios');
    if (reset) {
      reset.set(true);
      yield 1;
      reset.set(false);
    }
    yield* this.awaitReady();

    const size = confirmed(() => this.registers.read(REG_SIZE, 3));
    const [width, height] = [unpackX(size, 0), unpackY(size, 0)];
    warnOfOtherSize(this.link, this.panel, width, height);
    return {
      name: 'st1232-touchscreen',
      slots: this.slots,
      anonymous: true,
      x: { max: width - 1 },
      y: { max: height - 1 },
      sizeAxes: this.isSt1232 ? [ABS_MT_TOUCH_MAJOR] : [],
    };
  }

  /** There is no count, and any record may be the one in use, so every frame is read whole. */
  read(scan: Scan): ReadResult {
    const { frame } = this;
    this.registers.readInto(REG_RECORDS, frame, 0, frame.length);
    for (let index = 0; index < this.slots; index++) {
      const record = index * RECORD_LENGTH;
      if (!(frame[record]! & RECORD_VALID)) continue;
      scan.add(
        0,
        unpackX(frame, record),
        unpackY(frame, record),
        0,
        this.isSt1232 ? frame[ST1232_SIZES + index] : 0,
      );
    }
    return 'scan';
  }

  isHealthy(): boolean {
    return isReady(this.registers.readByte(REG_STATUS));
  }

  /** A starting chip may not answer at all. */
  private *awaitReady(): Steps<void> {
    for (let tries = 0; tries < READY_ATTEMPTS; tries++) {
      if (isReady(attempt(() => this.registers.readByte(REG_STATUS)))) return;
      yield READY_RETRY_MS;
    }
    const status = this.registers.readByte(REG_STATUS);
    if (isReady(status)) return;
    throw new TouchlayError(
      'chip-unexpected',
      `the chip at ${hexAddress(this.link.address)} stays in status 0x${hexByte(status)} instead of becoming ready`,
      "Check that it is a Sitronix chip, and check the panel's power and ribbon cable.",
    );
  }
}

export const sitronix: Driver = {
  name: 'Sitronix ST1232 and ST1633',
  compatibles: ['sitronix,st1232', 'sitronix,st1633'],
  kernelModule: 'st1232',
  addresses: [0x55],
  resetProperty: 'gpios',
  overlay: 'st1232',
  properties: { gpios: { type: 'gpio' } },
  create: (link, panel) => new SitronixController(link, panel),
};
