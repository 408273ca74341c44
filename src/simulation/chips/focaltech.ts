import { contactsByCompatible } from '../../controllers/focaltech.js';
import { TouchlayError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import type { Finger } from '../../touch/scan.js';
import { type ChipOptions, RegisterChip, ReplyTable, reportedSize, type SimulatedChip } from './chip.js';
import { familyQuirks } from './quirks.js';

const COUNT = 0x02;
const RECORDS = 0x03;
const VENDOR = 0xa8;
const MODEL_TEXT = 0xbb;
const M06_FRAME = 0xf9;
const M06_REGISTER = 0xfc;

const DOWN = 0;
const UP = 1;
const STILL_TOUCHING = 2;
/** Lift records carry no real position. */
const NOWHERE = { x: 0x2bc, y: 0x014 };
/** A count of ff, and a record that looks like a finger. */
const RUBBISH = [0xff, 0x80, 0x64, 0x00, 0x64];
const LATE_VENDOR_MS = 700;

interface Firmware {
  readonly vendor: number;
  readonly text?: string;
  readonly mixesLifts?: boolean;
  readonly chipId?: number;
  /** What it keeps where EDT's firmwares have their sensor lines. */
  readonly gestureDistances?: readonly number[];
}

/** Recordings of an M09 have lift records after the live ones. Some of these mix them, as chips may. */
const firmwares: Readonly<Record<string, Firmware>> = {
  generic: { vendor: 0x79 },
  m06: { vendor: 0x00, text: '\xbbEP0700M06*A1_110630$' },
  m09: { vendor: 0x43 },
  m12: { vendor: 0x00, text: 'EP0700M12*V1_170101$', mixesLifts: true },
  evervision: { vendor: 0x59, mixesLifts: true },
  ft6206: { vendor: 0x11, chipId: 0x06, gestureDistances: [0x19, 0x19] },
};

function xor(bytes: readonly number[]): number {
  return bytes.reduce((sum, byte) => sum ^ byte, 0);
}

export class FocalTechChip extends RegisterChip {
  readonly limits: SimulatedChip['limits'];
  protected readonly frameRegister = COUNT;
  protected override readonly bootMs = 200;
  private readonly variant: string;
  private readonly sensorLines: readonly number[];
  /** The M06 answers framed commands instead of register reads. */
  private readonly m06Replies = new ReplyTable();
  private m06Command: number | undefined;
  private poweredAtMs = 0;

  constructor(panel: Panel, options: ChipOptions = {}) {
    super(panel, options, 1, familyQuirks.focaltech);
    this.variant = this.firmware ?? (panel.compatible.startsWith('evervision') ? 'evervision' : 'generic');
    if (!Object.hasOwn(firmwares, this.variant)) {
      throw new TouchlayError(
        'bad-recording',
        `there is no FocalTech variant ${JSON.stringify(this.variant)}`,
        `Choose one of: ${Object.keys(firmwares).join(', ')}. Quirks follow after a +.`,
      );
    }
    const { width, height } = reportedSize(panel, options);
    this.sensorLines = [Math.ceil(width / 64), Math.ceil(height / 64)];
    this.limits = { x: 0xfff, y: 0xfff, fingers: contactsByCompatible[panel.compatible]! };
    this.restart();
  }

  override load(command: readonly number[], bytes: ArrayLike<number>): void {
    if (command[0] === M06_FRAME || command[0] === M06_REGISTER) this.m06Replies.set(command, bytes);
    else super.load(command, bytes);
  }

  override read(length: number): Uint8Array | undefined {
    return this.refuses(length) ? undefined : super.read(length);
  }

  protected powerOn(): void {
    const { vendor, text = '', chipId, gestureDistances } = firmwares[this.variant]!;
    this.memory.fill(0);
    this.store(0xa3, [
      chipId ?? (this.limits.fingers === 2 ? 0x36 : this.limits.fingers === 5 ? 0x55 : 0x54),
    ]);
    this.store(0xa6, [0x10, 0x00, vendor]);
    this.store(0x80, [40]);
    this.store(0x92, [4, 8, ...(gestureDistances ?? this.sensorLines)]);
    this.store(MODEL_TEXT, Buffer.from(text, 'latin1'));
    for (let register = 0; register < 0x40; register++) this.setM06Register(register, 0);
    for (const [axis, lines] of this.sensorLines.entries()) this.setM06Register(0x33 + axis, lines);
    this.storeFrame([], 0);
    if (this.quirks.has('rubbish')) this.store(COUNT, RUBBISH);
    this.poweredAtMs = this.now();
  }

  protected scan(previous: readonly Finger[]): void {
    const has = (fingers: readonly Finger[], id: number): boolean =>
      fingers.some((finger) => finger.id === id);
    const live = this.fingers.map((finger) => ({
      ...finger,
      event: has(previous, finger.id) ? STILL_TOUCHING : DOWN,
    }));
    const lifts = previous
      .filter(({ id }) => !has(this.fingers, id))
      .slice(0, this.limits.fingers - live.length)
      .map(({ id }) => ({ id, ...NOWHERE, event: UP }));
    const ordered = [...live, ...lifts];
    if (firmwares[this.variant]!.mixesLifts) ordered.sort((a, b) => a.id - b.id);
    const records = ordered.map(({ id, x, y, event }) => {
      const [first, second] = this.variant === 'evervision' ? [y, x] : [x, y];
      return [(event << 6) | (first >> 8), first & 0xff, ((id << 4) | (second >> 8)) & 0xff, second & 0xff];
    });
    this.storeFrame(records, this.quirks.has('counts-lifts') ? records.length : live.length);
    this.interrupt.raise();
  }

  protected override receive(bytes: Uint8Array): void {
    const [command = 0, register = 0, value = 0] = bytes;
    this.m06Command =
      this.isM06() && (command === M06_FRAME || command === M06_REGISTER) ? command : undefined;
    if (this.m06Command === undefined) super.receive(bytes);
    else if (bytes.length !== 4) this.m06Replies.select(bytes);
    else if (xor([...bytes]) === 0) this.setM06Register(register, value);
  }

  protected override send(length: number): Uint8Array {
    if (this.quirks.has('late-vendor')) {
      this.store(VENDOR, [this.now() - this.poweredAtMs < LATE_VENDOR_MS ? 0x00 : 0x79]);
    }
    if (this.m06Command === undefined) return super.send(length);
    const reply = this.m06Replies.read(length);
    return this.m06Command === M06_FRAME ? this.handOver(reply) : reply;
  }

  /** A microcontroller that plays the chip may know only the reads of one kernel. */
  private refuses(length: number): boolean {
    const { quirks, pointer } = this;
    const frameLength = RECORDS + 6 * this.limits.fingers;
    if (pointer >= frameLength || (pointer === 0 && length === 1)) return false;
    if (quirks.has('mainline-reads-only')) return pointer !== 0 || length !== frameLength;
    const isPiRead = pointer === 0 ? length === RECORDS : pointer === RECORDS && length % 6 === 0;
    return quirks.has('pi-reads-only') && !isPiRead;
  }

  /** Decided by the registers, so that a recording can turn the chip into one. */
  private isM06(): boolean {
    return /^ep0/i.test(String.fromCharCode(...this.memory.subarray(MODEL_TEXT + 1, MODEL_TEXT + 4)));
  }

  private setM06Register(register: number, value: number): void {
    const command = [M06_REGISTER, 0x40 | register];
    this.m06Replies.set(command, [value, xor([...command, value])]);
  }

  private storeFrame(records: readonly number[][], count: number): void {
    const unused = Array<number>(4).fill(this.quirks.has('zero-records') ? 0x00 : 0xff);
    const padded = Array.from({ length: this.limits.fingers }, (_, i) => records[i] ?? unused);
    const withWeight = (record: number[]): number[] =>
      record === unused ? [...unused, ...unused.slice(2)] : [...record, 0x20, 0x10];
    this.store(COUNT, [count, ...padded.flatMap(withWeight)]);
    const m06Frame = [0xaa, 0xaa, 6 + 4 * padded.length, count, 0, ...padded.flat()];
    this.m06Replies.set([M06_FRAME], [...m06Frame, xor(m06Frame)]);
  }
}
