// Options for the random runs. They come from the table, so a new row joins by itself.
import fc from 'fast-check';
import { findOption, type Option, options } from '../../src/panel/options.js';

export const BACKLIGHT = '10-0045';

/** Each order of magnitude is as likely as the next. */
const between = (min: number, max: number) =>
  fc.noBias(fc.nat(999)).map((share) => Math.round(min * (max / min) ** (share / 999)));

/** Where a row's example says too little, or other values would describe another panel than the simulated one. */
const values = {
  addr: undefined,
  source: undefined,
  descriptor: undefined,
  dim: between(5, 70),
  backlight: fc.constant(BACKLIGHT),
  sizex: between(256, 2000),
  sizey: between(256, 2000),
  matrix: fc.constantFrom('0 1 0 -1 0 1', '1.02 0.03 -0.02 -0.01 0.97 0.02'),
  mask: fc.constantFrom('90 0 100 5', '0 0 20 100', '0 0 100 35', '0 0 4 4 15 25 85 75'),
  fingers: fc.constantFrom(1, 1, 1, 2, 3),
  idle: between(1, 8),
  // The models press lightly unless told otherwise.
  threshold: fc.constant(1),
  'max-pressure': fc.constant(4095),
  'max-size': between(40, 90),
  // Below these, a resistive panel's noise is a touch.
  xohms: between(300, 900),
  'min-pressure': between(80, 100),
  // A slower bus, rarer polls or shorter reads cannot bring every tap.
  speed: between(100_000, 1_000_000),
  'touchlay,poll-interval-ms': between(10, 17),
  'touchlay,max-read-length': between(64, 8192),
};

/** Mostly near the row's example. A time also comes from anywhere within its limits, up to some seconds. */
function valueFor({ type, oneOf, example, unit, min = 1, max = Number.POSITIVE_INFINITY }: Option) {
  if (type === 'flag') return fc.constant(true);
  if (oneOf) return fc.constantFrom(...oneOf);
  if (type !== 'u32') return fc.constant(example);
  const near = between(Math.max(Number(example) / 3, min, 1), Math.min(Number(example) * 3, max));
  if (unit !== 'ms' && unit !== 's') return near;
  return fc.oneof(near, near, between(Math.max(min, 1), Math.min(max, unit === 's' ? 5 : 3000)));
}

/** The rest of the options only move a touch, or tell of the source, and are drawn less often. */
const hasMemory = ({ field }: Option) =>
  field && !/^[xy]\.|swapped|matrix|rotation|deviceName|backlight/.test(field);

/** A parameter's name, or the property's if it has none, and a value. */
export const option = fc.oneof(
  ...options.flatMap((row) => {
    const name = row.parameter ?? row.property;
    const value = name in values ? values[name] : valueFor(row);
    return value ? { weight: hasMemory(row) ? 4 : 1, arbitrary: fc.tuple(fc.constant(name), value) } : [];
  }),
);

/** A change to one of these cannot apply without setting the source up again. */
export const sourceOptions = options.flatMap(({ parameter, property, field }) =>
  field ? [] : (parameter ?? property),
);

export function propertyFor(name: string, value) {
  const { property = name, type } = findOption(name) ?? {};
  return [property, type === 'flag' ? [] : type === 'cells' ? value.split(' ').map(Number) : value];
}

export const spellOption = ([name, value]) => (value === true ? name : `${name}=${value}`);
