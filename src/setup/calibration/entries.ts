import { findOwnParameter, type OwnParameterName } from '../../panel/own-parameters.js';
import type { TouchSettings } from '../../touch/settings.js';
import { quoteString } from '../source-text.js';
import type { Calibration } from './fit.js';

export const IDENTITY = '1 0 0 0 1 0';

/** One of the things that a calibration sets. An absent or false value removes the property. */
export interface Entry {
  readonly property: string;
  readonly parameter: string;
  readonly value: number | boolean | string | undefined;
}

export function entriesOf({ x, y, swapped, matrix }: Calibration | TouchSettings): Entry[] {
  const numbers = matrix?.join(' ');
  const values = {
    minx: x.min || undefined,
    miny: y.min || undefined,
    sizex: x.size,
    sizey: y.size,
    invx: x.inverted,
    invy: y.inverted,
    swapxy: swapped,
    matrix: numbers === IDENTITY ? undefined : numbers,
  } satisfies Partial<Record<OwnParameterName, Entry['value']>>;
  return Object.entries(values).map(([parameter, value]) => ({
    property: findOwnParameter(parameter)!.property,
    parameter,
    value,
  }));
}

/** Undefined for a property that must be absent. */
export function formatProperty({ property, value }: Entry): string | undefined {
  if (!value) return undefined;
  if (value === true) return `${property};`;
  return `${property} = ${typeof value === 'number' ? `<${value}>` : quoteString(value)};`;
}
