import { asBuffer } from '../../devicetree/fdt/format.js';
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

/** The strings of a value that looks like text: none empty, and all of printable ASCII. */
export function printableStrings(value: Uint8Array): string[] | undefined {
  const strings = asBuffer(value).toString('latin1').split('\0');
  const terminated = strings.pop() === '' && strings.length > 0;
  return terminated && strings.every((string) => /^[ -~]+$/.test(string)) ? strings : undefined;
}

/** A command-line word as a name in a tree, which has one character for each byte. */
export function asName(word: string): string {
  return Buffer.from(word).toString('latin1');
}
