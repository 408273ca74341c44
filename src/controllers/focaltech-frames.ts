// The firmwares on FocalTech's chips: how to tell them apart, and how their frames are fetched and decoded.
import type { Panel } from '../panel/panel.js';
import type { Scan } from '../touch/scan.js';
import type { ReadResult } from './controller.js';
import { attempt, type ChipLink, hexByte, isSilence, Registers } from './link.js';

const REG_CHIP_ID = 0xa3;
export const REG_VENDOR = 0xa8;
const REG_MODEL_TEXT = 0xbb;
const MODEL_TEXT_LENGTH = 22;

const FT6X36 = 'focaltech,ft6236';
const compatiblesByChipId = new Map([
  [0x06, FT6X36],
  [0x36, FT6X36],
  [0x64, FT6X36],
  [0x54, 'focaltech,ft5426'],
  [0x55, 'edt,edt-ft5406'],
  [0x08, 'edt,edt-ft5506'],
  [0x0a, 'edt,edt-ft5406'],
]);

/** The firmwares differ in where they keep things. */
export interface Variant {
  /** The register for each tuning property. */
  readonly tuning: Readonly<Record<string, number>>;
  readonly reportRate?: { readonly register: number; encode(hz: number): number };
  /** Holds the number of sensor lines across; the next register holds those down. */
  readonly sensorLines?: number;
  /** The firmware's count register leaves out the records that announce a lift. */
  readonly leavesLiftsUncounted?: boolean;
}

export const generic: Variant = { tuning: { threshold: 0x80, gain: 0x92, offset: 0x93 } };
/** An FT6x36 has an M09's vendor byte, but keeps gesture distances in the M09's sensor-line registers. */
export const ft6x36: Variant = { ...generic };
export const m09: Variant = { ...generic, sensorLines: 0x94, leavesLiftsUncounted: true };
const m12: Variant = {
  ...m09,
  reportRate: { register: 0x88, encode: (hz) => Math.min(Math.max(hz, 1), 255) },
};
export const m06: Variant = {
  tuning: { threshold: 0x00, gain: 0x30, offset: 0x31 },
  reportRate: { register: 0x08, encode: (hz) => Math.floor(Math.min(Math.max(hz, 30), 140) / 10) },
  sensorLines: 0x33,
};
export const evervision: Variant = {
  tuning: { threshold: 0x40, gain: 0x41, 'offset-x': 0x46, 'offset-y': 0x45 },
  leavesLiftsUncounted: true,
};

interface Identity {
  readonly variant: Variant;
  readonly name: string;
}

/** The names are those that the kernel gives. */
export function identify(
  registers: Registers,
  readVendor = (): number => registers.readByte(REG_VENDOR),
): Identity {
  const text = registers.read(REG_MODEL_TEXT, MODEL_TEXT_LENGTH).toString('latin1');
  const [, lead, model] = /^(.?)(EP0[^*$\0]*)/is.exec(text) ?? [];
  if (model) return { variant: lead ? m06 : m12, name: model };

  const vendor = readVendor();
  if ([0x11, 0x35, 0x43, 0x50, 0x57, 0x70].includes(vendor)) {
    const isFt6x36 = vendor === 0x11 && attempt(() => compatibleByChipId(registers)) === FT6X36;
    return { variant: isFt6x36 ? ft6x36 : m09, name: `EP0${hexByte(vendor)}0M09` };
  }
  if (vendor === 0xa1) return { variant: m09, name: 'EP1010ML00' };
  if (vendor === 0x5a) return { variant: generic, name: 'GKTW50SCED1R0' };
  if (vendor === 0x59) return { variant: evervision, name: 'EVERVISION-FT5726NEi' };
  return { variant: generic, name: `generic ft5x06 (${hexByte(vendor)})` };
}

function compatibleByChipId(registers: Registers): string | undefined {
  return compatiblesByChipId.get(registers.readByte(REG_CHIP_ID));
}

export function recognize(registers: Registers): string | undefined {
  const { variant } = identify(registers);
  if (variant === evervision) return 'evervision,ev-ft5726';
  return variant === generic || variant === ft6x36 ? compatibleByChipId(registers) : 'edt,edt-ft5406';
}

export const REG_MODE = 0x00;
const REG_COUNT = 0x02;
const REG_RECORDS = 0x03;

const COUNT_MASK = 0x0f;
const RECORD_LENGTH = 6;
/** A record's last two bytes, weight and area, are not reported. */
const RECORD_USED_LENGTH = 4;
const EVENT_DOWN = 0;
const EVENT_UP = 1;
const EVENT_UNUSED = 3;

const M06_READ_FRAME = Uint8Array.of(0xf9);
const M06_MARKER = 0xaa;
const M06_RECORDS = 5;

/**
 * - `short`: one read, of the count and the records in use. The bus is slow.
 * - `split`: the header and then the counted records, as Raspberry Pi's kernel reads them.
 * - `whole`: all records, as mainline does.
 */
type Fetch = 'short' | 'split' | 'whole';

/** The reads to try, in order. Clones of the Pi's display emulate the chip, and may answer only a kernel's reads. */
function fetchesFor({ wholeFrames, interrupt, bus }: Panel): Fetch[] {
  if (wholeFrames) return ['whole'];
  return interrupt || bus.kind === 'usb' ? ['short', 'split', 'whole'] : ['split', 'whole'];
}

export class FocalTechFrames {
  private readonly registers: Registers;
  /** Indexed by register, except on the M06. */
  private readonly frame: Buffer;
  /** The first kind of read that the chip answered. */
  private fetch: Fetch | undefined;
  /** How many records the next frame probably needs. */
  private expectedRecords = 1;
  /** A bit for each id that touched in the last frame, and in the one being decoded. */
  private down = 0;
  private live = 0;

  constructor(
    private readonly link: ChipLink,
    private readonly panel: Panel,
    private readonly variant: Variant,
    private readonly slots: number,
  ) {
    this.registers = new Registers(link);
    this.frame = Buffer.alloc(REG_RECORDS + RECORD_LENGTH * slots);
  }

  /** Many chips give a count of 15, which none supports, from their reset until the first touch. */
  get isRubbish(): boolean {
    return this.fetch !== undefined && !this.panel.wholeFrames && this.count === COUNT_MASK;
  }

  read(scan: Scan): ReadResult {
    if (this.variant === m06) return this.readM06Frame(scan);
    return this.fetch ? this.readBy(this.fetch, scan) : this.readFirstFrame(scan);
  }

  private get count(): number {
    return this.frame[REG_COUNT]! & COUNT_MASK;
  }

  private readFirstFrame(scan: Scan): ReadResult {
    let refusal: unknown;
    for (const fetch of fetchesFor(this.panel)) {
      try {
        const result = this.readBy(fetch, scan);
        this.fetch = fetch;
        return result;
      } catch (error) {
        if (!isSilence(error)) throw error;
        refusal = error;
      }
    }
    throw refusal;
  }

  /** If more records are needed, the whole frame is read again, since it may change between two transfers. */
  private readBy(fetch: Fetch, scan: Scan): ReadResult {
    let wanted = fetch === 'split' ? 0 : this.expectedRecords;
    for (let fetched = -1; wanted > fetched; ) {
      this.link.forgetReplies();
      fetched = this.fetchRecords(fetch, wanted);
      scan.clear();
      this.live = 0;
      wanted = this.panel.wholeFrames ? this.decodeAll(scan) : this.decodeCounted(scan, fetched);
    }
    if (fetch === 'split' && this.isTorn(scan)) {
      if (this.count > 0) return 'nothing';
      // A count of zero is a complete frame by itself, whatever the records held.
      scan.clear();
      this.live = 0;
    }
    this.expectedRecords = Math.max(Math.min(this.count, this.slots), 1);
    this.down = this.live;
    return 'scan';
  }

  /** Fetches at least so many records, and tells how many. */
  private fetchRecords(fetch: Fetch, wanted: number): number {
    const { registers, frame } = this;
    if (fetch === 'short') {
      registers.readInto(REG_COUNT, frame, REG_COUNT, 1 + (wanted - 1) * RECORD_LENGTH + RECORD_USED_LENGTH);
      return wanted;
    }
    registers.readInto(REG_MODE, frame, 0, fetch === 'whole' ? frame.length : REG_RECORDS);
    if (fetch === 'whole') return this.slots;
    const records = Math.max(Math.min(this.count, this.slots), wanted);
    registers.readInto(REG_RECORDS, frame, REG_RECORDS, records * RECORD_LENGTH);
    return records;
  }

  /** Reads the count again if fingers have come or gone, since the chip may have scanned between the two reads. */
  private isTorn(scan: Scan): boolean {
    const { count } = this;
    if (count === 0 || (this.live === this.down && scan.count === count && !this.isZeros(0))) return false;
    this.registers.readInto(REG_MODE, this.frame, 0, REG_RECORDS);
    return this.count !== count;
  }

  private decodeAll(scan: Scan): number {
    for (let index = 0; index < this.slots; index++) {
      if (index < this.count || !this.isZeros(index)) this.decode(REG_RECORDS + index * RECORD_LENGTH, scan);
    }
    return this.slots;
  }

  /**
   * Returns how many records the frame needs. Records beyond the count are live if the count leaves out lifts,
   * and stale otherwise. If the firmware is unknown, such a record counts only for a finger that was down.
   */
  private decodeCounted(scan: Scan, fetched: number): number {
    const { count, frame } = this;
    let awaited = this.variant.leavesLiftsUncounted ? -1 : this.down;
    let found = 0;
    for (let index = 0; found < count && index < this.slots && (index < count || awaited !== 0); index++) {
      // If even a second read fell short, the count may be wrong: take all that is left.
      if (index === fetched) {
        return fetched > this.expectedRecords ? this.slots : Math.min(this.slots, index + count - found);
      }
      const record = REG_RECORDS + index * RECORD_LENGTH;
      const id = 1 << (frame[record + 2]! >> 4);
      if (index >= count && (!(awaited & id) || this.isZeros(index))) continue;
      if (!this.variant.leavesLiftsUncounted) awaited &= ~id;
      if (this.decode(record, scan)) found++;
    }
    return fetched;
  }

  /** Some chips wipe a record that is out of use, which then reads as a press at 0,0. */
  private isZeros(index: number): boolean {
    return this.frame.readInt32BE(REG_RECORDS + index * RECORD_LENGTH) === 0;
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
    this.live |= 1 << id;
    if (this.variant === evervision) scan.add(id, second, first);
    else scan.add(id, first, second);
    return true;
  }
}
