// What each of an overlay's parameters does, and which do nothing, or not what their author meant.
import { type Finding, type OverlayReport, tryParameters } from '../../config/overlay.js';
import { MAX_TRIALS, touchscreenWith } from '../../config/parameters.js';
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
import { findOption, options, usageOf } from '../../panel/options.js';
import { describePanel } from '../describe.js';

/** Each given parameter is tried against all the others, which grows as the square. */
const MAX_COMPARED = 32;

export function propertyTargets({ targets }: Parameter): PropertyTarget[] {
  return targets.filter((target) => target.kind !== 'switch');
}

function isBoolean({ kind }: PropertyTarget): boolean {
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
      nearest
        ? `Did you mean ${nearest}?`
        : 'docs/reference/settings.md and bindings.md list the properties.',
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
  return listParameters(report.tree).flatMap((parameter): Finding | Finding[] => {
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
    const isGiven = given.some((one) => one.name === name);
    // It may serve another chip of the overlay, so it matters only when it is given.
    if (other && isGiven) {
      return warn(
        `the overlay's parameter ${name} misses the touchscreen: it is aimed at ${other.name}`,
        `Aim it at ${report.node!.name}. If you cannot edit the overlay, matrix= can scale and turn the axes.`,
      );
    }
    if (name === 'rotate' && isGiven && !propertyTargets(parameter).some(({ node }) => rules.has(node))) {
      const message = "rotate is the overlay's own here, and does not turn the touches";
      const hint = 'To turn the touches by 90 degrees, give matrix="0 -1 1 1 0 0".';
      return { ...warn(message, hint), severity: 'note' };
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
  const message = `${names.join(', ')} ${verb} not reach the kernel: touchlay applies what the overlay does not define`;
  const hint = "Give such parameters on the command line or in touchlay's settings, and not in config.txt.";
  return [{ severity: 'note', message, hint }];
}

function isSameWithout(report: OverlayReport, given: readonly Assignment[], left: Assignment): boolean {
  const others = given.filter((one) => one !== left);
  const tree = tryParameters(report, others)?.tree;
  return tree !== undefined && findDifference(tree, report.tree, { ordered: false }) === undefined;
}

/** The given parameters without which the overlay would be the same. */
export function findIdleAssignments(report: OverlayReport, given: readonly Assignment[]): Finding[] {
  if (given.length > MAX_COMPARED) return [];
  return given.flatMap((assignment, index): Finding | [] => {
    const later = given.findLast(({ name }, at) => at > index && name === assignment.name);
    const isRepeat = given.some(({ name }, at) => at < index && name === assignment.name);
    if (isRepeat && !later) return [];
    if (!isSameWithout(report, given, assignment)) return [];
    const place = assignment.origin ? `${assignment.origin}: ` : '';
    const reason = later ? `${formatAssignment(later)} comes after it` : 'the overlay has that value anyway';
    return {
      severity: 'note',
      message: `${place}${formatAssignment(assignment)} changes nothing: ${reason}`,
    };
  });
}

export interface ParameterSummary {
  readonly name: string;
  /** How to write it, such as `sizex=NUMBER`. */
  readonly usage: string;
  readonly description: string;
  /** The properties that it writes, and the fragments that it switches. */
  readonly targets: readonly string[];
}

/** Names that overlays have in common, each with a property that shows it to be meant in the usual way. */
const usualWords = new Map<string, readonly [property: RegExp, words: string]>([
  ['interrupt', [/^interrupts/, "The interrupt's GPIO, by its BCM number."]],
  ['reset', [/gpios?$/, "The reset line's GPIO, by its BCM number."]],
  ['chip', [/^compatible$/, "The chip's model."]],
  ['hid-descr-addr', [/^hid-descr-addr$/, "The register of the chip's HID descriptor."]],
  ['port', [/^reg$/, "The adapter's USB port."]],
  ['hub-port', [/^i2c-parent$/, 'The port of a hub between controller and adapter.']],
  ['usb-path', [/^target-path$/, "The path of the USB controller's node."]],
  ['i2c1', [/^target/, "Put the chip on the header's bus."]],
  ['i2c-path', [/^target-path$/, 'Put the chip on the bus with this path or alias.']],
  ['fuzzx', [/^ti,fuzzx$/, findOption('fuzzx')!.sentence]],
  ['fuzzy', [/^ti,fuzzy$/, findOption('fuzzy')!.sentence]],
]);

/** A flag that is written as text is on whatever the text, so it takes no value. */
function takesValue(target: PropertyTarget): boolean {
  const isFlag = /^touchscreen-(inverted|swapped)-/.test(target.property);
  return target.literal === undefined && !isBoolean(target) && !isFlag;
}

function usageIn(parameter: Parameter): string {
  const { name } = parameter;
  const target = propertyTargets(parameter).find(takesValue);
  if (!target) return name;
  if (target.lookup) return `${name}=${target.lookup.map(({ key }) => key ?? '...').join('|')}`;
  const option = findOption(name);
  if (option?.property === target.property && option.type !== 'flag') return usageOf(option);
  return `${name}=${{ integer: 'NUMBER', bytes: 'HEX' }[target.kind as string] ?? 'TEXT'}`;
}

function knownWords(parameter: Parameter, { node }: OverlayReport): string | undefined {
  const targets = propertyTargets(parameter);
  const [property, words] = usualWords.get(parameter.name) ?? [];
  if (targets.some((target) => property?.test(target.property))) return words;
  const [first] = targets;
  const setsOneProperty = parameter.targets.every(
    (target) =>
      target.kind !== 'switch' && target.property === first!.property && target.literal === undefined,
  );
  if (!first || !setsOneProperty || first.kind === 'inverted-boolean') return undefined;
  if (!targets.some((target) => node?.sources.includes(target.node))) return undefined;
  return options.find(({ property }) => property === first.property)?.sentence;
}

/** What a parameter without a value does to the panel, found by trying it. */
function effectOf(name: string, plain: OverlayReport): string | undefined {
  if (!plain.touchscreen) return touchscreenWith(plain.blob, [{ name }]) && 'switch the touchscreen on';
  const report = tryParameters(plain, [{ name }]);
  if (report && !report.touchscreen) return 'switch the touchscreen off';
  if (!report?.panel || !plain.panel) return undefined;
  const before = new Map(describePanel(plain.panel));
  const changes = describePanel(report.panel).filter(([label, text]) => before.get(label) !== text);
  return (
    changes.map(([label, text]) => `${label}: ${text.replace(/ the screen$/, '')}`).join('. ') || undefined
  );
}

function targetWords(parameter: Parameter): string {
  const words = parameter.targets.map((target) => {
    if (target.kind === 'switch') return 'switch parts of the overlay';
    if (target.property.startsWith('target')) return 'move parts of the overlay';
    return `set ${target.property}${target.node.name.startsWith('__') ? '' : ` of ${target.node.name}`}`;
  });
  return [...new Set(words)].join(', ') || 'nothing';
}

/** `plain` is the overlay without parameters. */
export function summarizeParameters(plain: OverlayReport): ParameterSummary[] {
  return listParameters(plain.tree).map((parameter, index) => {
    const { name, targets } = parameter;
    const usage = usageIn(parameter);
    const description =
      knownWords(parameter, plain) ??
      (usage === name && index < MAX_TRIALS ? effectOf(name, plain) : undefined) ??
      targetWords(parameter);
    const names = targets.map((one) => (one.kind === 'switch' ? one.fragment.name : one.property));
    return { name, usage, description, targets: [...new Set(names)] };
  });
}
