// A description as objects: where things lie in a frame, and the steps of the set-up.
import type { NodeSettings } from '../../panel/binding.js';
import { MAX_CONTACTS, type Scan } from '../../touch/scan.js';

const HEADER_FIELDS = ['ready', 'valid', 'count'] as const;
export const RECORD_FIELDS = ['state', 'id', 'x', 'y', 'pressure', 'size'] as const;
export const RANGE_FIELDS = ['size-x', 'size-y', 'min-x', 'min-y', 'max-x', 'max-y'] as const;
const REPLY_FIELDS = ['ready', 'identity', 'contacts', ...RANGE_FIELDS] as const;

/** Steps are numbered, since tools that sort or merge trees do not keep the order of nodes. */
export const stepNames = Array.from({ length: 16 }, (_, index) => `setup-${index + 1}`);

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
  /** What one unit of this field's own bits is worth. */
  readonly unit: number;

  /** `base` is where its record starts. */
  constructor(
    readonly path: string,
    { numbers, cells, flags, children }: NodeSettings,
    base = 0,
  ) {
    this.offset = base + numbers['touchlay,offset']!;
    this.width = numbers['touchlay,width'] ?? 1;
    this.littleEndian = flags['little-endian'] ?? false;
    this.shift = numbers['touchlay,shift'] ?? 0;
    this.mask = ((numbers['touchlay,mask'] ?? -1) & (2 ** (8 * this.width) - 1) & (-1 << this.shift)) >>> 0;
    this.low = children.low && new Field(`${path}/low`, children.low, base);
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
): Fields<Name> {
  const entries = names.map((name) => [
    name,
    children[name] && new Field(path ? `${path}/${name}` : name, children[name], base),
  ]);
  return Object.fromEntries(entries);
}

export function listFields(fields: Fields<string>): Field[] {
  return Object.values(fields).filter((field) => field !== undefined);
}

export type ReplyField = (typeof REPLY_FIELDS)[number];
export type RecordFields = Fields<(typeof RECORD_FIELDS)[number]> & { readonly x: Field; readonly y: Field };

/** A write, a wait and a read, in that order. Each may be left out. */
export interface SetupStep {
  readonly name: string;
  readonly write: Uint8Array | undefined;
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

function readStep(name: string, settings: NodeSettings): SetupStep {
  const { numbers, cells, flags } = settings;
  return {
    name,
    write: bytesOf(cells['touchlay,write']),
    waitMs: numbers['touchlay,wait-ms'] ?? 0,
    register: numbers['touchlay,register'],
    length: numbers['touchlay,length'] ?? 0,
    fields: fieldsOf(settings, REPLY_FIELDS, name),
    isHealthCheck: flags['touchlay,health-check'] ?? false,
  };
}

export class RegisterLayout {
  readonly register: number;
  readonly addressBytes: number;
  readonly length: number;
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
  readonly steps: readonly SetupStep[];
  readonly resetHoldMs: number;
  readonly resetWaitMs: number;
  private readonly minPressure: number;

  constructor(settings: NodeSettings) {
    const { numbers, cells, children } = settings;
    const table = children.records;
    this.register = numbers['touchlay,register'] ?? 0;
    this.addressBytes = numbers['touchlay,register-width'] ?? 1;
    this.length = numbers['touchlay,length']!;
    this.header = fieldsOf(settings, HEADER_FIELDS);
    this.records = (table?.cells['touchlay,offsets'] ?? [0]).map(
      (base) => fieldsOf(table ?? settings, RECORD_FIELDS, table && 'records', base) as RecordFields,
    );
    this.hasTable = table !== undefined;
    this.isAnonymous = table?.flags['touchlay,anonymous'] ?? false;
    this.contacts = table?.numbers['touchlay,contacts'] ?? this.records.length;
    this.firstId = table?.numbers['touchlay,first-id'] ?? 0;
    this.request = bytesOf(cells['touchlay,request']);
    this.acknowledgement = bytesOf(cells['touchlay,acknowledge']);
    this.secondAcknowledgement = bytesOf(cells['touchlay,second-acknowledge']);
    this.steps = stepNames.flatMap((name) => (children[name] ? readStep(name, children[name]) : []));
    this.resetHoldMs = numbers['touchlay,reset-hold-ms'] ?? 20;
    this.resetWaitMs = numbers['touchlay,reset-wait-ms'] ?? 300;
    this.minPressure = (this.records[0]!.pressure && numbers['touchscreen-min-pressure']) ?? 0;
  }

  /** Every field of the frame, or of one that ends after so many records. */
  fields(records = this.records.length): Field[] {
    return [this.header, ...this.records.slice(0, records)].flatMap(listFields);
  }

  /** For messages, such as `x of record 2`. */
  nameOf(field: Field): string {
    const index = this.records.findIndex((record) => listFields(record).includes(field));
    return this.hasTable && index >= 0 ? `${field.path.split('/')[1]} of record ${index}` : field.path;
  }

  /** The fewest bytes that hold the header and so many records. */
  lengthFor(records: number): number {
    return Math.max(...this.fields(records).map(({ end }) => end));
  }

  /** Whether a write lands on a field. */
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
      const { state, id, x, y, pressure, size } = this.records[index]!;
      const number = id ? id.readFrom(frame) - this.firstId : index;
      // An id below the first has no slot, like one above the last.
      const slot = number < 0 ? MAX_CONTACTS : number;
      const force = pressure ? pressure.readFrom(frame) : 0;
      if ((!state || state.holdsIn(frame)) && force >= this.minPressure) {
        scan.add(slot, x.readFrom(frame), y.readFrom(frame), force, size ? size.readFrom(frame) : 0);
      } else if (this.hasTable) {
        scan.addLift(slot);
      }
    }
  }
}
