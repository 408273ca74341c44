import type { NodeSettings } from '../../panel/binding.js';

/** Some bits of one byte. */
interface BytePart {
  readonly at: number;
  readonly mask: number;
}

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
  get parts(): BytePart[] {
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

export type Fields<Name extends string> = { readonly [Key in Name]: Field | undefined };

/** The named children of the node at `path`, as fields. */
export function fieldsOf<Name extends string>(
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
