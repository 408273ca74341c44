import type { Assignment } from '../../config/settings.js';
import type { TouchSettings } from '../../touch/settings.js';
import { quoteString } from '../source-text.js';
import type { Calibration } from './fit.js';

const IDENTITY = '1 0 0 0 1 0';

/** One of the things that a calibration sets. An absent or false value removes the property. */
export interface Entry {
  readonly property: string;
  /** Its name in the bundled overlays, and in those that `init` writes. */
  readonly parameter: string;
  readonly value: number | boolean | string | undefined;
}

export function entriesOf({ x, y, swapped, matrix }: Calibration | TouchSettings): Entry[] {
  const numbers = matrix?.join(' ');
  return [
    { property: 'touchscreen-min-x', parameter: 'minx', value: x.min || undefined },
    { property: 'touchscreen-min-y', parameter: 'miny', value: y.min || undefined },
    { property: 'touchscreen-size-x', parameter: 'sizex', value: x.size },
    { property: 'touchscreen-size-y', parameter: 'sizey', value: y.size },
    { property: 'touchscreen-inverted-x', parameter: 'invx', value: x.inverted },
    { property: 'touchscreen-inverted-y', parameter: 'invy', value: y.inverted },
    { property: 'touchscreen-swapped-x-y', parameter: 'swapxy', value: swapped },
    {
      property: 'touchlay,calibration-matrix',
      parameter: 'matrix',
      value: numbers === IDENTITY ? undefined : numbers,
    },
  ];
}

/** Undefined for a property that must be absent. */
export function formatProperty({ property, value }: Entry): string | undefined {
  if (!value) return undefined;
  if (value === true) return `${property};`;
  return `${property} = ${typeof value === 'number' ? `<${value}>` : quoteString(value)};`;
}

/** The parameters that make these entries of an overlay that has `present`. */
export function toAssignments(entries: readonly Entry[], present: TouchSettings): Assignment[] {
  const before = entriesOf(present);
  return entries.flatMap(({ parameter: name, value }, index): Assignment[] => {
    const isSize = name.startsWith('size');
    if (value === before[index]!.value && !isSize) return [];
    if (typeof value === 'boolean') return [value ? { name } : { name, value: 'off' }];
    return [{ name, value: String(value ?? (name === 'matrix' ? IDENTITY : 0)) }];
  });
}
