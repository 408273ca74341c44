const PRECEDENCE: Readonly<Record<string, number>> = {
  '||': 1,
  '&&': 2,
  '|': 3,
  '^': 4,
  '&': 5,
  '==': 6,
  '!=': 6,
  '<': 7,
  '>': 7,
  '<=': 7,
  '>=': 7,
  '<<': 8,
  '>>': 8,
  '+': 9,
  '-': 9,
  '*': 10,
  '/': 10,
  '%': 10,
};

/** How tightly one of C's binary operators binds; 0 for any other text. */
export function precedenceOf(operator: string): number {
  return Object.hasOwn(PRECEDENCE, operator) ? PRECEDENCE[operator]! : 0;
}

/** The result as a number, or as a truth value, before it is cut to 64 bits. The divisor must not be 0. */
export function applyOperator(operator: string, left: bigint, right: bigint): bigint | boolean {
  switch (operator) {
    case '||':
      return left !== 0n || right !== 0n;
    case '&&':
      return left !== 0n && right !== 0n;
    case '|':
      return left | right;
    case '^':
      return left ^ right;
    case '&':
      return left & right;
    case '==':
      return left === right;
    case '!=':
      return left !== right;
    case '<':
      return left < right;
    case '>':
      return left > right;
    case '<=':
      return left <= right;
    case '>=':
      return left >= right;
    case '<<':
      return left << clampShift(right);
    case '>>':
      return left >> clampShift(right);
    case '+':
      return left + right;
    case '-':
      return left - right;
    case '*':
      return left * right;
    case '/':
      return left / right;
    default:
      return left % right;
  }
}

function clampShift(count: bigint): bigint {
  if (count > 64n) return 64n;
  return count < -64n ? -64n : count;
}

/** The value of decimal, 0x hexadecimal or leading-zero octal digits. */
export function integerValue(digits: string): bigint {
  return BigInt(/^0\d/.test(digits) ? `0o${digits}` : digits);
}
