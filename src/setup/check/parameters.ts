// What an overlay's parameters do, and which of them do nothing.

import type { OverlayReport } from '../../config/overlay.js';
import { type Assignment, formatAssignment } from '../../config/settings.js';
import { drivers } from '../../controllers/drivers.js';
import {
  applyParameter,
  type DeviceNode,
  DeviceTree,
  FdtError,
  findDifference,
  listParameters,
  nearestName,
  type Parameter,
  type PropertyTarget,
} from '../../devicetree/index.js';
import { commonProperties, type PropertyRules } from '../../panel/binding.js';
import type { Finding } from './finding.js';

export interface ParameterSummary {
  readonly name: string;
  /** How to write it, such as `sizex=NUMBER`. */
  readonly usage: string;
  /** The properties that it writes, and the fragments that it switches. */
  readonly targets: readonly string[];
}

export function propertyTargets({ targets }: Parameter): PropertyTarget[] {
  return targets.filter((target) => target.kind !== 'switch');
}

function isBoolean({ kind }: PropertyTarget): boolean {
  return kind === 'boolean' || kind === 'inverted-boolean';
}

function usageOf(parameter: Parameter): string {
  const { name } = parameter;
  const target = propertyTargets(parameter).find((one) => one.literal === undefined && !isBoolean(one));
  if (!target) return name;
  if (target.lookup) return `${name}=${target.lookup.map(({ key }) => key ?? '...').join('|')}`;
  return `${name}=${{ integer: 'NUMBER', bytes: 'HEX' }[target.kind as string] ?? 'TEXT'}`;
}

export function summarizeParameters(tree: DeviceTree): ParameterSummary[] {
  return listParameters(tree).map((parameter) => ({
    name: parameter.name,
    usage: usageOf(parameter),
    targets: [
      ...new Set(parameter.targets.map((one) => (one.kind === 'switch' ? one.fragment.name : one.property))),
    ],
  }));
}

/** The binding's rules for each node of the overlay that makes up the touchscreen. */
function rulesByNode({ node }: OverlayReport): Map<DeviceNode, PropertyRules> {
  const driver = drivers.find(({ compatibles }) =>
    compatibles.some((one) => node?.compatibles.includes(one)),
  );
  const rules = new Map<DeviceNode, PropertyRules>();
  if (!node || !driver) return rules;
  for (const source of node.sources) rules.set(source, { ...commonProperties, ...driver.properties });
  for (const [name, { properties }] of Object.entries(driver.children ?? {})) {
    for (const source of node.children.get(name)?.sources ?? []) rules.set(source, properties);
  }
  return rules;
}

function faultOfTarget(
  target: PropertyTarget,
  rules: PropertyRules,
): [cause: string, hint: string] | undefined {
  const { property } = target;
  if (property === 'name') return undefined;
  const rule = Object.hasOwn(rules, property) ? rules[property] : undefined;
  if (!rule || rule.ignored) {
    const nearest = rule ? undefined : nearestName(property, Object.keys(rules));
    return [
      `changes nothing: it sets ${property}, which this chip's driver never reads`,
      nearest ? `Did you mean ${nearest}?` : 'docs/bindings.md lists the properties.',
    ];
  }
  if (rule.type === 'flag' && !isBoolean(target) && target.literal === undefined) {
    return [`cannot turn ${property} off: a flag is on whatever its value`, `Aim it at "${property}?".`];
  }
  if (rule.type === 'u32' && target.kind !== 'integer') {
    return [`does not write a number, which ${property} must be`, `Aim it at "${property}:0".`];
  }
  return undefined;
}

/** Parameters that cannot do what their author meant, whatever value they are given. */
export function findBrokenParameters(report: OverlayReport): Finding[] {
  const rules = rulesByNode(report);
  const overrides = report.tree.root.findChild('__overrides__');
  return listParameters(report.tree).flatMap((parameter) => {
    const { name, fault } = parameter;
    const warn = (message: string, hint: string): Finding =>
      report.diagnose({ severity: 'warning', message, hint, node: overrides, property: name });
    if (fault) {
      const finding = warn(fault.message, fault.hint ?? 'Correct its line in __overrides__.');
      const line = finding.location?.sourceLine;
      // The compiler reports some of these itself, though not for a blob.
      return line && report.diagnostics.some(({ location }) => location?.sourceLine === line) ? [] : finding;
    }
    return propertyTargets(parameter).flatMap((target) => {
      const found = rules.has(target.node) ? faultOfTarget(target, rules.get(target.node)!) : undefined;
      return found ? warn(`the parameter ${name} ${found[0]}`, found[1]) : [];
    });
  });
}

function isSameWithout(report: OverlayReport, given: readonly Assignment[], left: Assignment): boolean {
  const tree = DeviceTree.parse(report.blob);
  try {
    for (const one of given) if (one !== left) applyParameter(tree, one.name, one.value);
  } catch (error) {
    if (error instanceof FdtError) return false;
    throw error;
  }
  return findDifference(tree, report.tree, { ordered: false }) === undefined;
}

/** The given parameters without which the overlay would be the same. */
export function findIdleAssignments(report: OverlayReport, given: readonly Assignment[]): Finding[] {
  return given.flatMap((assignment, index): Finding[] => {
    const later = given.findLast(({ name }, at) => at > index && name === assignment.name);
    const isRepeat = given.some(({ name }, at) => at < index && name === assignment.name);
    if (isRepeat && !later) return [];
    if (!isSameWithout(report, given, assignment)) return [];
    const place = assignment.origin ? `${assignment.origin}: ` : '';
    const reason = later ? `${formatAssignment(later)} comes after it` : 'the overlay has that value anyway';
    return [
      { severity: 'note', message: `${place}${formatAssignment(assignment)} changes nothing: ${reason}` },
    ];
  });
}
