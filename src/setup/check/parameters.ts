// Parameters that do nothing, or not what their author meant.

import { type OverlayReport, tryParameters } from '../../config/overlay.js';
import { type Assignment, formatAssignment } from '../../config/settings.js';
import {
  type DeviceNode,
  findDifference,
  listParameters,
  nearestName,
  type Parameter,
  type PropertyTarget,
} from '../../devicetree/index.js';
import { parameterNames } from '../../devicetree/overlay/parameters.js';
import { type ChildRule, type PropertyRules, propertiesOf } from '../../panel/binding.js';
import type { MergedNode } from '../../panel/merged-node.js';
import type { Finding } from './finding.js';

/** Each given parameter is tried against all the others, which grows as the square. */
const MAX_COMPARED = 32;

export function propertyTargets({ targets }: Parameter): PropertyTarget[] {
  return targets.filter((target) => target.kind !== 'switch');
}

export function isBoolean({ kind }: PropertyTarget): boolean {
  return kind === 'boolean' || kind === 'inverted-boolean';
}

/** The binding's rules for each node of the overlay that makes up the touchscreen. */
function rulesByNode({ touchscreen }: OverlayReport): Map<DeviceNode, PropertyRules> {
  const rules = new Map<DeviceNode, PropertyRules>();
  const add = (node: MergedNode | undefined, { properties, children = {} }: ChildRule): void => {
    if (!node) return;
    for (const source of node.sources) rules.set(source, properties);
    for (const [name, rule] of Object.entries(children)) add(node.children.get(name), rule);
  };
  const binding = touchscreen?.binding;
  if (binding) add(touchscreen.node, { properties: propertiesOf(binding), children: binding.children });
  return rules;
}

function faultOfTarget(
  target: PropertyTarget,
  rules: PropertyRules,
): [cause: string, hint: string] | undefined {
  const { property } = target;
  if (property === 'name') return undefined;
  const name = property.replace(/gpio$/, 'gpios');
  const rule = Object.hasOwn(rules, name) ? rules[name] : undefined;
  if (!rule || rule.ignored) {
    const nearest = rule ? undefined : nearestName(property, Object.keys(rules));
    return [
      `changes nothing: it sets ${property}, which this chip's driver never reads`,
      nearest ? `Did you mean ${nearest}?` : 'docs/bindings.md lists the properties.',
    ];
  }
  if (rule.type === 'flag' && target.kind === 'integer' && target.literal === undefined) {
    return [`cannot turn ${property} off: a flag is on whatever its value`, `Aim it at "${property}?".`];
  }
  if (rule.type === 'u32' && target.kind !== 'integer') {
    return [`does not write a number, which ${property} must be`, `Aim it at "${property}:0".`];
  }
  return undefined;
}

/** The node that gets a touchscreen's properties, if the parameter does nothing else. */
function wrongNode({ targets }: Parameter, rules: ReadonlyMap<DeviceNode, unknown>): DeviceNode | undefined {
  const nodes = targets.flatMap((target) =>
    target.kind !== 'switch' && /^touch(screen-|lay,)/.test(target.property) && !rules.has(target.node)
      ? target.node
      : [],
  );
  return rules.size > 0 && nodes.length === targets.length ? nodes[0] : undefined;
}

/** Parameters that cannot do what their author meant, whatever value they are given. */
export function findBrokenParameters(report: OverlayReport, given: readonly Assignment[]): Finding[] {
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
    const other = wrongNode(parameter, rules);
    // It may serve another chip of the overlay, so it matters only when it is given.
    if (other && given.some((one) => one.name === name)) {
      return warn(
        `the overlay's parameter ${name} misses the touchscreen: it is aimed at ${other.name}`,
        `Aim it at ${report.node!.name}. If you cannot edit the overlay, matrix= can scale and turn the axes.`,
      );
    }
    return propertyTargets(parameter).flatMap((target) => {
      const found = rules.has(target.node) ? faultOfTarget(target, rules.get(target.node)!) : undefined;
      return found ? warn(`the parameter ${name} ${found[0]}`, found[1]) : [];
    });
  });
}

/** touchlay's own parameters among those given, which the firmware knows nothing of. */
export function noteOwnParameters({ tree, panel }: OverlayReport, given: readonly Assignment[]): Finding[] {
  const defined = parameterNames(tree);
  const names = [...new Set(given.map(({ name }) => name))].filter((name) => !defined.includes(name));
  if (names.length === 0 || !panel || panel.evdev) return [];
  const verb = names.length === 1 ? 'does' : 'do';
  return [
    {
      severity: 'note',
      message: `${names.join(', ')} ${verb} not reach the kernel: touchlay applies what the overlay does not define`,
      hint: "Give such parameters on the command line or in touchlay's settings, and not in config.txt.",
    },
  ];
}

function isSameWithout(report: OverlayReport, given: readonly Assignment[], left: Assignment): boolean {
  const others = given.filter((one) => one !== left);
  const tree = tryParameters(report, others)?.tree;
  return tree !== undefined && findDifference(tree, report.tree, { ordered: false }) === undefined;
}

/** The given parameters without which the overlay would be the same. */
export function findIdleAssignments(report: OverlayReport, given: readonly Assignment[]): Finding[] {
  if (given.length > MAX_COMPARED) return [];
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
