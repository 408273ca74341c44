// Ilitek ILI210x, ILI2117, ILI2120 and ILI251x: four protocols, told apart by the compatible alone.
import type { Panel } from '../panel/panel.js';
import type { ChipProfile } from '../touch/settings.js';
import {
  type Controller,
  type Driver,
  type Reading,
  type ReadResult,
  type Steps,
  warnOfOtherSize,
} from './controller.js';
import { type ChipLink, NO_COMMAND, pulseReset, unsteadyChip } from './link.js';

const READ_TOUCHES = Uint8Array.of(0x10);
const READ_PANEL_INFO = Uint8Array.of(0x20);

const FRAME_LENGTH = 64;
/** These chips may interrupt only once for a whole touch. */
const FOLLOW_UP_MS = 15;

abstract class IlitekController implements Controller {
  protected readonly frame = Buffer.alloc(FRAME_LENGTH);

  constructor(
    protected readonly link: ChipLink,
    protected readonly panel: Panel,
  ) {}

  protected abstract readonly profile: Omit<ChipProfile, 'name'>;
  protected abstract fetch(): void;
  protected abstract decode(reading: Reading): ReadResult;

  *start(): Steps<ChipProfile> {
    yield* pulseReset(this.link, 12, 300);
    yield* this.probe();
    return { name: 'ILI210x Touchscreen', ...this.profile };
  }

  read(reading: Reading): ReadResult {
    this.fetch();
    return this.decode(reading);
  }

  /** These chips have no ID register, so any answer counts. */
  // biome-ignore lint/correctness/useYield: only the ILI251x has to wait
  protected *probe(): Steps<void> {
    this.fetch();
  }

  /** Reads the whole frame where the adapter can, and otherwise the part that has a meaning. */
  protected fetchFrame(usedLength: number): void {
    const length = this.link.maxReadLength < FRAME_LENGTH ? usedLength : FRAME_LENGTH;
    this.link.readInto(READ_TOUCHES, this.frame, 0, length);
  }

  /** The five-byte records of the ILI2120 and ILI251x. */
  protected decodeRecords(reading: Reading, first: number, count: number): ReadResult {
    for (let id = 0; id < count; id++) {
      const record = first + 5 * id;
      const x = this.frame.readUInt16BE(record);
      if (x & 0x8000)
        reading.add(id, x & 0x3fff, this.frame.readUInt16BE(record + 2), this.frame[record + 4]);
      else reading.addLift(id);
    }
    if (reading.hasTouch) reading.followUpMs = FOLLOW_UP_MS;
    return 'scan';
  }
}

class Ili210x extends IlitekController {
  protected readonly profile = { slots: 2, x: { max: 0xffff }, y: { max: 0xffff } };

  protected fetch(): void {
    this.fetchFrame(9);
  }

  protected decode(reading: Reading): ReadResult {
    const { frame } = this;
    for (let id = 0; id < 2; id++) {
      if (frame[0]! & (1 << id))
        reading.add(id, frame.readUInt16BE(1 + 4 * id), frame.readUInt16BE(3 + 4 * id));
      else reading.addLift(id);
    }
    if (frame[0]! & 0xf3) reading.followUpMs = FOLLOW_UP_MS;
    return 'scan';
  }
}

const ILI2117_FRAME_LENGTH = 43;

class Ili2117 extends IlitekController {
  protected readonly profile = { slots: 10, x: { max: 2047 }, y: { max: 2047 } };

  protected fetch(): void {
    this.link.readInto(NO_COMMAND, this.frame, 0, ILI2117_FRAME_LENGTH);
  }

  protected decode(reading: Reading): ReadResult {
    const { frame } = this;
    let sum = 0;
    for (let i = 0; i < ILI2117_FRAME_LENGTH; i++) sum += frame[i]!;
    if (sum & 0xff) return 'junk';

    for (let id = 0; id < 10; id++) {
      const record = 1 + 4 * id;
      const high = frame[record]!;
      if (frame.readInt32BE(record) === -1) reading.addLift(id);
      else
        reading.add(id, ((high & 0xf0) << 4) | frame[record + 1]!, ((high & 0x0f) << 8) | frame[record + 2]!);
    }
    return 'scan';
  }
}

class Ili2120 extends IlitekController {
  protected readonly profile = { slots: 10, x: { max: 0xffff }, y: { max: 0xffff } };

  protected fetch(): void {
    this.fetchFrame(53);
  }

  protected decode(reading: Reading): ReadResult {
    return this.decodeRecords(reading, 3, 10);
  }
}

const ILI251X_FIRST_PART = 31;
const ILI251X_SECOND_PART = 20;
const ILI251X_HAS_SECOND_PART = 2;
/** The range to use if the chip does not tell its size. */
const ILI251X_AXIS = { max: 16383 };
const ILI251X_BOOT_MS = 200;

/** The ILI251x cannot take a repeated start. */
class Ili251x extends IlitekController {
  protected readonly profile = { slots: 10, x: ILI251X_AXIS, y: ILI251X_AXIS, pressure: { max: 10 } };

  protected override *probe(): Steps<void> {
    let sizes = yield* this.readSizes();
    // Wait only if the chip is still booting. If a tap has woken it, the wait would lose that tap.
    if (!sizes) {
      yield ILI251X_BOOT_MS;
      sizes = yield* this.readSizes();
    }
    if (sizes?.join() !== (yield* this.readSizes())?.join()) throw unsteadyChip();
    if (!sizes) return;
    this.profile.x = { max: sizes[0] - 1 };
    this.profile.y = { max: sizes[1] - 1 };
    warnOfOtherSize(this.link, this.panel, ...sizes);
  }

  private *readSizes(): Steps<[number, number] | undefined> {
    this.link.write(READ_PANEL_INFO);
    yield 5;
    const info = this.link.read([], 10);
    const sizes: [number, number] = [info.readUInt16LE(0), info.readUInt16LE(2)];
    return sizes.every((size) => size !== 0 && size !== 0xffff) ? sizes : undefined;
  }

  protected fetch(): void {
    this.link.write(READ_TOUCHES);
    this.link.readInto(NO_COMMAND, this.frame, 0, ILI251X_FIRST_PART);
    if (this.frame[0] === ILI251X_HAS_SECOND_PART) {
      this.link.readInto(NO_COMMAND, this.frame, ILI251X_FIRST_PART, ILI251X_SECOND_PART);
    }
  }

  protected decode(reading: Reading): ReadResult {
    return this.decodeRecords(reading, 1, this.frame[0] === ILI251X_HAS_SECOND_PART ? 10 : 6);
  }
}

const controllers: Readonly<Record<string, new (link: ChipLink, panel: Panel) => Controller>> = {
  'ilitek,ili210x': Ili210x,
  'ilitek,ili2117': Ili2117,
  'ilitek,ili2120': Ili2120,
  'ilitek,ili251x': Ili251x,
};

export const ilitek: Driver = {
  name: 'Ilitek ILI210x, ILI2117, ILI2120 and ILI251x',
  compatibles: Object.keys(controllers),
  kernelModule: 'ili210x',
  sizeless: ['ilitek,ili210x', 'ilitek,ili2117', 'ilitek,ili2120'],
  addresses: [0x41, 0x26],
  resetProperty: 'reset-gpios',
  overlay: 'ili251x',
  properties: { 'reset-gpios': { type: 'gpio' } },
  create: (link, panel) => new controllers[panel.compatible]!(link, panel),
};
