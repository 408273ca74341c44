// Numbers with units, as people type them.
import type { Unit } from '../panel/options.js';

type Suffixes = readonly (readonly [suffix: RegExp, size: number])[];

const times: Suffixes = [
  [/^(ms(ecs?)?|milliseconds?)$/, 1],
  [/^s(ec(ond)?s?)?$/, 1000],
  [/^m(in(ute)?s?)?$/, 60_000],
  [/^h((ou)?rs?)?$/, 3_600_000],
];

/** For each unit, what may follow a number, the unit's own size on that scale, and the next larger unit. */
// biome-ignore format: a table
export const scales: Partial<Record<Unit, readonly [suffixes: Suffixes, size: number, larger?: readonly [suffix: string, factor: number]]>> = {
  ms: [times, 1, ['s', 1000]],
  s: [times, 1000, ['m', 60]],
  Hz: [[[/^hz$/, 1], [/^k(hz)?$/, 1000], [/^m(hz)?$/, 1_000_000]], 1, ['k', 1000]],
  mHz: [[[/^mhz$/, 1], [/^hz$/, 1000]], 1, ['Hz', 1000]],
  '%': [[[/^%$/, 1]], 1],
  degrees: [[[/^(°|deg(rees)?)$/, 1]], 1],
};

/** `text` is in lower case. A time may have several parts, as 1m30s has. */
export function readQuantity(text: string, unit: Unit | undefined): number {
  if (/^\d+(\.\d*)?$/.test(text)) return Number(text);
  const [suffixes = [], size = 1] = (unit && scales[unit]) ?? [];
  const parts = [...text.matchAll(/(\d+(?:\.\d*)?|\.\d+)\s*([a-z°%]+)\s*/gy)];
  if (parts.map(([part]) => part).join('') !== text) return Number.NaN;
  const sizeOf = (word: string): number => suffixes.find(([suffix]) => suffix.test(word))?.[1] ?? Number.NaN;
  const sum = parts.reduce((total, [, number, word]) => total + Number(number) * sizeOf(word!), 0);
  // 1.1 * 1000 is not quite 1100.
  return Number((sum / size).toPrecision(12));
}
