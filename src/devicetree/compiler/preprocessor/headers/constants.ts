/**
 * Defines runs of constants, written as in an enum: `A B C=8 D` gives 0, 1, 8 and 9.
 * `NAME:OTHER` is a second name for OTHER, and `F1..10` stands for F1 to F10.
 */
export function constants(prefix: string, list: string): string {
  let next = 0;
  const spelledOut = list.replace(/(\w*?)(\d+)\.\.(\d+)(=\w+)?/g, (_, stem, from, to, value = '') =>
    Array.from({ length: to - from + 1 }, (_, i) => `${stem}${Number(from) + i}${i === 0 ? value : ''}`).join(
      ' ',
    ),
  );
  return spelledOut.replace(/\s*(\w+)(?:([=:])(\w+))?\s*/g, (_, name, sign, value) => {
    if (sign === ':') return `#define ${prefix}${name} ${prefix}${value}\n`;
    if (sign === '=') next = Number(value);
    return `#define ${prefix}${name} ${next++}\n`;
  });
}
