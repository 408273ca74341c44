// A calibration as properties, as parameters, and as lines of a settings file.

import { isDeepStrictEqual } from 'node:util';
import { type OverlayReport, tryParameters } from '../../config/overlay.js';
import { type Assignment, parseAssignments, type Settings, withoutComment } from '../../config/settings.js';
import { TouchlayError } from '../../errors.js';
import { findOwnParameter, type OwnParameterName } from '../../panel/own-parameters.js';
import type { TouchSettings } from '../../touch/settings.js';
import { formatConfigLines } from '../check/config-txt.js';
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

const HEADING = '# Written by "touchlay calibrate", which replaces the dtparam lines directly below.';

/** Two calibrations that differ in everything. */
const extremes = [false, true].map((on): Calibration => {
  const axis = { min: on ? 1 : 0, size: on ? 101 : 100, inverted: on };
  return { x: axis, y: axis, swapped: on, matrix: on ? [2, 0, 0, 0, 2, 0] : undefined };
});
const names = entriesOf(extremes[0]!).map(({ parameter }) => parameter);

function isOurs({ name }: Assignment): boolean {
  return names.includes(name);
}

function toAssignment({ parameter: name, value }: Entry): Assignment {
  if (typeof value === 'boolean') return value ? { name } : { name, value: 'off' };
  return { name, value: String(value ?? (name === 'matrix' ? IDENTITY : 0)) };
}

/**
 * The parameters that, after those of `settings`, give the calibration; undefined if none do. They are found
 * by trying, since an overlay's own `invx` may turn inversion on, off, or only one way.
 */
export function solveParameters(
  report: OverlayReport,
  { parameters, bus }: Pick<Settings, 'parameters' | 'bus'>,
  calibration: Calibration,
): Assignment[] | undefined {
  const wanted = entriesOf(calibration);
  const missedBy = (more: readonly Entry[]): Entry[] => {
    const panel = tryParameters(report, [...parameters, ...more.map(toAssignment)], bus)?.panel;
    const reached = panel && entriesOf(panel.touch);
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

/** False if the overlay has taken one of the names for something else. */
export function takesAnyCalibration(report: OverlayReport, { parameters, bus }: Settings): boolean {
  const others = parameters.filter((one) => !isOurs(one));
  return extremes.every((calibration) => solveParameters(report, { parameters: others, bus }, calibration));
}

function withoutOurBlock(lines: readonly string[]): string[] {
  let isInBlock = false;
  return lines.filter((line) => {
    const list = /^dtparam=([^#]*)$/.exec(line)?.[1];
    isInBlock = line === HEADING || (isInBlock && list !== undefined && parseAssignments(list).every(isOurs));
    return !isInBlock;
  });
}

/** The line without the calibration's parameters. Its comment stays. */
function withoutOurParameters(line: string): string[] {
  const statement = withoutComment(line);
  const [, head, list = ''] = /^(dtoverlay\s*=[^,:]*[,:]|dtparam\s*=)(.*)$/is.exec(statement) ?? [];
  if (!head || !parseAssignments(list).some(isOurs)) return [line];
  const items = list.split(',').filter((item) => !parseAssignments(item).some(isOurs));
  const bare = head.endsWith('=') ? '' : head.slice(0, -1);
  const edited = line.replace(statement, () => (items.length > 0 ? head + items.join(',') : bare));
  return edited.trim() ? [edited] : [];
}

/**
 * The last word on a parameter counts, so the user's own lines stay, unless one has thrown a switch that
 * no later one can undo. `solve` gives the parameters that must follow a text.
 */
export function editSettings(text: string, solve: (kept: string) => Assignment[] | undefined): string {
  const lines = withoutOurBlock(text.split('\n'));
  for (const attempt of [lines, lines.flatMap(withoutOurParameters)]) {
    const kept = attempt.join('\n').trimEnd();
    const assignments = solve(kept);
    if (assignments) return [kept, '', HEADING, ...formatConfigLines(undefined, assignments), ''].join('\n');
  }
  throw new TouchlayError(
    'file',
    "the overlay's parameters cannot give this calibration",
    'Nothing was changed. Give --output FILE for a calibrated copy of the overlay.',
  );
}
