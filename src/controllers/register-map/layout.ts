// A register-map node, decoded: where each field lies in a frame, and the steps that initialise the chip.
import type { NodeSettings } from '../../panel/binding.js';
import { MAX_CONTACTS, type Scan } from '../../touch/scan.js';

const HEADER_FIELDS = ['ready', 'valid', 'valid-2', 'count', 'length', 'reset-request'] as const;
export const RECORD_FIELDS = ['kind', 'state', 'id', 'x', 'y', 'pressure', 'size', 'z1', 'z2'] as const;
export const RANGE_FIELDS = ['size-x', 'size-y', 'min-x', 'min-y', 'max-x', 'max-y'] as const;
const REPLY_FIELDS = ['ready', 'identity', 'contacts', ...RANGE_FIELDS] as const;
export const MAX_RESISTANCE = 4095;

/** Nodes that have an order are numbered, since tools that sort or merge trees do not keep theirs. */
const numbered = (stem: string, length: number): string[] =>
  Array.from({ length }, (_, index) => `${stem}-${index + 1}`);
export const stepNames = numbered('setup', 32);
export const partNames = numbered('part', 4);
export const afterNames = numbered('after', 4);
export const valueNames = numbered('value', 4);

/** A number among a chip's bytes: `(bytes & mask) >> shift`, followed by the bits of `low`. */
export class Field {
  readonly offset: number;
  readonly width: number;
  readonly littleEndian: boolean;
  readonly mask: number;
  readonly shift: number;
  readonly low: Field | undefined;
  readonly max: number;
  /** For a field that says yes or no: the values that mean yes, or else those that mean no. */
  readonly values: readonly number[] | undefined;
  readonly exceptValues: readonly number[] | undefined;
  /** What this field's own bits are multiplied by, to leave room for those of `low`. */
  readonly unit: number;

  /** For a field of a record, `base` is the record's offset in the frame, and `record` its index. */
  constructor(
    readonly path: string,
    { numbers, cells, flags, children }: NodeSettings,
    base = 0,
    record = 0,
  ) {
    const bit = cells['touchlay,record-bits']?.[record];
    const bitInByte = (bit ?? 0) & 7;
    this.offset = (bit === undefined ? base : bit >> 3) + numbers['touchlay,offset']!;
    this.width = numbers['touchlay,width'] ?? 1;
    this.littleEndian = flags['little-endian'] ?? false;
    this.shift = (numbers['touchlay,shift'] ?? 0) + bitInByte;
    const mask = (numbers['touchlay,mask'] ?? -1) << bitInByte;
    this.mask = (mask & (2 ** (8 * this.width) - 1) & (-1 << this.shift)) >>> 0;
    this.low = children.low && new Field(`${path}/low`, children.low, base, record);
    this.unit = this.low ? 2 ** (32 - Math.clz32(this.low.max)) : 1;
    this.max = (this.mask >>> this.shift) * this.unit + (this.low?.max ?? 0);
    this.values = cells['touchlay,values'] ?? cells['touchlay,touching-values'];
    this.exceptValues = cells['touchlay,except-values'];
  }

  /** One past its last byte. */
  get end(): number {
    return Math.max(this.offset + this.width, this.low?.end ?? 0);
  }

  /** The bytes that hold its own bits, the highest first. */
  get parts(): { at: number; mask: number }[] {
    return Array.from({ length: this.width }, (_, byte) => ({
      at: this.indexOf(byte),
      mask: (this.mask >>> (8 * (this.width - 1 - byte))) & 0xff,
    }));
  }

  readFrom(bytes: Uint8Array): number {
    let value = 0;
    for (let byte = 0; byte < this.width; byte++) value = (value << 8) | bytes[this.indexOf(byte)]!;
    value = (value & this.mask) >>> this.shift;
    return this.low ? value * this.unit + this.low.readFrom(bytes) : value;
  }

  /** Leaves the bits outside the field as they are. */
  writeTo(bytes: Uint8Array, value: number): void {
    const own = Math.floor(value / this.unit) << this.shift;
    for (const [byte, { at, mask }] of this.parts.entries()) {
      bytes[at] = (bytes[at]! & ~mask) | ((own >>> (8 * (this.width - 1 - byte))) & mask);
    }
    this.low?.writeTo(bytes, value % this.unit);
  }

  accepts(value: number): boolean {
    if (this.values) return this.values.includes(value);
    return this.exceptValues ? !this.exceptValues.includes(value) : value !== 0;
  }

  holdsIn(bytes: Uint8Array): boolean {
    return this.accepts(this.readFrom(bytes));
  }

  private indexOf(byte: number): number {
    return this.offset + (this.littleEndian ? this.width - 1 - byte : byte);
  }
}

type Fields<Name extends string> = { readonly [Key in Name]: Field | undefined };

/** The named children of the node at `path`, as fields. */
function fieldsOf<Name extends string>(
  { children }: NodeSettings,
  names: readonly Name[],
  path = '',
  base = 0,
  record = 0,
): Fields<Name> {
  const entries = names.map((name) => [
    name,
    children[name] && new Field(path ? `${path}/${name}` : name, children[name], base, record),
  ]);
  return Object.fromEntries(entries);
}

export function listFields(fields: Fields<string>): Field[] {
  return Object.values(fields).filter((field) => field !== undefined);
}

export type ReplyField = (typeof REPLY_FIELDS)[number];
export type RecordFields = Fields<(typeof RECORD_FIELDS)[number]> & { readonly x: Field; readonly y: Field };

/** Sets a line, uploads firmware, writes, waits and reads, in that order. Each may be left out. */
export interface SetupStep {
  readonly name: string;
  /** A `*-gpios` property, and its new logical level. With none, the line is let go. */
  readonly line: string | undefined;
  readonly level: number | undefined;
  readonly firmwareFolder: string | undefined;
  readonly write: Uint8Array | undefined;
  /** The bits of the written byte that stay as the chip has them. */
  readonly keepMask: number;
  /** The places in `write` that were filled from the touchscreen's properties. */
  readonly values: readonly Field[];
  readonly waitMs: number;
  /** Without one, the read sends no address. */
  readonly register: number | undefined;
  readonly length: number;
  readonly fields: Fields<ReplyField>;
  readonly isHealthCheck: boolean;
}

function bytesOf(cells: readonly number[] | undefined): Uint8Array | undefined {
  return cells && Uint8Array.from(cells);
}

/** The `value-N` fields copy from `stated`, the touchscreen's properties. If it has none of them, nothing is written. */
function readStep(name: string, settings: NodeSettings, stated: NodeSettings['numbers'] = {}): SetupStep {
  const { numbers, cells, strings, flags, children } = settings;
  const write = bytesOf(cells['touchlay,write']);
  const values = listFields(fieldsOf(settings, valueNames, name));
  let isWanted = values.length === 0;
  for (const field of values) {
    const node = children[field.path.slice(name.length + 1)]!;
    const value = stated[node.strings['touchlay,property']!];
    if (value === undefined || !write) continue;
    isWanted = true;
    const { 'touchlay,minus': minus = 0, 'touchlay,drop-bits': dropped = 0 } = node.numbers;
    field.writeTo(write, (value - minus) >>> dropped);
  }
  return {
    name,
    line: strings['touchlay,line'],
    level: numbers['touchlay,level'],
    firmwareFolder: strings['touchlay,firmware-folder'],
    write: isWanted ? write : undefined,
    keepMask: numbers['touchlay,keep-mask'] ?? 0,
    values,
    waitMs: numbers['touchlay,wait-ms'] ?? 0,
    register: numbers['touchlay,register'],
    length: numbers['touchlay,length'] ?? 0,
    fields: fieldsOf(settings, REPLY_FIELDS, name),
    isHealthCheck: flags['touchlay,health-check'] ?? false,
  };
}

/** One of the reads that make up a frame. */
export interface Part {
  readonly name: string;
  readonly request: Uint8Array | undefined;
  readonly register: number | undefined;
  /** Its place in the frame. */
  readonly start: number;
  readonly length: number;
}

/** The sum of a run of a frame's bytes, which the chip sends with the frame. */
export class Checksum {
  /** Where the frame has the sum. Without a field, it is one more byte after the frame. */
  readonly field: Field | undefined;
  /** For a chip whose register says whether it sends the sum. */
  readonly enabled: { readonly register: number; readonly field: Field } | undefined;
  readonly first: number;
  /** Without one, the sum ends with the last record in use. */
  readonly length: number | undefined;
  private readonly seed: number;
  private readonly rotates: boolean;

  constructor(settings: NodeSettings) {
    const { numbers, flags, children } = settings;
    this.field = numbers['touchlay,offset'] === undefined ? undefined : new Field('checksum', settings);
    this.enabled = children.enabled && {
      register: children.enabled.numbers['touchlay,register']!,
      field: new Field('checksum/enabled', children.enabled),
    };
    this.first = numbers['touchlay,first'] ?? 0;
    this.length = numbers['touchlay,length'];
    this.seed = numbers['touchlay,seed'] ?? 0;
    this.rotates = flags['touchlay,rotates'] ?? false;
  }

  of(frame: Uint8Array, end: number): number {
    let sum = this.seed;
    for (let at = this.first; at < (this.length ? this.first + this.length : end); at++) {
      sum += frame[at]!;
      if (this.rotates) sum = ((sum << 1) | ((sum >> 7) & 1)) & 0xff;
    }
    return sum & (this.field?.max ?? 0xff);
  }
}

export class RegisterLayout {
  readonly register: number;
  readonly addressBytes: number;
  /** The bytes of the first read, and of the whole frame with its parts. */
  readonly length: number;
  readonly totalLength: number;
  /** The reads after the first. */
  readonly parts: readonly Part[];
  readonly checksum: Checksum | undefined;
  /** For a chip that sends several frames in one read, `stride` bytes apart. */
  readonly queue: { readonly count: Field; readonly valid?: Field; readonly stride: number } | undefined;
  /** Each read takes one message, which tells only of the fingers that have changed. */
  readonly sendsChanges: boolean;
  /** With `sendsChanges`, a finger is lifted after this long without a message. */
  readonly silenceMs: number | undefined;
  readonly header: Fields<(typeof HEADER_FIELDS)[number]>;
  /** A chip with no table has one record, which is the whole frame. */
  readonly records: readonly RecordFields[];
  readonly hasTable: boolean;
  readonly isAnonymous: boolean;
  /** How many fingers the chip senses, unless it says so itself. */
  readonly contacts: number;
  /** The id of the first slot. */
  readonly firstId: number;
  readonly request: Uint8Array | undefined;
  readonly acknowledgement: Uint8Array | undefined;
  readonly secondAcknowledgement: Uint8Array | undefined;
  readonly acknowledgements: readonly Uint8Array[];
  readonly steps: readonly SetupStep[];
  readonly recognition: SetupStep | undefined;
  readonly resetHoldMs: number;
  readonly resetWaitMs: number;
  readonly plateOhms: number;
  private readonly minPressure: number;
  private readonly minSize: number;
  /** A lift is reported at its record's turn, and not after all the touches. */
  private readonly liftsInPlace: boolean;
  /** The results of `lengthFor`, by the number of records. */
  private readonly ends: readonly number[];

  constructor(settings: NodeSettings) {
    const { numbers, cells, flags, children } = settings;
    const table = children.records;
    this.register = numbers['touchlay,register'] ?? 0;
    this.addressBytes = numbers['touchlay,register-width'] ?? 1;
    this.length = numbers['touchlay,length']!;
    let end = this.length;
    this.parts = partNames
      .filter((name) => children[name])
      .map((name) => {
        const { numbers, cells } = children[name]!;
        const [start, length] = [end, numbers['touchlay,length']!];
        end += length;
        const request = bytesOf(cells['touchlay,request']);
        return { name, request, register: numbers['touchlay,register'], start, length };
      });
    this.totalLength = end;
    this.checksum = children.checksum && new Checksum(children.checksum);
    this.queue = children.queue && {
      count: new Field('queue', children.queue),
      ...fieldsOf(children.queue, ['valid'], 'queue'),
      stride: children.queue.numbers['touchlay,stride']!,
    };
    this.silenceMs = numbers['touchlay,silence-ms'];
    this.sendsChanges = flags['touchlay,changes'] || this.silenceMs !== undefined;
    this.header = fieldsOf(settings, HEADER_FIELDS);
    this.records = (table?.cells['touchlay,offsets'] ?? [0]).map(
      (base, index) =>
        fieldsOf(table ?? settings, RECORD_FIELDS, table && 'records', base, index) as RecordFields,
    );
    this.hasTable = table !== undefined;
    this.isAnonymous = table?.flags['touchlay,anonymous'] ?? false;
    this.contacts = table?.numbers['touchlay,contacts'] ?? this.records.length;
    this.firstId = table?.numbers['touchlay,first-id'] ?? 0;
    this.request = bytesOf(cells['touchlay,request']);
    this.acknowledgement = bytesOf(cells['touchlay,acknowledge']);
    this.secondAcknowledgement = bytesOf(cells['touchlay,second-acknowledge']);
    const after = afterNames.map((name) => bytesOf(children[name]?.cells['touchlay,write']));
    this.acknowledgements = [this.acknowledgement, this.secondAcknowledgement, ...after].filter(
      (one) => !!one,
    );
    this.steps = stepNames.flatMap((name) => (children[name] ? readStep(name, children[name], numbers) : []));
    this.recognition = children.recognition && readStep('recognition', children.recognition);
    this.resetHoldMs = numbers['touchlay,reset-hold-ms'] ?? 20;
    this.resetWaitMs = numbers['touchlay,reset-wait-ms'] ?? 300;
    this.minPressure = (this.records[0]!.pressure && numbers['touchscreen-min-pressure']) ?? 0;
    this.plateOhms = numbers['ti,x-plate-ohms'] ?? numbers['touchscreen-x-plate-ohms'] ?? 280;
    this.minSize = numbers['touchlay,min-size'] ?? 0;
    this.liftsInPlace = this.sendsChanges || (this.hasTable && !table?.flags['touchlay,lifts-last']);
    this.ends = Array.from({ length: this.records.length + 1 }, (_, records) =>
      Math.max(0, ...this.fields(records).map((field) => field.end)),
    );
  }

  /** The longest read that cannot be split. Only a frame's first read can be, and only if it has a register address. */
  get longestRead(): number {
    return Math.max(this.addressBytes === 0 ? this.length : 0, ...this.parts.map(({ length }) => length));
  }

  /** Every field of the frame, or of one that ends after so many records. */
  fields(records = this.records.length): Field[] {
    const others = { checksum: this.checksum?.field, queue: this.queue?.count };
    return [this.header, others, ...this.records.slice(0, records)].flatMap(listFields);
  }

  /** For messages, such as `x of record 2`. */
  nameOf(field: Field): string {
    const index = this.records.findIndex((record) => listFields(record).includes(field));
    return this.hasTable && index >= 0 ? `${field.path.split('/')[1]} of record ${index}` : field.path;
  }

  /** The fewest bytes that hold the header and so many records. */
  lengthFor(records: number): number {
    return this.ends[records]!;
  }

  /** How many records the frame says that it has. It may be more than there is room for. */
  countIn(frame: Uint8Array): number {
    const { header, records, parts } = this;
    if (!header.length) return header.count ? header.count.readFrom(frame) : records.length;
    const length = header.length.readFrom(frame);
    const end = parts[0]!.start + length;
    // Only noise gives a length that is no whole number of records.
    if (end > this.totalLength || (length * records.length) % parts[0]!.length !== 0)
      return Number.MAX_SAFE_INTEGER;
    let count = 0;
    while (count < records.length && this.ends[count + 1]! <= end) count++;
    return count;
  }

  /** How many bytes of a part to read, given the bytes before it. 0 skips it. */
  wantedOf({ start, length }: Part, frame: Uint8Array): number {
    const { header } = this;
    if (header.ready && header.ready.end <= start && !header.ready.holdsIn(frame)) return 0;
    if (!this.isValid(frame, start)) return 0;
    const count = this.countIn(frame);
    if (count > this.contacts) return 0;
    if (header.length) return count > 0 ? header.length.readFrom(frame) : 0;
    if (!header.count) return length;
    return count > 0 && this.records[Math.min(count, this.records.length) - 1]!.x.end > start ? length : 0;
  }

  /** Checks the `valid` fields that lie within the `end` bytes that were read. */
  isValid(frame: Uint8Array, end: number): boolean {
    const { valid, 'valid-2': second } = this.header;
    return (
      (!valid || valid.end > end || valid.holdsIn(frame)) &&
      (!second || second.end > end || second.holdsIn(frame))
    );
  }

  /** A register's address as it is sent. */
  pointerTo(register: number | undefined): Uint8Array {
    return Uint8Array.from(
      register === undefined ? [] : [register >> 8, register].slice(2 - this.addressBytes),
    );
  }

  /** Whether an acknowledgement writes to a register that holds the field. */
  overwrites(acknowledgement: Uint8Array | undefined, field: Field | undefined): boolean {
    const { addressBytes } = this;
    if (!field || !acknowledgement || addressBytes === 0) return false;
    const register = acknowledgement.subarray(0, addressBytes).reduce((sum, byte) => sum * 256 + byte);
    const start = register - this.register;
    return start < field.end && field.offset < start + acknowledgement.length - addressBytes;
  }

  /** Adds the first so many records to the scan. */
  decode(frame: Uint8Array, records: number, scan: Scan): void {
    for (let index = 0; index < records; index++) {
      const { kind, state, id, x, y, pressure, size, z1 } = this.records[index]!;
      if (kind && !kind.holdsIn(frame)) continue;
      const number = id ? id.readFrom(frame) - this.firstId : index;
      // An id below the first has no slot, like one above the last.
      const slot = number < 0 ? MAX_CONTACTS : number;
      const force = z1 ? this.resistanceIn(frame, index) : pressure ? pressure.readFrom(frame) : 0;
      if (force < 0) continue;
      if ((!state || state.holdsIn(frame)) && force >= this.minPressure) {
        const extent = size ? size.readFrom(frame) || this.minSize : 0;
        scan.add(slot, x.readFrom(frame), y.readFrom(frame), force, extent);
      } else if (this.liftsInPlace) {
        scan.addLift(slot);
      }
    }
  }

  /** The resistance between the plates of a resistive panel, in ohms, or -1 if they do not touch. */
  private resistanceIn(frame: Uint8Array, record: number): number {
    const { x, z1, z2 } = this.records[record]!;
    const low = z1!.readFrom(frame);
    const ratio = Math.floor((x.readFrom(frame) * (z2!.readFrom(frame) - low)) / low);
    const ohms = Math.floor((ratio * this.plateOhms) / 4096);
    return ohms > 0 && ohms <= MAX_RESISTANCE ? ohms : -1;
  }
}
