// A report descriptor, by section 6.2.2 of the HID 1.11 specification, taken apart into its fields.
import { TouchlayError } from '../../errors.js';

/** Linux has the same limit, so no device that works there is longer. */
export const MAX_DESCRIPTOR_LENGTH = 4096;
const MAX_REPORT_LENGTH = 16_384;
const MAX_DEPTH = 32;
const MAX_FIELDS = 4096;
/** Further values of one item are skipped. Only vendors' data and keyboards have so many. */
const MAX_VALUES = 16;

/** The first byte of an item, without the two bits for its length. */
const Item = {
  input: 0x80,
  output: 0x90,
  feature: 0xb0,
  collection: 0xa0,
  endCollection: 0xc0,
  usagePage: 0x04,
  logicalMinimum: 0x14,
  logicalMaximum: 0x24,
  physicalMinimum: 0x34,
  physicalMaximum: 0x44,
  unitExponent: 0x54,
  unit: 0x64,
  reportSize: 0x74,
  reportId: 0x84,
  reportCount: 0x94,
  push: 0xa4,
  pop: 0xb4,
  usage: 0x08,
  usageMinimum: 0x18,
  usageMaximum: 0x28,
} as const;
const LONG_ITEM = 0xfe;
const TYPE_MASK = 0x0c;
const TYPE_MAIN = 0x00;
const TYPE_GLOBAL = 0x04;
const FLAG_VARIABLE = 0x02;
/** By the code of each unit of length. */
const MILLIMETRES: Readonly<Record<number, number>> = { 17: 10, 19: 25.4 };

/** One value in a report. */
export interface Field {
  /** The page is in the upper 16 bits. */
  readonly usage: number;
  /** The usages of the collections around it, from the outermost. */
  readonly collections: readonly number[];
  /** In bits. The offset counts from the report's start, which is its id if it has one. */
  readonly offset: number;
  readonly size: number;
  readonly min: number;
  readonly max: number;
  /** Units per millimetre, or 0. */
  readonly resolution: number;
}

export interface Report {
  readonly kind: 'input' | 'feature';
  /** 0 if the device does not number its reports. */
  readonly id: number;
  /** With the id. */
  bits: number;
  readonly fields: Field[];
}

export function lengthOf({ bits }: Report): number {
  return Math.ceil(bits / 8);
}

export function badDescriptor(cause: string): TouchlayError {
  return new TouchlayError(
    'chip-unexpected',
    `the HID report descriptor ${cause}`,
    "If the kernel's driver can work this panel, keep that, and run: sudo touchlay setup --source",
  );
}

/** An item's data. Whether it has a sign may depend on a later item. */
interface Data {
  readonly unsigned: number;
  readonly signed: number;
}
const ZERO: Data = { unsigned: 0, signed: 0 };

class Parser {
  readonly reports: Report[] = [];
  private at = 0;
  private globals = new Map<number, Data>();
  private readonly pushed: Map<number, Data>[] = [];
  private collections: readonly number[] = [];
  private usages: number[] = [];
  private usageMinimum = 0;
  private fieldCount = 0;

  parse(bytes: Buffer): void {
    for (let next = 0; next < bytes.length; ) {
      this.at = next;
      const prefix = bytes[next]!;
      const length = prefix === LONG_ITEM ? 2 + (bytes[next + 1] ?? 0) : [0, 1, 2, 4][prefix & 3]!;
      next += 1 + length;
      if (next > bytes.length) this.fail('ends in the middle of an item');
      if (prefix === LONG_ITEM) continue;
      const start = this.at + 1;
      const data = length && {
        unsigned: bytes.readUIntLE(start, length),
        signed: bytes.readIntLE(start, length),
      };
      this.take(prefix & ~3, data || ZERO);
    }
    if (this.collections.length > 0) this.fail('ends inside a collection');
  }

  private take(item: number, data: Data): void {
    const value = data.unsigned;
    switch (item) {
      case Item.input:
      case Item.feature:
        this.addFields(item === Item.input ? 'input' : 'feature', value);
        break;
      case Item.collection:
        if (this.collections.length === MAX_DEPTH) this.fail(`nests more than ${MAX_DEPTH} collections`);
        this.collections = [...this.collections, this.usageAt(0)];
        break;
      case Item.endCollection:
        if (this.collections.length === 0) this.fail('ends a collection that it has not begun');
        this.collections = this.collections.slice(0, -1);
        break;
      case Item.push:
        if (this.pushed.push(new Map(this.globals)) > MAX_DEPTH)
          this.fail(`pushes more than ${MAX_DEPTH} times`);
        break;
      case Item.pop:
        this.globals = this.pushed.pop() ?? this.fail('pops what it has not pushed');
        break;
      case Item.usage:
        this.usages.push(this.withPage(value));
        break;
      case Item.usageMinimum:
        this.usageMinimum = value;
        break;
      case Item.usageMaximum:
        for (let usage = this.usageMinimum; usage <= value && this.usages.length < MAX_VALUES; usage++)
          this.usages.push(this.withPage(usage));
        break;
      default:
        if (item === Item.reportId && (value === 0 || value > 0xff)) this.fail(`has the report id ${value}`);
        if ((item & TYPE_MASK) === TYPE_GLOBAL) this.globals.set(item, data);
    }
    if ((item & TYPE_MASK) === TYPE_MAIN) this.usages = [];
  }

  private addFields(kind: Report['kind'], flags: number): void {
    const [id, size, count] = [
      this.global(Item.reportId),
      this.global(Item.reportSize),
      this.global(Item.reportCount),
    ];
    let report = this.reports.find((one) => one.kind === kind && one.id === id);
    if (!report) {
      report = { kind, id, bits: id ? 8 : 0, fields: [] };
      this.reports.push(report);
    }
    const start = report.bits;
    report.bits += size * count;
    if (lengthOf(report) > MAX_REPORT_LENGTH)
      this.fail(`has a report of more than ${MAX_REPORT_LENGTH} bytes`);
    // The rest is padding, or a list of keys.
    if (this.usages.length === 0 || !(flags & FLAG_VARIABLE) || size === 0 || size > 32) return;

    const [min, max] = this.range(Item.logicalMinimum, Item.logicalMaximum);
    const { collections } = this;
    const resolution = this.resolution(max - min);
    for (let index = 0; index < Math.min(count, MAX_VALUES); index++) {
      if (++this.fieldCount > MAX_FIELDS) this.fail(`has more than ${MAX_FIELDS} fields`);
      const offset = start + index * size;
      report.fields.push({ usage: this.usageAt(index), collections, offset, size, min, max, resolution });
    }
  }

  private global(item: number): number {
    return this.globals.get(item)?.unsigned ?? 0;
  }

  /** Devices write 255 in one byte, so a maximum has a sign only if its minimum is negative. */
  private range(minimum: number, maximum: number): [number, number] {
    const min = this.globals.get(minimum)?.signed ?? 0;
    const { signed, unsigned } = this.globals.get(maximum) ?? ZERO;
    return [min, min < 0 ? signed : Math.min(unsigned, 0x7fff_ffff)];
  }

  private resolution(units: number): number {
    const [min, max] = this.range(Item.physicalMinimum, Item.physicalMaximum);
    // The exponent is a signed nibble, whether or not the rest of its byte is filled.
    const exponent = (this.global(Item.unitExponent) << 28) >> 28;
    const millimetres = (max - min) * (MILLIMETRES[this.global(Item.unit)] ?? 0) * 10 ** exponent;
    const resolution = millimetres > 0 ? Math.round(units / millimetres) : 0;
    return resolution > 0 && resolution <= 0x7fff_ffff ? resolution : 0;
  }

  private withPage(usage: number): number {
    return usage > 0xffff ? usage : (this.global(Item.usagePage) & 0xffff) * 0x10000 + usage;
  }

  /** The last usage stands for all further values. */
  private usageAt(index: number): number {
    return this.usages[index] ?? this.usages.at(-1) ?? 0;
  }

  private fail(cause: string): never {
    throw badDescriptor(`${cause}, at byte ${this.at}`);
  }
}

export function parseDescriptor(bytes: Uint8Array): Report[] {
  requireDescriptorLength(bytes.length);
  const parser = new Parser();
  parser.parse(Buffer.from(bytes));
  return parser.reports;
}

export function requireDescriptorLength(length: number): void {
  if (length === 0 || length > MAX_DESCRIPTOR_LENGTH)
    throw badDescriptor(`has ${length} bytes, and may have from 1 to ${MAX_DESCRIPTOR_LENGTH}`);
}

/** The value in a report that begins at byte `start`. Without the field it is 0. */
export function readField(bytes: Uint8Array, start: number, field: Field | undefined): number {
  if (!field) return 0;
  const { offset, size } = field;
  let at = start + (offset >> 3);
  let value = bytes[at]! >> (offset & 7);
  for (let bits = 8 - (offset & 7); bits < size; bits += 8) value |= bytes[++at]! << bits;
  const spare = 32 - size;
  return field.min < 0 || spare === 0 ? (value << spare) >> spare : value & (0x7fff_ffff >> (spare - 1));
}

/** The field's bits must be clear. */
export function writeField(bytes: Uint8Array, start: number, field: Field | undefined, value: number): void {
  for (let bit = 0; field && bit < field.size; bit++) {
    const place = field.offset + bit;
    bytes[start + (place >> 3)]! |= ((value >> bit) & 1) << (place & 7);
  }
}
