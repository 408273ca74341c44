import { limits } from '../limits.js';
import {
  APOSTROPHE,
  codeAt,
  hexValue,
  isDigit,
  isWordPart,
  isWordStart,
  OPEN_PARENTHESIS,
  wordEnd,
  ZERO,
} from '../text/characters.js';
import { unescapeBytes } from '../text/decode.js';
import { applyOperator, integerValue, precedenceOf } from '../text/operators.js';
import type { Scanner } from './scanner.js';

const MAX_UINT64 = 0xffff_ffff_ffff_ffffn;

/** Reads literals and the expressions in parentheses, whose arithmetic is unsigned and 64 bits wide. */
export class IntegerParser {
  constructor(
    private readonly scanner: Scanner,
    /** Advice on a word that stands where a number should, most likely an undefined macro. */
    private readonly hintForName: (name: string) => string,
  ) {}

  /** A literal, a character or an expression in parentheses. Small literals come as plain numbers. */
  primary(expected: string, depth = 0): number | bigint {
    const { scanner } = this;
    const code = scanner.peek();
    if (isDigit(code)) return this.smallLiteral() ?? this.literal();
    if (code === APOSTROPHE) return this.character();
    if (scanner.accept(OPEN_PARENTHESIS)) {
      const value = this.ternary(depth + 1);
      scanner.expect(')');
      return value;
    }
    if (isWordStart(code)) {
      const start = scanner.offset;
      scanner.offset = wordEnd(scanner.text, start);
      const name = scanner.text.slice(start, scanner.offset);
      scanner.fail(
        `'${name}' is not a number or a defined macro`,
        scanner.since(start),
        this.hintForName(name),
      );
    }
    const character = scanner.text[scanner.offset] ?? '';
    if (character === ',') scanner.unexpected(expected, 'Numbers between < and > are separated by spaces.');
    const isOperator = character === '~' || (precedenceOf(character) > 0 && !'<>&'.includes(character));
    const hint = 'Put an expression or a negative number in parentheses: <(1 + 2) (-1)>.';
    return scanner.unexpected(expected, isOperator && depth === 0 ? hint : undefined);
  }

  /** Nearly every number in a tree is plain decimal or hexadecimal and fits a cell. */
  private smallLiteral(): number | undefined {
    const { text, offset: start } = this.scanner;
    const leadingZero = text.charCodeAt(start) === ZERO;
    const base = leadingZero && codeAt(text, start + 1) === 0x78 ? 16 : 10;
    const first = base === 16 ? start + 2 : start;
    let value = 0;
    let at = first;
    for (
      let digit = hexValue(codeAt(text, at));
      digit >= 0 && digit < base;
      digit = hexValue(codeAt(text, ++at))
    ) {
      value = value * base + digit;
    }
    const isOctal = leadingZero && base === 10 && at > start + 1;
    if (at === first || isOctal || value > 0xffffffff || isWordPart(codeAt(text, at))) return undefined;
    this.scanner.offset = at;
    return value;
  }

  private literal(): bigint {
    const { scanner } = this;
    const start = scanner.offset;
    scanner.offset = wordEnd(scanner.text, start);
    const word = scanner.text.slice(start, scanner.offset);
    const digits = /^(0[xX][\da-fA-F]+|0[0-7]*|[1-9]\d*)U?L?L?$/.exec(word)?.[1];
    if (digits === undefined) {
      scanner.report(`'${word}' is not a valid number`, scanner.since(start), literalHint(word));
      return 1n;
    }
    const value = /[1-9a-f][\da-f]{22}/i.test(digits) ? undefined : integerValue(digits);
    if (value !== undefined && value <= MAX_UINT64) return value;
    scanner.report('this number does not fit in 64 bits', scanner.since(start));
    return 1n;
  }

  private character(): number {
    const { scanner } = this;
    const start = scanner.offset;
    const bytes = unescapeBytes(scanner.quoted());
    if (bytes?.length === 1) return bytes[0]!;
    scanner.report(
      'a character literal must hold exactly one byte',
      scanner.since(start),
      'Strings take double quotes.',
    );
    return 1;
  }

  private ternary(depth: number): bigint {
    const test = this.binary(1, depth);
    if (!this.scanner.accept(0x3f)) return test;
    const yes = this.ternary(depth + 1);
    this.scanner.expect(':');
    const no = this.ternary(depth + 1);
    return test !== 0n ? yes : no;
  }

  private binary(minimum: number, depth: number): bigint {
    const { scanner } = this;
    let left = this.unary(depth);
    for (;;) {
      if (scanner.peek() === 0x29) return left;
      const start = scanner.offset;
      const pair = scanner.text.slice(start, start + 2);
      const operator = precedenceOf(pair) > 0 ? pair : pair.slice(0, 1);
      const precedence = precedenceOf(operator);
      if (precedence < minimum) return left;
      scanner.offset += operator.length;
      const right = this.binary(precedence + 1, depth + 1);
      if (right === 0n && (operator === '/' || operator === '%'))
        scanner.report('division by zero', scanner.since(start));
      else left = BigInt.asUintN(64, BigInt(applyOperator(operator, left, right)));
    }
  }

  private unary(depth: number): bigint {
    const { scanner } = this;
    scanner.peek();
    const start = scanner.offset;
    if (depth > limits.nesting) {
      scanner.abort(`the expression is nested more than ${limits.nesting} deep`, { start, end: start + 1 });
    }
    const sign = scanner.text[start];
    if (sign !== '-' && sign !== '~' && sign !== '!') return BigInt(this.primary('a number', depth));
    scanner.offset++;
    const value = this.unary(depth + 1);
    if (sign === '!') return BigInt(value === 0n);
    return BigInt.asUintN(64, sign === '-' ? -value : ~value);
  }
}

function literalHint(word: string): string | undefined {
  if (/^0\d+$/.test(word)) return 'A leading 0 makes a number octal. Drop it, or write 0x for hexadecimal.';
  if (/^[\da-f]+$/i.test(word)) return `For hexadecimal, write 0x${word}.`;
  return /^(0x[\da-f]+|\d+)[ul]+$/i.test(word)
    ? 'The suffixes are U, L, UL, LL and ULL, in capitals.'
    : undefined;
}
