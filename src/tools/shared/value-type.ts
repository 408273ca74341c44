import { asBuffer } from '../../devicetree/fdt/format.js';
import { runsOf } from '../../devicetree/fdt/values.js';
import { usageError } from './options.js';

/** The argument of -t. */
export interface ValueType {
  /** String, signed, unsigned, hexadecimal or raw. */
  readonly format?: 's' | 'i' | 'u' | 'x' | 'r';
  readonly byteCount?: number;
}

const byteCounts: Partial<Record<string, number>> = { b: 1, bb: 1, hh: 1, h: 2, l: 4, ll: 4 };

export function parseValueType(text: string | undefined): ValueType {
  if (text === undefined) return {};
  const [, size = '', format] = /^(bb?|hh?|ll?)?([siuxr])$/.exec(text) ?? [];
  if (format) return { format: format as ValueType['format'], byteCount: byteCounts[size] };
  throw usageError(`"${text}" is not a type: give s, i, u, x or r, after b, h or l for 1, 2 or 4 bytes`);
}

/** Whether a value looks like strings: none empty, and all of printable ASCII. */
export function isText(value: Uint8Array): boolean {
  return (
    value.at(-1) === 0 &&
    value.every((byte, at) => (byte === 0 ? value[at - 1] : byte >= 0x20 && byte <= 0x7e))
  );
}

/** The strings of a value with `separator` between them, piece by piece. One character for each byte. */
export function* printStrings(value: Uint8Array, separator: string): Generator<string> {
  for (const [from, to] of runsOf(0, value.length - 1)) {
    yield asBuffer(value).toString('latin1', from, to).replaceAll('\0', separator);
  }
}

/** The big-endian numbers of a value with spaces between them, piece by piece. */
export function* printNumbers(
  value: Uint8Array,
  byteCount: number,
  format: (number: number) => string | number,
): Generator<string> {
  const bytes = asBuffer(value);
  for (const [from, to] of runsOf(0, bytes.length)) {
    let run = '';
    for (let at = from; at < to; at += byteCount)
      run += (at > 0 ? ' ' : '') + format(bytes.readUIntBE(at, byteCount));
    yield run;
  }
}

/** A command-line word as a name in a tree, which has one character for each byte. */
export function asName(word: string): string {
  return Buffer.from(word).toString('latin1');
}
