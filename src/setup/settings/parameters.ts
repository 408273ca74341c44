// What a command has worked out for a panel: as properties, and as parameters.
import { isDeepStrictEqual } from 'node:util';
import { type OverlayReport, tryParameters } from '../../config/overlay.js';
import type { Assignment, Settings } from '../../config/settings.js';
import { findOption } from '../../panel/options.js';
import type { TouchSettings } from '../../touch/settings.js';
import { quoteString } from '../source-text.js';

const IDENTITY = '1 0 0 0 1 0';

/** As its property holds it. An absent or false value removes the property. */
type Value = number | boolean | string | readonly number[] | undefined;
export type ParameterValues = Readonly<Record<string, Value>>;

/** The parameters that one command sets, and replaces when it is run again. */
export interface ParameterGroup {
  readonly command: string;
  /** It names every one of them, also those that are off. */
  valuesOf(touch: TouchSettings): ParameterValues;
  /** Settings that differ in everything, to find out whether an overlay's parameters can give any. */
  readonly extremes?: readonly TouchSettings[];
}

export const CALIBRATION: ParameterGroup = {
  command: 'calibrate',
  valuesOf: ({ x, y, swapped, matrix }) => ({
    minx: x.min || undefined,
    miny: y.min || undefined,
    sizex: x.size,
    sizey: y.size,
    invx: x.inverted,
    invy: y.inverted,
    swapxy: swapped,
    matrix: matrix?.join(' ') === IDENTITY ? undefined : matrix?.join(' '),
  }),
  extremes: [false, true].map((on) => {
    const axis = { min: on ? 1 : 0, size: on ? 101 : 100, inverted: on };
    return { x: axis, y: axis, swapped: on, matrix: on ? [2, 0, 0, 0, 2, 0] : undefined };
  }),
};

export interface Entry {
  readonly property: string;
  readonly parameter: string;
  readonly value: Value;
}

export function entriesOf(touch: TouchSettings, group = CALIBRATION): Entry[] {
  return Object.entries(group.valuesOf(touch)).map(([parameter, value]) => ({
    property: findOption(parameter)!.property,
    parameter,
    value: value === 0 ? undefined : value,
  }));
}

function formatValue(value: Value): string {
  return Array.isArray(value) ? value.join(' ') : String(value);
}

/** Undefined for a property that must be absent. */
export function formatProperty({ property, value }: Omit<Entry, 'parameter'>): string | undefined {
  if (!value) return undefined;
  if (value === true) return `${property};`;
  return `${property} = ${typeof value === 'string' ? quoteString(value) : `<${formatValue(value)}>`};`;
}

function toAssignment({ parameter: name, value }: Entry): Assignment {
  if (typeof value === 'boolean') return value ? { name } : { name, value: 'off' };
  const off = name === 'matrix' ? IDENTITY : findOption(name)!.type === 'u32' ? 0 : '';
  return { name, value: formatValue(value ?? off) };
}

/**
 * The parameters that, after those of `settings`, give the entries; undefined if none do. They are found
 * by trying, since an overlay's own `invx` may turn inversion on, off, or only one way.
 */
export function solveParameters(
  report: OverlayReport,
  { parameters, bus }: Pick<Settings, 'parameters' | 'bus'>,
  touch: TouchSettings,
  group = CALIBRATION,
): Assignment[] | undefined {
  const wanted = entriesOf(touch, group);
  const missedBy = (more: readonly Entry[]): Entry[] => {
    const panel = tryParameters(report, [...parameters, ...more.map(toAssignment)], bus)?.panel;
    const reached = panel && entriesOf(panel.touch, group);
    return wanted.filter((entry, index) => !isDeepStrictEqual(entry, reached?.[index]));
  };
  const missing = missedBy([]);
  const plain = wanted.filter((entry) => missing.includes(entry) || entry.parameter.startsWith('size'));
  const contrary = missedBy(plain);
  const chosen = plain.map((entry) =>
    typeof entry.value === 'boolean' && contrary.includes(entry) ? { ...entry, value: !entry.value } : entry,
  );
  return missedBy(chosen).length === 0 ? chosen.map(toAssignment) : undefined;
}
