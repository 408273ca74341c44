// Goodix GT9xx, GT1151 and their relatives.
import { unlessRefused } from '../errors.js';
import { vendorLine, withSize } from '../panel/binding.js';
import type { Panel, Trigger } from '../panel/panel.js';
import { ABS_MT_TOUCH_MAJOR, ABS_MT_WIDTH_MAJOR, KEY_F1, KEY_LEFTMETA } from '../touch/codes.js';
import type { ChipProfile } from '../touch/settings.js';
import {
  type Controller,
  type Driver,
  type ReadCause,
  type Reading,
  type ReadResult,
  type Steps,
  warnOfOtherSize,
} from './controller.js';
import { applyConfig, configRegister, gt1xIds } from './goodix-config.js';
import { attempt, type ChipLink, confirmed, hexAddress, type Pin, Registers } from './link.js';

const ADDRESS_INT_HIGH = 0x14;
const ADDRESS_INT_LOW = 0x5d;

const REG_THRESHOLDS = 0x8057;
const REG_ID = 0x8140;
const REG_STATUS = 0x814e;
const POINT_TO_STATUS = Uint8Array.of(REG_STATUS >> 8, REG_STATUS & 0xff);
const CLEAR_STATUS = Uint8Array.of(...POINT_TO_STATUS, 0);

const STATUS_READY = 0x80;
const STATUS_KEYS = 0x10;
const RECORD_LENGTH = 8;
const MAX_CONTACTS = 10;
const FALLBACK_MAX = 4095;
/** A frame can become ready some 10 ms after its interrupt. */
const READY_RETRY_MS = 2;
const READY_RETRIES = 10;
const START_PULSE_MS = 50;
const START_POLL_MS = 10;

const models = '1151 1158 5663 5688 911 9110 912 9147 917s 927 9271 928 9286 967'.split(' ');
export const triggers: readonly Trigger[] = ['rising', 'falling', 'low', 'high'];
const keys = [KEY_LEFTMETA, ...[0, 1, 2, 3, 4, 5].map((n) => KEY_F1 + n)];

interface Identity {
  readonly id: string;
  readonly version: number;
}

export function readIdentity(registers: Registers): Identity {
  const bytes = registers.read(REG_ID, 6);
  return { id: bytes.toString('latin1', 0, 4).replace(/\0.*/s, ''), version: bytes.readUInt16LE(4) };
}

export function isGoodixId(id: string): boolean {
  return /^\d[\dA-Z]{1,3}$/.test(id);
}

function isEmpty(config: Buffer): boolean {
  return config.readUInt16LE(1) === 0;
}

class GoodixController implements Controller {
  trigger: Trigger | undefined;
  readonly latchesFrames = true;

  private readonly registers: Registers;
  /** The status, the records, and a byte of keys after the last record in use. */
  private readonly frame = new Uint8Array(1 + RECORD_LENGTH * MAX_CONTACTS + 1);
  private id = '';
  private slots = MAX_CONTACTS;
  /** The last byte of a record is unused, so the status takes its place. */
  private expectedLength = RECORD_LENGTH;
  private expectsConfig = false;
  private reportsOnlyMovement = false;
  /** The beginning of the latest frame that was ready. */
  private readonly lastFrame = new Uint8Array(RECORD_LENGTH);
  private retriesLeft = 0;
  private owesAcknowledgement = false;

  constructor(
    private readonly link: ChipLink,
    private readonly panel: Panel,
  ) {
    this.registers = new Registers(link, 2);
  }

  *start(): Steps<ChipProfile> {
    const reset = this.link.wiring.pin('reset-gpios');
    const irq = this.link.wiring.pin('irq-gpios');
    const choosesAddress = reset && irq;
    if (choosesAddress) yield* this.reset(reset, irq);

    if (!this.answers()) {
      yield 20;
      if (!choosesAddress) yield* this.search(reset);
    }
    const identity = confirmed(() => readIdentity(this.registers));
    this.id = identity.id;

    let config = confirmed(() => this.readConfig());
    const pin = choosesAddress ? undefined : this.pinToNudge(irq, config);
    const hadFrame = pin !== undefined && this.hasFrame();
    const hasNewFrame = pin !== undefined && !hadFrame && (yield* this.nudge(pin));
    const file = this.panel.settings.strings['goodix,config-name'];
    if (file) yield* applyConfig(this.link, this.id, file);
    if (pin || file) config = confirmed(() => this.readConfig());
    // Noise can pass for a frame and cut the INT pulse short, so the health check must still find a configuration.
    this.expectsConfig = !isEmpty(config) || hadFrame || hasNewFrame;
    // The GT1x chips keep their thresholds elsewhere.
    this.reportsOnlyMovement =
      gt1xIds.includes(this.id) ||
      this.registers.read(REG_THRESHOLDS, 2).some((threshold) => threshold !== 0);
    warnOfOtherSize(this.link, this.panel, config.readUInt16LE(1), config.readUInt16LE(3));
    this.trigger = triggers[config[6]! & 0x03];
    const width = this.panel.touch.x.size ?? config.readUInt16LE(1);
    const height = this.panel.touch.y.size ?? config.readUInt16LE(3);
    const contacts = Math.min(config[5]! & 0x0f, MAX_CONTACTS);
    const isConfigured = width > 1 && height > 1 && contacts > 0;
    if (!isConfigured) {
      this.link.wiring.warn(
        'the chip holds no valid configuration',
        "Set touchscreen-size-x and -y. If it reports no touches, it needs its vendor's configuration.",
      );
    }
    this.slots = isConfigured ? contacts : MAX_CONTACTS;
    // The chip keeps a frame until it is acknowledged. One from before an outage would be a ghost tap.
    if (!hasNewFrame) this.link.write(CLEAR_STATUS);

    return {
      name: 'Goodix Capacitive TouchScreen',
      phys: 'input/ts',
      id: {
        vendor: 0x0416,
        product: /^\d+$/.test(this.id) ? Number(this.id) : 0x1001,
        version: identity.version,
      },
      slots: this.slots,
      x: { max: isConfigured ? width - 1 : FALLBACK_MAX },
      y: { max: isConfigured ? height - 1 : FALLBACK_MAX },
      sizeAxes: [ABS_MT_TOUCH_MAJOR, ABS_MT_WIDTH_MAJOR],
      keys,
    };
  }

  read(reading: Reading, cause: ReadCause): ReadResult {
    const { frame } = this;
    const status = this.fetch();
    const isReady = (status & STATUS_READY) !== 0;
    if (cause === 'interrupt') this.retriesLeft = READY_RETRIES;
    this.retriesLeft = isReady ? 0 : Math.max(this.retriesLeft - 1, 0);
    if (this.retriesLeft > 0) reading.followUpMs = READY_RETRY_MS;
    // Clearing a status that was not ready could wipe a frame that has just become so.
    this.owesAcknowledgement = isReady;
    reading.evidence = !isReady && this.reportsOnlyMovement && this.holdsLastFrame() ? 'still' : 'fresh';
    if (!isReady) return 'nothing';

    const count = status & 0x0f;
    if (count > this.slots) return 'junk';
    for (let i = 0; i < RECORD_LENGTH; i++) this.lastFrame[i] = frame[i]!;
    const keysAt = 1 + RECORD_LENGTH * count;
    if (status & STATUS_KEYS) reading.keys = frame[keysAt]! & 0x7f;
    for (let record = 1; record < keysAt; record += RECORD_LENGTH) {
      const x = frame[record + 1]! | (frame[record + 2]! << 8);
      const y = frame[record + 3]! | (frame[record + 4]! << 8);
      const size = frame[record + 5]! | (frame[record + 6]! << 8);
      reading.add(frame[record]! & 0x0f, x, y, 0, size);
    }
    return 'scan';
  }

  acknowledge(): void {
    if (!this.owesAcknowledgement) return;
    this.link.write(CLEAR_STATUS);
    if ((this.frame[0]! & ~STATUS_READY) === 0) this.awaitTouch();
  }

  /** A chip that has reset itself may be waiting for INT again, with its configuration empty. */
  isHealthy(): boolean {
    return !isEmpty(this.readConfig()) || !this.expectsConfig;
  }

  holdsFrame(): boolean {
    const isReady = this.isReady();
    if (!isReady) this.awaitTouch();
    return isReady;
  }

  private isReady(): boolean {
    return (this.registers.readByte(REG_STATUS) & STATUS_READY) !== 0;
  }

  /** With the chip's pointer at the status already, `direct` need not check that the next read's command arrives. */
  private awaitTouch(): void {
    if (this.panel.bus.direct && this.panel.interrupt) this.link.write(POINT_TO_STATUS);
  }

  /** Returns the status. If more records are needed, all is read again, since the frame may change in between. */
  private fetch(): number {
    const { frame } = this;
    for (let length = this.panel.wholeFrames ? RECORD_LENGTH * this.slots : this.expectedLength; ; ) {
      this.registers.readInto(REG_STATUS, frame, 0, length);
      const status = frame[0]!;
      const count = status & 0x0f;
      if (!(status & STATUS_READY) || count > this.slots) return status;
      this.expectedLength = Math.max(RECORD_LENGTH * count + (status & STATUS_KEYS ? 2 : 0), RECORD_LENGTH);
      if (this.expectedLength <= length) return status;
      length = this.expectedLength;
      this.link.forgetReplies();
    }
  }

  /** The records stay after the acknowledgement. If they differ from the last that we read, a frame was lost. */
  private holdsLastFrame(): boolean {
    for (let i = 1; i < RECORD_LENGTH; i++) if (this.frame[i] !== this.lastFrame[i]) return false;
    return true;
  }

  /** Only the head of the configuration matters here, and some adapters cannot read all of it. */
  private readConfig(): Buffer {
    return this.registers.read(configRegister(this.id), 7);
  }

  /**
   * On some boards the chip starts only once INT has been held low. A line that may not be wired, or
   * not meant to be driven, is tried only on a chip that is plainly dead.
   */
  private pinToNudge(irq: Pin | undefined, config: Buffer): Pin | undefined {
    return isEmpty(config) ? (irq ?? this.link.wiring.interruptPin?.()) : this.panel.interrupt && irq;
  }

  /** Holds INT low to start the chip. Tells whether a frame came meanwhile, which ends the pulse and is kept. */
  private *nudge(pin: Pin): Steps<boolean> {
    let hasFrame = false;
    pin.set(false);
    for (let heldMs = 0; heldMs < START_PULSE_MS && !hasFrame; heldMs += START_POLL_MS) {
      yield START_POLL_MS;
      hasFrame = this.hasFrame();
    }
    pin.float();
    return hasFrame;
  }

  private hasFrame(): boolean {
    return confirmed(() => this.isReady());
  }

  /** Logical 0 holds this chip in reset. It takes its address from INT as the reset ends. */
  private *reset(reset: Pin, irq?: Pin): Steps<void> {
    reset.set(false);
    yield 20;
    irq?.set(this.link.address === ADDRESS_INT_HIGH);
    yield 1;
    reset.set(true);
    yield 6;
    // The kernel floats the line here, which hides a wrong polarity flag. With the right flag, we keep driving it.
    if (this.panel.pins['reset-gpios']!.activeLow) reset.float();
    irq?.set(false);
    yield START_PULSE_MS;
    irq?.float();
  }

  private answers(): boolean {
    return attempt(() => readIdentity(this.registers)) !== undefined;
  }

  /** A reset that leaves the address to chance is the last resort, for a chip that answers nowhere. */
  private *search(reset: Pin | undefined): Steps<void> {
    const { otherAddresses = [] } = this.panel;
    if (otherAddresses.length === 0) this.tryOtherAddress();
    const isLastAddress = this.link.address === (otherAddresses.at(-1) ?? this.panel.address);
    if (!reset || !isLastAddress || this.answers()) return;
    yield* this.reset(reset);
    if (otherAddresses.length === 0 && !this.answers()) this.tryOtherAddress();
  }

  /** With nobody driving INT during reset, the address can change from one boot to the next. */
  private tryOtherAddress(): void {
    const { link } = this;
    const stated = link.address;
    const id = unlessRefused(() => {
      link.moveTo(stated === ADDRESS_INT_LOW ? ADDRESS_INT_HIGH : ADDRESS_INT_LOW);
      return readIdentity(this.registers).id;
    });
    if (id && isGoodixId(id)) {
      link.wiring.warn(
        `the GT${id} answers at ${hexAddress(link.address)}, not at ${hexAddress(stated)}`,
        'Wire up and declare reset-gpios and irq-gpios to fix its address, or change reg.',
      );
    } else link.moveTo(stated);
  }
}

export const goodix: Driver = {
  name: 'Goodix GT9xx',
  compatibles: models.map((model) => `goodix,gt${model}`),
  kernelModule: 'goodix_ts',
  addresses: [ADDRESS_INT_LOW, ADDRESS_INT_HIGH],
  resetProperty: 'reset-gpios',
  overlay: 'gt911',
  properties: {
    'reset-gpios': { type: 'gpio' },
    'touchlay,whole-frames': { type: 'flag' },
    'AVDD28-supply': { type: 'phandle', ignored: true },
    'VDDIO-supply': { type: 'phandle', ignored: true },
    'goodix,config-name': { type: 'string' },
    'firmware-name': { type: 'string', ignored: true },
    // Those of vendors' kernels.
    'goodix,rst-gpios': vendorLine('reset-gpios', false),
    'goodix,irq-gpios': vendorLine('irq-gpios', false),
    'touch-gpios': vendorLine('irq-gpios', false),
    'max-x': { type: 'u32', min: 2, max: 0xffff },
    'max-y': { type: 'u32', min: 2, max: 0xffff },
    'tp-size': { type: 'u32', ignored: true },
    'goodix,cfg-group0': { type: 'any', ignored: true },
  },
  complete: (settings) => withSize(settings, settings.numbers['max-x'], settings.numbers['max-y']),
  create: (link, panel) => new GoodixController(link, panel),
  recognize(link) {
    const { id } = readIdentity(new Registers(link, 2));
    if (!isGoodixId(id)) return undefined;
    return `goodix,gt${models.includes(id.toLowerCase()) ? id.toLowerCase() : '911'}`;
  },
};
