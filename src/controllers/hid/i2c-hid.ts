// Touchscreens that speak Microsoft's HID over I2C protocol, version 1.0.
import { TouchlayError } from '../../errors.js';
import type { NodeSettings, PropertyRule, SettingsFault } from '../../panel/binding.js';
import type { Panel } from '../../panel/panel.js';
import { hex } from '../../printable.js';
import { clamp } from '../../touch/geometry.js';
import { MAX_CONTACTS } from '../../touch/scan.js';
import type { ChipProfile } from '../../touch/settings.js';
import type { Controller, Driver, ReadCause, Reading, ReadResult, Steps } from '../controller.js';
import { attempt, type ChipLink, confirmed, hexAddress, hexByte, NO_COMMAND, pulseReset } from '../link.js';
import { MAX_BACKLOG, SlotTable } from '../slot-table.js';
import { readField, requireDescriptorLength, writeField } from './descriptor.js';
import { axesOf, FrameDecoder } from './frames.js';
import { type Feature, type Plan, planFor } from './plan.js';

export const DESCRIPTOR_PROPERTY = 'touchlay,report-descriptor';
/** Where vendors put the HID descriptor. */
const USUAL_REGISTERS = [0x0001, 0x0020, 0x0000];
const HID_DESCRIPTOR_LENGTH = 30;
const PROTOCOL_VERSION = 0x0100;

export const Opcode = { reset: 0x01, getReport: 0x02, setReport: 0x03, setPower: 0x08 } as const;
const FEATURE = 0x30;
/** An id from this one up follows the opcode, in a byte of its own. */
const LONG_ID = 0x0f;
export const MULTI_TOUCH_MODE = 2;
/** A report follows its length, which counts these bytes too. */
export const HEADER = 2;

const VENDOR_ELAN = 0x04f3;
const POWER_ON_MS = 60;
const RESET_POLL_MS = 10;
const RESET_MS = 1000;
/** Some chips never say that their reset is over, or have no line to say it on. They are asked after this long. */
const SILENT_RESET_MS = 100;
const DEFAULT_CONTACTS = 10;
const LONG_BACKLOG = 8;
/** These end a finger sooner than the stale-read filter does, which would not tell the driver. */
const UNSEEN_MS = 800;
const STILL_MS = 280_000;

/** How long each chip is held in reset and then needs to boot, and its module in the kernel. */
const chips: Readonly<Record<string, readonly [holdMs: number, bootMs: number, module: string]>> = {
  'hid-over-i2c': [10, 100, 'i2c_hid_of'],
  'elan,ekth6915': [1, 300, 'i2c_hid_of_elan'],
  'elan,ekth6a12nay': [10, 300, 'i2c_hid_of_elan'],
  'focaltech,ft8112': [10, 150, 'i2c_hid_of_elan'],
  'ilitek,ili9882t': [1, 200, 'i2c_hid_of_elan'],
  'ilitek,ili2901': [10, 100, 'i2c_hid_of_elan'],
  'goodix,gt7375p': [10, 180, 'i2c_hid_of_goodix'],
};

const word = (value: number): [number, number] => [value & 0xff, value >> 8];
const hexWord = (value: number): string => hex(value, 4).toUpperCase();

/** What a chip says of itself, before its reports. */
interface HidDescriptor {
  readonly register: number;
  readonly reportDescriptorLength: number;
  readonly reportDescriptorRegister: number;
  readonly maxInputLength: number;
  readonly commandRegister: number;
  readonly dataRegister: number;
  readonly id: { readonly vendor: number; readonly product: number; readonly version: number };
}

function readHidDescriptor(link: ChipLink, register: number): HidDescriptor | undefined {
  const bytes = link.read(word(register), HID_DESCRIPTOR_LENGTH);
  const at = (offset: number): number => bytes.readUInt16LE(offset);
  if (at(0) !== HID_DESCRIPTOR_LENGTH || at(2) !== PROTOCOL_VERSION) return undefined;
  return {
    register,
    reportDescriptorLength: at(4),
    reportDescriptorRegister: at(6),
    maxInputLength: at(10),
    commandRegister: at(16),
    dataRegister: at(18),
    id: { vendor: at(20), product: at(22), version: PROTOCOL_VERSION },
  };
}

class HidController implements Controller {
  readonly queuesReports = true;
  private hid!: HidDescriptor;
  private plan!: Plan;
  private table!: SlotTable;
  private decoder!: FrameDecoder;
  private input!: Buffer;
  private lastIdleInput!: Buffer;
  private inputLength = 0;
  private latest: ReadResult = 'nothing';
  /** A length of 0 has come since the input mode was set, which is also how a chip tells of its own reset. */
  private mayHaveReset = false;

  constructor(
    private readonly link: ChipLink,
    private readonly panel: Panel,
  ) {}

  *start(): Steps<ChipProfile> {
    const { link, panel } = this;
    const [holdMs, bootMs] = chips[panel.compatible]!;
    const { 'post-power-on-delay-ms': powerMs = 0, 'post-reset-deassert-delay-ms': resetMs } =
      panel.settings.numbers;
    yield* pulseReset(link, holdMs, resetMs ?? Math.max(bootMs, powerMs));
    // The first transfer only wakes some chips.
    const found = attempt(() => this.findHidDescriptor());
    if (!found) yield 1;
    this.hid = found ?? this.findHidDescriptor();
    const wasRunning = yield* this.reset();

    const plan = planFor(this.readReportDescriptor());
    this.plan = plan;
    const slots = this.countSlots();
    // Some chips report nothing until this has been asked for.
    if (plan.certificate && !wasRunning) this.getFeature(plan.certificate);
    this.setInputMode();

    // Reports of other collections may be cut short, if the adapter cannot read them whole.
    const stated = Math.max(Math.min(this.hid.maxInputLength, HEADER + plan.longestInput), HEADER + 1);
    this.inputLength = Math.min(stated, Math.max(link.maxReadLength, HEADER + plan.touch.length));
    this.input = Buffer.alloc(Math.max(this.inputLength, HEADER + plan.touch.length));
    this.lastIdleInput = Buffer.from(this.input);
    // The link refuses this, and it is better heard now than at the first touch.
    if (this.inputLength > link.maxReadLength) link.read([], this.inputLength);
    this.table = new SlotTable(slots);
    this.decoder = new FrameDecoder(plan, this.table, this.input, HEADER);
    const { id } = this.hid;
    const name = `${panel.compatible.replace(/.*,/, '')} ${hexWord(id.vendor)}:${hexWord(id.product)}`;
    return { name, id, slots, ...axesOf(plan) };
  }

  read(reading: Reading, cause: ReadCause): ReadResult {
    const { table, decoder } = this;
    const wasTouched = table.isTouched;
    reading.evidence = 'fresh';
    // The chip cannot give a report twice. Its length and id have shown that it was no odd reply.
    if (!reading.isSecondRead || this.latest !== 'scan') {
      this.latest = 'scan';
      if (decoder.leavingPalms) decoder.liftPalms();
      else this.latest = this.fetchLatest(cause);
      if (table.age(reading, UNSEEN_MS)) this.latest = 'scan';
      // Since Windows 8 a chip must repeat a finger at rest. Many older ones say nothing of it.
      table.doubt(this.plan.certificate || this.latest === 'junk' ? 0 : STILL_MS);
    }
    if (this.latest === 'nothing' && wasTouched) reading.evidence = 'still';
    if (this.latest !== 'scan') return this.latest;
    // Reports may be waiting, and they bring no new edge.
    const mayHaveMore = cause !== 'interrupt' || this.link.wiring.isInterrupting() !== false;
    if (decoder.leavingPalms || (mayHaveMore && (wasTouched || table.isTouched || !this.isRepeated())))
      reading.followUpMs = 0;
    return table.fill(reading);
  }

  forgetFingers(): void {
    this.table.liftAll();
    this.decoder.abandonFrame();
  }

  /** Read unasked, some chips give their last report again and again. */
  private isRepeated(): boolean {
    const isSame = this.input.equals(this.lastIdleInput);
    this.lastIdleInput.set(this.input);
    return isSame;
  }

  private fetchLatest(cause: ReadCause): ReadResult {
    const { table } = this;
    const followsFailure = table.isReading;
    if (followsFailure) table.doubt();
    const mayBeOld = table.beginRead(cause);
    let result = this.fetchFrame(cause);
    // The empty report of a reset may stand before the backlog.
    if (mayBeOld && followsFailure && result === 'nothing') result = this.fetchFrame('recheck');
    let frames = 1;
    for (; mayBeOld && result === 'scan' && frames <= MAX_BACKLOG; frames++) {
      if (this.decoder.leavingPalms) this.decoder.liftPalms();
      if (this.fetchFrame('recheck') !== 'scan') break;
    }
    // A queue this long may have overflowed and dropped a lift. A Windows 8 chip soon repeats what still touches.
    if (frames >= LONG_BACKLOG && this.plan.certificate) this.forgetFingers();
    table.endRead();
    return result;
  }

  /** Reads until a frame is whole, or the chip has no more. */
  private fetchFrame(cause: ReadCause): ReadResult {
    const { link, input, plan } = this;
    for (let reports = 0; reports < 2 * MAX_CONTACTS; reports++) {
      link.readInto(NO_COMMAND, input, 0, this.inputLength);
      const length = input[0]! | (input[1]! << 8);
      this.mayHaveReset ||= length === 0;
      if (length === 0 && reports === 0 && cause === 'interrupt') this.table.doubt();
      // Elan's chips give all ones when they have nothing.
      if (length === 0 || length === HEADER || length === 0xffff) break;
      if (length < HEADER || length > Math.max(this.hid.maxInputLength, this.inputLength)) return 'junk';
      if (plan.touch.id === 0 || input[HEADER] === plan.touch.id) {
        input.fill(0, length);
        if (this.decoder.decode()) return 'scan';
      } else if (input[HEADER] === plan.mouseId && this.mayHaveReset && plan.inputMode) {
        this.table.doubt();
        this.setInputMode();
      }
      if (cause === 'interrupt' && link.wiring.isInterrupting() === false) break;
    }
    return 'nothing';
  }

  private findHidDescriptor(): HidDescriptor {
    const { link } = this;
    const stated = this.panel.settings.numbers['hid-descr-addr'] ?? USUAL_REGISTERS[0]!;
    for (const register of new Set([stated, ...USUAL_REGISTERS])) {
      const found = confirmed(() => readHidDescriptor(link, register));
      if (found && register !== stated) {
        link.wiring.warn(
          `the HID descriptor is at register ${hexAddress(register)}, not at ${hexAddress(stated)}`,
          `The kernel's driver would not find it. Set hid-descr-addr to ${hexAddress(register)}.`,
        );
      }
      if (found) return found;
    }
    throw new TouchlayError(
      'chip-unexpected',
      `the chip at ${hexAddress(link.address)} has no HID descriptor at register ${hexAddress(stated)}`,
      "Check that it speaks HID over I2C, and take hid-descr-addr from the panel's data sheet.",
    );
  }

  /** Tells whether the chip was reporting already, and has been left alone. */
  private *reset(): Steps<boolean> {
    const { link } = this;
    const command = (opcode: number): void =>
      link.write(Uint8Array.of(...word(this.hid.commandRegister), 0, opcode));
    const { maxInputLength } = this.hid;
    const takeInput = (): boolean => {
      const length = link.read([], clamp(maxInputLength, HEADER, link.maxReadLength)).readUInt16LE(0);
      return length > HEADER && length <= maxInputLength;
    };
    // A chip that a finger has woken runs already, and a reset would lose that tap. Its power-up may be first in the queue.
    const isRunning = takeInput() || takeInput();
    command(Opcode.setPower);
    if (isRunning) return true;
    yield POWER_ON_MS;
    command(Opcode.reset);
    for (let waitedMs = RESET_POLL_MS; waitedMs <= RESET_MS; waitedMs += RESET_POLL_MS) {
      yield RESET_POLL_MS;
      if (link.wiring.isInterrupting()) break;
      if (waitedMs >= SILENT_RESET_MS && attempt(() => readHidDescriptor(link, this.hid.register))) break;
    }
    // It says that it is ready with a length of 0.
    takeInput();
    // Some chips fall asleep again in their reset. Elan's stop working if they are woken twice.
    if (this.hid.id.vendor === VENDOR_ELAN) return false;
    command(Opcode.setPower);
    yield POWER_ON_MS;
    return false;
  }

  /** The protocol has no way to read it in pieces. */
  private readReportDescriptor(): Uint8Array {
    const { link } = this;
    const { reportDescriptorLength: length, reportDescriptorRegister } = this.hid;
    const register = word(reportDescriptorRegister);
    const given = this.panel.settings.cells[DESCRIPTOR_PROPERTY];
    if (given?.length === length) return Uint8Array.from(given);
    requireDescriptorLength(length);
    if (!given && length <= link.maxReadLength) return confirmed(() => link.read(register, length));
    const transfer = `w2@${hexAddress(link.address)} ${register.map((byte) => `0x${hexByte(byte)}`).join(' ')} r${length}`;
    throw new TouchlayError(
      given ? 'bad-overlay' : 'adapter-unusable',
      `the chip's HID report descriptor has ${length} bytes, and ${given ? `the overlay's has ${given.length}` : `this adapter reads at most ${link.maxReadLength} at once`}`,
      `Wire the panel to the Pi's own I2C pins once, and run: i2ctransfer -y 1 ${transfer}. ` +
        'Give what that prints as the parameter descriptor="BYTES".',
    );
  }

  private countSlots(): number {
    const { contactMaximum: feature, touch } = this.plan;
    if (!touch.contacts[0]!.id) return 1;
    if (!feature) return DEFAULT_CONTACTS;
    const stated = confirmed(() => {
      const reply = this.getFeature(feature);
      const isAnswer = reply.readUInt16LE(0) > HEADER && (feature.id === 0 || reply[HEADER] === feature.id);
      return isAnswer ? readField(reply, HEADER, feature.field) : 0;
    });
    const count = stated > 0 ? stated : feature.field.max;
    return count > 0 && count < 0xff ? Math.min(count, MAX_CONTACTS) : DEFAULT_CONTACTS;
  }

  private featureCommand(opcode: number, id: number): number[] {
    const named = id < LONG_ID ? [FEATURE | id, opcode] : [FEATURE | LONG_ID, opcode, id];
    return [...word(this.hid.commandRegister), ...named, ...word(this.hid.dataRegister)];
  }

  private getFeature({ id, length }: Feature): Buffer {
    const { link } = this;
    return link.read(
      this.featureCommand(Opcode.getReport, id),
      Math.min(HEADER + length, link.maxReadLength),
    );
  }

  /** Without it, a chip that has this feature poses as a mouse. */
  private setInputMode(): void {
    const { inputMode } = this.plan;
    if (!inputMode) return;
    const report = new Uint8Array(inputMode.length);
    report[0] = inputMode.id;
    writeField(report, 0, inputMode.field, MULTI_TOUCH_MODE);
    const command = this.featureCommand(Opcode.setReport, inputMode.id);
    this.link.write(Uint8Array.from([...command, ...word(HEADER + report.length), ...report]));
    this.mayHaveReset = false;
  }
}

function validate({ cells }: NodeSettings): SettingsFault | undefined {
  const given = cells[DESCRIPTOR_PROPERTY];
  try {
    if (given) planFor(Uint8Array.from(given));
    return undefined;
  } catch (error) {
    if (!(error instanceof TouchlayError)) throw error;
    const hint = "Check that it is whole, and the panel's own. Without it, touchlay asks the chip.";
    return { property: DESCRIPTOR_PROPERTY, message: error.message, hint };
  }
}

const supply: PropertyRule = { type: 'phandle', ignored: true };
const delay: PropertyRule = { type: 'u32', max: 2000 };

export const i2cHid: Driver = {
  name: 'HID over I2C',
  compatibles: Object.keys(chips),
  kernelModule: 'i2c_hid_of',
  kernelModules: Object.fromEntries(
    Object.entries(chips).map(([compatible, [, , module]]) => [compatible, module]),
  ),
  kernelIgnoresAxes: true,
  kernelHeeds: ['touchscreen-inverted-x', 'touchscreen-inverted-y'],
  pointerBytes: 2,
  // Boards that may have either chip at 0x10 ask for the HID descriptor too.
  isHarmlessTo: ['ekth3500'],
  addresses: [0x10, 0x09, 0x2c],
  resetProperty: 'reset-gpios',
  overlay: 'hid',
  properties: {
    'hid-descr-addr': { type: 'u32', max: 0xffff },
    [DESCRIPTOR_PROPERTY]: { type: 'bytes' },
    'reset-gpios': { type: 'gpio' },
    'post-power-on-delay-ms': delay,
    'post-reset-deassert-delay-ms': delay,
    ...Object.fromEntries(
      ['vdd', 'vddl', 'vcc33', 'vccio', 'mainboard-vddio'].map((name) => [`${name}-supply`, supply]),
    ),
    'no-reset-on-power-off': { type: 'flag', ignored: true },
    'goodix,no-reset-during-suspend': { type: 'flag', ignored: true },
  },
  validate,
  create: (link, panel) => new HidController(link, panel),
  recognize: (link) =>
    USUAL_REGISTERS.some((register) => readHidDescriptor(link, register)) ? 'hid-over-i2c' : undefined,
};
