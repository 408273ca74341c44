import { FdtError } from './error.js';
import { asBuffer } from './format.js';

/**
 * What a property can be set to: bytes; a string, which gets its terminator; a number, which is one
 * 32-bit cell; a bigint, which is two; or a list of these, end to end. The empty list is a flag.
 */
export type PropertyValue = Uint8Array | string | number | bigint | readonly PropertyValue[];

/** Big-endian bytes of a signed or unsigned integer. */
export function encodeInteger(value: number | bigint, byteCount: number): Uint8Array {
  const bits = byteCount * 8;
  const whole = typeof value === 'bigint' || Number.isInteger(value) ? BigInt(value) : undefined;
  if (
    whole === undefined ||
    (BigInt.asUintN(bits, whole) !== whole && BigInt.asIntN(bits, whole) !== whole)
  ) {
    throw new FdtError('BADVALUE', `${value} is not an integer of ${bits} bits`);
  }
  return Uint8Array.from({ length: byteCount }, (_, i) =>
    Number((whole >> BigInt(bits - 8 - i * 8)) & 0xffn),
  );
}

/** Always gives new memory. */
export function encodeValue(value: PropertyValue): Uint8Array {
  if (value instanceof Uint8Array) return new Uint8Array(value);
  if (typeof value === 'string') return new Uint8Array(Buffer.from(`${value}\0`));
  if (typeof value === 'number') return encodeInteger(value, 4);
  if (typeof value === 'bigint') return encodeInteger(value, 8);
  return new Uint8Array(Buffer.concat(value.map(encodeValue)));
}

/** The strings of a value, or undefined if it does not end with a terminator. */
export function decodeStrings(value: Uint8Array, encoding: 'utf8' | 'latin1' = 'utf8'): string[] | undefined {
  if (value.length === 0) return [];
  return value.at(-1) === 0
    ? asBuffer(value)
        .toString(encoding, 0, value.length - 1)
        .split('\0')
    : undefined;
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  return Buffer.compare(a, b) === 0;
}

/** Reads all of a text as C does: an optional sign, then decimal, 0x hexadecimal or 0 octal digits. */
export function parseCInteger(text: string): bigint | undefined {
  const [, sign, digits] = /^[ \t-\r]*([-+]?)(0x[\da-f]+|0[0-7]*|[1-9]\d*)$/i.exec(text) ?? [];
  if (digits === undefined) return undefined;
  const magnitude = BigInt(/^0\d/.test(digits) ? `0o${digits}` : digits);
  return sign === '-' ? -magnitude : magnitude;
}

/** A multiple of every element's size. */
const RUN_BYTES = 4096;

/** Cuts a range of bytes into short ones, so that the text for a large value is never in memory at once. */
export function* runsOf(start: number, end: number): Generator<[from: number, to: number]> {
  for (let from = start; from < end; from += RUN_BYTES) yield [from, Math.min(from + RUN_BYTES, end)];
}
