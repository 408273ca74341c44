import { parseCInteger } from '../fdt/values.js';
import { type CellLiteral, type LookupEntry, ParameterError } from './parameter-syntax.js';

const MAX_BYTE_STRING = 32;
const MAX_INTEGER = 0xffff_ffff_ffff_ffffn;

const trueWords = ['y', 'yes', 'on', 'true'];
const falseWords = ['n', 'no', 'off', 'false'];
const escapes: Partial<Record<string, string>> = {
  a: '\x07',
  b: '\b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
  '\\': '\\',
  '"': '"',
  "'": "'",
};

function badValue(reason: ParameterError['reason'], parameter: string, text: string, hint: string): Error {
  return new ParameterError(reason, `parameter "${parameter}" cannot take the value "${text}"`, hint);
}

export function asInteger(text: string): bigint | undefined {
  if (text === '' || falseWords.includes(text)) return 0n;
  // Up and down are the values of brcm,pull.
  if (text === 'down' || trueWords.includes(text)) return 1n;
  if (text === 'up') return 2n;
  const number = parseCInteger(text);
  return number !== undefined && (number > MAX_INTEGER || -number > MAX_INTEGER) ? MAX_INTEGER : number;
}

export function integerValue(parameter: string, text: string): bigint {
  const number = asInteger(text);
  if (number !== undefined) return number;
  throw badValue(
    'bad-number',
    parameter,
    text,
    'Give a number, such as 27 or 0x38, or one of on, off, yes, no, true and false.',
  );
}

/** A fragment switch takes any text but a false one for true. */
export function switchValue(text: string): boolean {
  return asInteger(text) !== 0n;
}

export function statusValue(text: string): string {
  if (text === '1' || text === 'enable' || trueWords.includes(text)) return 'okay';
  return text === '0' || falseWords.includes(text) ? 'disabled' : text;
}

/** The bytes of a string with C's escapes in it, without a terminator. */
export function stringValue(parameter: string, text: string): Buffer {
  const bytes = Buffer.from(text)
    .toString('latin1')
    .replace(/\\(?:x([\da-fA-F]{2})|([0-7]{1,3})|(.?))/gs, (_, hex?: string, octal?: string, letter = '') => {
      if (hex) return String.fromCharCode(Number.parseInt(hex, 16));
      const character = octal ? String.fromCharCode(Number.parseInt(octal, 8) & 0xff) : escapes[letter];
      if (character === undefined) throw badValue('bad-text', parameter, text, 'Write a backslash as \\\\.');
      return character;
    });
  return Buffer.from(bytes, 'latin1');
}

export function bytesValue(parameter: string, text: string): Buffer {
  const groups = text.split(/[: \t]/);
  const digits = groups.join('');
  if (digits.length > MAX_BYTE_STRING * 2 || !groups.every((group) => /^(?:[\da-f]{2})*$/i.test(group))) {
    throw badValue(
      'bad-text',
      parameter,
      text,
      `Give at most ${MAX_BYTE_STRING} hexadecimal bytes, such as b8:27:eb.`,
    );
  }
  return Buffer.from(digits, 'hex');
}

/** The first entry that fits wins, but one that lets the input through waits for a later key. */
export function lookUp(parameter: string, table: readonly LookupEntry[], text: string): string | CellLiteral {
  let passesThrough = false;
  for (const { key, value } of table) {
    if (key === text) return value ?? text;
    if (key !== undefined) continue;
    if (value === undefined) passesThrough = true;
    else if (!passesThrough) return value;
  }
  if (passesThrough) return text;
  throw badValue('no-match', parameter, text, `Choose one of: ${table.map(({ key }) => key).join(', ')}.`);
}
