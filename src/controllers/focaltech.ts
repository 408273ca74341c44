// FocalTech FT5x06 and FT6x36, and the EDT and Evervision panels built on them.
import type { Panel } from '../panel/panel.js';
import type { Scan } from '../touch/scan.js';
import type { ChipProfile } from '../touch/settings.js';
import type { Controller, Driver, ReadResult, Steps } from './controller.js';
import { type ChipLink, confirmed, hexByte, Registers } from './link.js';

export const contactsByCompatible: Readonly<Record<string, number>> = {
  'edt,edt-ft5206': 5,
  'edt,edt-ft5306': 5,
  'edt,edt-ft5406': 5,
  'edt,edt-ft5506': 10,
  'evervision,ev-ft5726': 10,
  'focaltech,ft5426': 10,
  'focaltech,ft5452': 5,
  'focaltech,ft6236': 2,
  'focaltech,ft8201': 10,
  'focaltech,ft8719': 10,
};

const REG_MODE = 0x00;
const REG_COUNT = 0x02;
const REG_RECORDS = 0x03;
const REG_CHIP_ID = 0xa3;
const REG_VENDOR = 0xa8;
const REG_MODEL_TEXT = 0xbb;
const MODEL_TEXT_LENGTH = 22;

const RECORD_LENGTH = 6;
/** A record's last two bytes, weight and area, are not reported. */
const RECORD_USED_LENGTH = 4;
const EVENT_DOWN = 0;
const EVENT_UP = 1;
const EVENT_UNUSED = 3;

const M06_READ_FRAME = Uint8Array.of(0xf9);
const M06_REGISTER = 0xfc;
const M06_READ_FLAG = 0x40;
const M06_MARKER = 0xaa;
const M06_RECORDS = 5;

const UNITS_PER_SENSOR_LINE = 64;
const UNKNOWN_SIZE_MAX = 0xffff;

/** The firmwares differ in where they keep things. */
interface Variant {
  /** The register for each tuning property. */
  readonly tuning: Readonly<Record<string, number>>;
  readonly reportRate?: { readonly register: number; encode(hz: number): number };
  /** Holds the number of sensor lines across; the next register holds those down. */
  readonly sensorLines?: number;
}

const generic: Variant = { tuning: { threshold: 0x80, gain: 0x92, offset: 0x93 } };
const m09: Variant = { ...generic, sensorLines: 0x94 };
const m12: Variant = {
  ...m09,
  reportRate: { register: 0x88, encode: (hz) => Math.min(Math.max(hz, 1), 255) },
};
const m06: Variant = {
  tuning: { threshold: 0x00, gain: 0x30, offset: 0x31 },
  reportRate: { register: 0x08, encode: (hz) => Math.floor(Math.min(Math.max(hz, 30), 140) / 10) },
  sensorLines: 0x33,
};
const evervision: Variant = { tuning: { threshold: 0x40, gain: 0x41, 'offset-x': 0x46, 'offset-y': 0x45 } };

interface Identity {
  readonly variant: Variant;
  readonly name: string;
}

function identify(registers: Registers): Identity {
  const text = registers.read(REG_MODEL_TEXT, MODEL_TEXT_LENGTH).toString('latin1');
  const [, lead, model] = /^(.?)(EP0[^*$\0]*)/is.exec(text) ?? [];
  if (model) return { variant: lead ? m06 : m12, name: model };

  const vendor = registers.readByte(REG_VENDOR);
  if ([0x11, 0x35, 0x43, 0x50, 0x57, 0x70].includes(vendor)) {
    return { variant: m09, name: `EP0${hexByte(vendor)}0M09` };
  }
  if (vendor === 0xa1) return { variant: m09, name: 'EP1010ML00' };
  if (vendor === 0x5a) return { variant: generic, name: 'GKTW50SCED1R0' };
  if (vendor === 0x59) return { variant: evervision, name: 'EVERVISION-FT5726NEi' };
  return { variant: generic, name: `generic ft5x06 (${hexByte(vendor)})` };
}

class FocalTechController implements Controller {
  private readonly registers: Registers;
  private readonly slots: number;
  /** Indexed by register, except on the M06. */
  private readonly frame: Uint8Array;
  private variant = generic;
  /** How many records the next frame probably needs. */
  private expectedRecords = 1;
  /** Registers that keep these values for as long as the chip is the same and keeps its set-up. */
  private witnesses: { register: number; value: number }[] = [];

  constructor(
    private readonly link: ChipLink,
    private readonly panel: Panel,
  ) {
    this.registers = new Registers(link);
    this.slots = contactsByCompatible[panel.compatible]!;
    this.frame = new Uint8Array(REG_RECORDS + RECORD_LENGTH * this.slots);
  }

  *start(): Steps<ChipProfile> {
    yield* this.powerUp();
    const { name, x, y } = confirmed(() => this.describe());
    this.tune();
    if (x === UNKNOWN_SIZE_MAX && !(this.panel.touch.x.size && this.panel.touch.y.size)) {
      this.link.wiring.warn(
        'the chip does not tell its size, so touches will crowd into one corner',
        'Set touchscreen-size-x and touchscreen-size-y, or run touchlay calibrate.',
      );
    }
    return { name, slots: this.slots, x: { max: x }, y: { max: y } };
  }

  read(scan: Scan): ReadResult {
    if (this.variant === m06) return this.readM06Frame(scan);
    if (!this.panel.wholeFrames) return this.readRecordsInUse(scan);
    this.registers.readInto(REG_MODE, this.frame, 0, this.frame.length);
    for (let index = 0; index < this.slots; index++) this.decode(REG_RECORDS + index * RECORD_LENGTH, scan);
    return 'scan';
  }

  isHealthy(): boolean {
    return this.witnesses.every(({ register, value }) => this.readRegister(register) === value);
  }

  private *powerUp(): Steps<void> {
    const reset = this.link.wiring.pin('reset-gpios');
    const wake = this.link.wiring.pin('wake-gpios');
    reset?.set(true);
    if (wake) {
      wake.set(false);
      yield 5;
      wake.set(true);
      yield 5;
    }
    if (reset) {
      yield 5;
      reset.set(false);
      yield 300;
    }
  }

  private describe(): { name: string; x: number; y: number } {
    const { variant, name } = identify(this.registers);
    this.variant = variant;
    // One panel garbles the first access after identification.
    this.readRegister(REG_MODE);
    const axisMax = (axis: number): number => {
      const lines = variant.sensorLines === undefined ? 0 : this.readRegister(variant.sensorLines + axis);
      return lines ? lines * UNITS_PER_SENSOR_LINE - 1 : UNKNOWN_SIZE_MAX;
    };
    return { name, x: axisMax(0), y: axisMax(1) };
  }

  private tune(): void {
    const { numbers } = this.panel.settings;
    const { tuning, reportRate } = this.variant;
    const wanted = Object.entries(tuning).map(([property, register]) => ({
      register,
      value: numbers[property],
    }));
    const rateHz = numbers['report-rate-hz'];
    if (reportRate && rateHz !== undefined) {
      wanted.push({ register: reportRate.register, value: reportRate.encode(rateHz) });
    }

    const register = this.variant === m06 ? m06.sensorLines! : REG_VENDOR;
    this.witnesses = [{ register, value: this.readRegister(register) }];
    for (const { register, value } of wanted) {
      if (value === undefined) continue;
      this.writeRegister(register, value);
      // The firmware may round a value, so what counts is what it kept.
      this.witnesses.push({ register, value: this.readRegister(register) });
    }
  }

  /**
   * The bus is slow, so this reads the count and as many records as the last frame used. The count
   * covers live contacts only, and lift records may come between them.
   */
  private readRecordsInUse(scan: Scan): ReadResult {
    let fetched = this.expectedRecords;
    this.fetch(REG_COUNT, fetched);
    const count = this.frame[REG_COUNT]! & 0x0f;
    let live = 0;
    for (let index = 0; live < count && index < this.slots; index++) {
      const record = REG_RECORDS + index * RECORD_LENGTH;
      if (index === fetched) {
        // If even a second read fell short, the count may be wrong: take all that is left.
        fetched = fetched > this.expectedRecords ? this.slots : Math.min(this.slots, index + count - live);
        this.fetch(record, fetched);
      }
      if (this.decode(record, scan)) live++;
    }
    this.expectedRecords = Math.max(live, 1);
    return 'scan';
  }

  private fetch(from: number, records: number): void {
    const end = REG_RECORDS + (records - 1) * RECORD_LENGTH + RECORD_USED_LENGTH;
    this.registers.readInto(from, this.frame, from, end - from);
  }

  private readM06Frame(scan: Scan): ReadResult {
    const { frame } = this;
    const length = M06_RECORDS + RECORD_USED_LENGTH * this.slots + 1;
    this.link.readInto(M06_READ_FRAME, frame, 0, length);
    let checksum = 0;
    for (let i = 0; i < length; i++) checksum ^= frame[i]!;
    if (frame[0] !== M06_MARKER || frame[1] !== M06_MARKER || frame[2] !== length || checksum !== 0)
      return 'junk';

    for (let record = M06_RECORDS; record < length - 1; record += RECORD_USED_LENGTH) {
      // This firmware's first coordinates of a touch can be wrong.
      if (frame[record]! >> 6 !== EVENT_DOWN) this.decode(record, scan);
    }
    return 'scan';
  }

  /** Adds the record to the scan, and tells whether it is a live contact. */
  private decode(record: number, scan: Scan): boolean {
    const { frame } = this;
    const event = frame[record]! >> 6;
    const id = frame[record + 2]! >> 4;
    if (event === EVENT_UP) scan.addLift(id);
    if (event === EVENT_UP || event === EVENT_UNUSED) return false;

    const first = ((frame[record]! & 0x0f) << 8) | frame[record + 1]!;
    const second = ((frame[record + 2]! & 0x0f) << 8) | frame[record + 3]!;
    if (this.variant === evervision) scan.add(id, second, first);
    else scan.add(id, first, second);
    return true;
  }

  private readRegister(register: number): number {
    if (this.variant !== m06) return this.registers.readByte(register);
    return this.link.read([M06_REGISTER, M06_READ_FLAG | register], 2)[0]!;
  }

  private writeRegister(register: number, value: number): void {
    if (this.variant !== m06) this.registers.write(register, value);
    else this.link.write(Uint8Array.of(M06_REGISTER, register, value, M06_REGISTER ^ register ^ value));
  }
}

const compatiblesByChipId: Readonly<Record<number, string>> = {
  6: 'focaltech,ft6236',
  54: 'focaltech,ft6236',
  100: 'focaltech,ft6236',
  84: 'focaltech,ft5426',
  85: 'edt,edt-ft5406',
  8: 'edt,edt-ft5506',
  10: 'edt,edt-ft5406',
};

export const focaltech: Driver = {
  name: 'FocalTech FT5x06 and FT6x36',
  compatibles: Object.keys(contactsByCompatible),
  kernelModule: 'edt_ft5x06',
  sizeless: Object.keys(contactsByCompatible),
  addresses: [0x38, 0x48],
  resetProperty: 'reset-gpios',
  overlay: 'ft5406',
  properties: {
    'reset-gpios': { type: 'gpio' },
    'wake-gpios': { type: 'gpio' },
    'vcc-supply': { type: 'phandle', ignored: true },
    'iovcc-supply': { type: 'phandle', ignored: true },
    threshold: { type: 'u32', max: 255 },
    gain: { type: 'u32', max: 31 },
    offset: { type: 'u32', max: 31 },
    'offset-x': { type: 'u32', max: 80 },
    'offset-y': { type: 'u32', max: 80 },
    'report-rate-hz': { type: 'u32' },
  },
  create: (link, panel) => new FocalTechController(link, panel),
  recognize(link) {
    const registers = new Registers(link);
    const { variant } = identify(registers);
    if (variant === evervision) return 'evervision,ev-ft5726';
    return variant === generic ? compatiblesByChipId[registers.readByte(REG_CHIP_ID)] : 'edt,edt-ft5406';
  },
};
