import type { Fail } from '../file-finder.js';
import { limits } from '../limits.js';
import { unescapeBytes } from '../text/decode.js';
import { applyOperator, integerValue, precedenceOf } from '../text/operators.js';
import { makeToken, type Token } from './tokens.js';

/** Unlike a cell expression, a condition computes with signed numbers until an unsigned one joins in. */
interface Operand {
  readonly value: bigint;
  readonly unsigned: boolean;
}

function operand(value: bigint | boolean, unsigned: boolean): Operand {
  if (typeof value === 'boolean') return { value: BigInt(value), unsigned: false };
  return { value: unsigned ? BigInt.asUintN(64, value) : BigInt.asIntN(64, value), unsigned };
}

export const QUERIES = ['defined', '__has_include', '__has_include_next'];

/** Puts 1 or 0 in place of `defined NAME`, `__has_include(FILE)` and `__has_include_next(FILE)`. */
export function answerQueries(
  tokens: readonly Token[],
  answers: {
    isDefined(name: string): boolean;
    hasInclude(operand: readonly Token[], next: boolean): boolean;
  },
  fail: Fail,
): Token[] {
  const output: Token[] = [];
  for (let i = 0; i < tokens.length; i++) {
    const token = tokens[i]!;
    if (!QUERIES.includes(token.text)) {
      output.push(token);
      continue;
    }
    let argument = tokens.slice(++i, i + 1);
    if (tokens[i]?.text === '(') {
      const open = i;
      while (tokens[i]?.text !== ')') if (++i >= tokens.length) fail(`'${token.text}(' has no closing ')'`);
      argument = tokens.slice(open + 1, i);
    }
    if (token.text === 'defined' && (argument.length !== 1 || argument[0]!.kind !== 'name')) {
      fail("'defined' needs the name of a macro");
    }
    const answer =
      token.text === 'defined'
        ? answers.isDefined(argument[0]!.text)
        : answers.hasInclude(argument, token.text.endsWith('next'));
    output.push(makeToken('number', answer ? '1' : '0', true));
  }
  return output;
}

/** Evaluates the expanded tokens of an #if. */
export function isConditionTrue(tokens: readonly Token[], fail: Fail): boolean {
  let at = 0;

  const unexpected = (wanted: string): never =>
    fail(
      `expected ${wanted} in the condition, found ${at < tokens.length ? `'${tokens[at]!.text}'` : 'its end'}`,
    );

  const accept = (text: string): boolean => {
    if (tokens[at]?.text !== text) return false;
    at++;
    return true;
  };

  // `live` is false in a branch that is not taken, where dividing by zero is harmless.
  function ternary(live: boolean, depth: number): Operand {
    const test = binary(1, live, depth);
    if (!accept('?')) return test;
    const yes = ternary(live && test.value !== 0n, depth + 1);
    if (!accept(':')) unexpected("':'");
    const no = ternary(live && test.value === 0n, depth + 1);
    return operand((test.value !== 0n ? yes : no).value, yes.unsigned || no.unsigned);
  }

  function binary(minimum: number, live: boolean, depth: number): Operand {
    let left = unary(live, depth);
    for (;;) {
      const operator = tokens[at]?.text ?? '';
      const precedence = precedenceOf(operator);
      if (precedence < minimum) return left;
      at++;
      const decided = operator === (left.value === 0n ? '&&' : '||');
      const right = binary(precedence + 1, live && !decided, depth + 1);
      const isShift = operator === '<<' || operator === '>>';
      const unsigned = left.unsigned || (right.unsigned && !isShift);
      const second = isShift ? right.value : operand(right.value, unsigned).value;
      if (second !== 0n || (operator !== '/' && operator !== '%')) {
        left = operand(applyOperator(operator, operand(left.value, unsigned).value, second), unsigned);
      } else if (live) fail('division by zero in the condition');
    }
  }

  function unary(live: boolean, depth: number): Operand {
    if (depth > limits.nesting) fail(`the condition is nested more than ${limits.nesting} deep`);
    if (accept('(')) {
      const inner = ternary(live, depth + 1);
      return accept(')') ? inner : unexpected("')'");
    }
    const sign = ['!', '~', '-', '+'].find(accept);
    if (!sign) return literal();
    const { value, unsigned } = unary(live, depth + 1);
    if (sign === '!') return operand(value === 0n, false);
    if (sign === '~') return operand(~value, unsigned);
    return operand(sign === '-' ? -value : value, unsigned);
  }

  function literal(): Operand {
    const { kind, text } = tokens[at] ?? unexpected('a number');
    const number = /^(0x[\da-f]{1,32}|0b[01]{1,64}|0[0-7]{0,32}|[1-9]\d{0,32})(u?l{0,2}|l{1,2}u)$/i.exec(
      text,
    );
    const character = /^'.+'$/.test(text) ? unescapeBytes(text.slice(1, -1)) : undefined;
    if (!number && character?.length !== 1 && kind !== 'name') unexpected('a number');
    if ((character?.[0] ?? 0) > 0x7f) {
      fail(
        `${text} is not supported in a condition, since cpp gives it a sign on some machines`,
        'Write a number.',
      );
    }
    at++;
    // A name that is no macro counts as 0.
    const value = number ? integerValue(number[1]!) : BigInt(character?.[0] ?? 0);
    return operand(value, value >= 1n << 63n || /u/i.test(number?.[2] ?? ''));
  }

  const { value } = ternary(true, 0);
  if (at < tokens.length) unexpected('an operator');
  return value !== 0n;
}
