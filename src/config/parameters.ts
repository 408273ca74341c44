// Applies parameters: those that the overlay defines as the firmware does, and then touchlay's own.

import { drivers } from '../controllers/drivers.js';
import { applyParameter, CompileError, DeviceTree, type Diagnostic, FdtError } from '../devicetree/index.js';
import { ParameterError, unknownParameter } from '../devicetree/overlay/parameter-syntax.js';
import { integerValue, stringValue } from '../devicetree/overlay/parameter-values.js';
import { parameterNames } from '../devicetree/overlay/parameters.js';
import { ReferenceTable } from '../devicetree/overlay/references.js';
import { TouchlayError, unlessRefused } from '../errors.js';
import { propertiesOf } from '../panel/binding.js';
import {
  explainAbsence,
  findTouchscreen,
  sleepingNodes,
  type Touchscreen,
} from '../panel/find-touchscreen.js';
import type { Problem } from '../panel/merged-node.js';
import { findOption, options, usageOf } from '../panel/options.js';
import { type Assignment, formatAssignment } from './settings.js';
import { readValues } from './values.js';

/** Runs a step of the device-tree library, and reports its errors as faults of the overlay. */
export function explained<Result>(place: string, step: () => Result): Result {
  try {
    return step();
  } catch (error) {
    if (error instanceof CompileError) throw new TouchlayError('bad-overlay', error.message);
    if (error instanceof TouchlayError) throw new TouchlayError('bad-overlay', error.message, error.hint);
    if (!(error instanceof FdtError)) throw error;
    const hint = error.hint ?? 'Compile the overlay again from its source.';
    throw new TouchlayError('bad-overlay', `${place}: ${error.message}`, hint);
  }
}

const MAX_CELL = 0xffff_ffffn;
/** How many parameters are tried, for one that switches the touchscreen. */
export const MAX_TRIALS = 64;

/** The names of touchlay's parameters that suit this touchscreen, and that the overlay leaves free. */
export function ownParameterNames(tree: DeviceTree, touchscreen: Touchscreen | undefined): string[] {
  const defined = parameterNames(tree);
  const rules = touchscreen && propertiesOf(touchscreen.binding);
  return options.flatMap(({ parameter, property }) =>
    parameter && !defined.includes(parameter) && (!rules || property in rules) ? parameter : [],
  );
}

/** Undefined for a flag that is off. */
function ownValue(assignment: Assignment): Uint8Array | number | undefined {
  const { name, value = 'true' } = assignment;
  const option = findOption(name)!;
  if (option.type === 'string' || option.type === 'cells')
    return Buffer.concat([stringValue(name, value), Buffer.of(0)]);
  const number = integerValue(name, value);
  if (option.type === 'flag') return number === 0n ? undefined : new Uint8Array();
  if (number >= 0n && number <= MAX_CELL && /\d|^(off|no|false)$/.test(value)) return Number(number);
  throw new ParameterError(
    'bad-number',
    `${formatAssignment(assignment)} gives no number that fits`,
    `Write ${usageOf(option)}.`,
  );
}

function applyOwnParameter({ node }: Touchscreen, assignment: Assignment): void {
  const { property } = findOption(assignment.name)!;
  const value = ownValue(assignment);
  for (const source of node.sources) source.deleteProperty(property);
  if (value !== undefined) node.sources.at(-1)!.setProperty(property, value);
}

/** A property that names a line has a fixup for its controller, which must go with it. */
function removeLines(tree: DeviceTree, { node }: Touchscreen, properties: readonly string[]): void {
  const references = new ReferenceTable(tree);
  for (const source of node.sources) {
    for (const property of properties) {
      for (const reference of references.within(source, property)?.values() ?? [])
        references.delete(reference);
      source.deleteProperty(property);
    }
  }
  references.write();
}

/** touchlay's own come last, since the overlay's decide which node is the touchscreen. */
export function applyParameters(
  tree: DeviceTree,
  given: readonly Assignment[],
  file: string,
): { touchscreen?: Touchscreen; parameters: Assignment[]; warnings: Diagnostic[] } {
  const defined = parameterNames(tree);
  const sleeping = given.length > 0 ? sleepingNodes(tree) : undefined;
  const { parameters, warnings, unwired } = explained(file, () => readValues(tree, given, file));
  for (const { name, value, origin = file } of parameters.filter((one) => defined.includes(one.name))) {
    for (const warning of explained(origin, () => applyParameter(tree, name, value))) {
      warnings.push({ severity: 'warning', message: `${origin}: ${warning}` });
    }
  }

  const touchscreen = explained(file, () => findTouchscreen(tree, drivers, sleeping));
  for (const assignment of parameters.filter((one) => !defined.includes(one.name))) {
    const own = ownParameterNames(tree, touchscreen);
    explained(assignment.origin ?? file, () => {
      if (/^-?[\d.]+[%a-z]{0,2}( |$)/.test(assignment.name)) {
        const hint =
          'A value with spaces or commas needs quotes, as in mask="90 0 100 5". Decimals take a point.';
        throw new ParameterError('unknown', `unknown parameter "${assignment.name}"`, hint);
      }
      if (!own.includes(assignment.name)) throw unknownParameter(assignment.name, [...defined, ...own]);
      if (touchscreen) applyOwnParameter(touchscreen, assignment);
    });
    const { property, sentence } = findOption(assignment.name)!;
    if (touchscreen && propertiesOf(touchscreen.binding)[property]!.ignored) {
      const message = `${assignment.origin ?? file}: ${assignment.name} does nothing on ${touchscreen.compatible}`;
      const other =
        assignment.name === 'min-pressure' ? ' Any other panel with pressure takes threshold.' : '';
      warnings.push({ severity: 'warning', message, hint: sentence + other });
    }
  }
  if (touchscreen && unwired.length > 0) removeLines(tree, touchscreen, unwired);
  return { touchscreen, parameters, warnings };
}

/** The touchscreen that these parameters would give. Undefined too if one of them is refused. */
export function touchscreenWith(
  blob: Uint8Array,
  parameters: readonly Assignment[],
): Touchscreen | undefined {
  return unlessRefused(() => applyParameters(DeviceTree.parse(blob), parameters, '').touchscreen);
}

function lastOfEach(given: readonly Assignment[]): Assignment[] {
  return [...new Map(given.map((one) => [one.name, one])).values()].slice(-MAX_TRIALS);
}

/** The given parameter that switches the touchscreen off, where the others leave it on. */
export function findSwitchOff(blob: Uint8Array, given: readonly Assignment[]): Assignment | undefined {
  const last = lastOfEach(given);
  const without = (omitted: Assignment): Assignment[] => last.filter((one) => one !== omitted);
  return last.findLast((one) => touchscreenWith(blob, without(one)));
}

/** Names the parameter that is missing or too many, if that is the cause. */
export function explainNoTouchscreen(
  tree: DeviceTree,
  blob: Uint8Array,
  given: readonly Assignment[],
): Problem {
  const culprit = findSwitchOff(blob, given);
  if (culprit) {
    const text = formatAssignment(culprit);
    return {
      severity: 'error',
      message: `the touchscreen is disabled by ${text}${culprit.origin ? ` (${culprit.origin})` : ''}`,
      hint: `Give touchlay the overlay without ${text}. It belongs in config.txt only, where it keeps the kernel off the chip.`,
    };
  }
  const wanted = parameterNames(tree)
    .slice(0, MAX_TRIALS)
    .filter((name) => touchscreenWith(blob, [...lastOfEach(given), { name }]));
  if (wanted.length === 0) return explainAbsence(tree, drivers);
  return {
    severity: 'error',
    message: 'the touchscreen is disabled until a parameter switches it on',
    hint: `Give the parameter ${wanted.join(' or ')}.`,
  };
}
