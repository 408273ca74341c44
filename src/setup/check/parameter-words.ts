// What each of an overlay's parameters does, in words.
import { type OverlayReport, tryParameters } from '../../config/overlay.js';
import { MAX_TRIALS, touchscreenWith } from '../../config/parameters.js';
import { listParameters, type Parameter, type PropertyTarget } from '../../devicetree/index.js';
import { findOwnParameter, ownParameters } from '../../panel/own-parameters.js';
import { describePanel } from '../describe.js';
import { isBoolean, propertyTargets } from './parameters.js';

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
  ['interrupt', [/^interrupts/, "the interrupt's GPIO, by its BCM number"]],
  ['reset', [/gpios?$/, "the reset line's GPIO, by its BCM number"]],
  ['chip', [/^compatible$/, "the chip's model"]],
  ['port', [/^reg$/, "the adapter's USB port"]],
  ['hub-port', [/^i2c-parent$/, 'the port of a hub between controller and adapter']],
  ['usb-path', [/^target-path$/, "the path of the USB controller's node"]],
  ['i2c1', [/^target/, "put the chip on the header's bus"]],
  ['i2c-path', [/^target-path$/, 'put the chip on the bus with this path or alias']],
  ['fuzzx', [/^ti,fuzzx$/, ownParameters.fuzzx.words]],
  ['fuzzy', [/^ti,fuzzy$/, ownParameters.fuzzy.words]],
]);

/** A flag that is written as text is on whatever the text, so it takes no value. */
function takesValue(target: PropertyTarget): boolean {
  const isFlag = /^touchscreen-(inverted|swapped)-/.test(target.property);
  return target.literal === undefined && !isBoolean(target) && !isFlag;
}

function usageOf(parameter: Parameter): string {
  const { name } = parameter;
  const target = propertyTargets(parameter).find(takesValue);
  if (!target) return name;
  if (target.lookup) return `${name}=${target.lookup.map(({ key }) => key ?? '...').join('|')}`;
  const own = findOwnParameter(name);
  const value = own?.property === target.property ? own.value : undefined;
  return `${name}=${value ?? { integer: 'NUMBER', bytes: 'HEX' }[target.kind as string] ?? 'TEXT'}`;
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
  return Object.values(ownParameters).find((own) => own.property === first.property)?.words;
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
    const usage = usageOf(parameter);
    const description =
      knownWords(parameter, plain) ??
      (usage === name && index < MAX_TRIALS ? effectOf(name, plain) : undefined) ??
      targetWords(parameter);
    const names = targets.map((one) => (one.kind === 'switch' ? one.fragment.name : one.property));
    return { name, usage, description, targets: [...new Set(names)] };
  });
}
