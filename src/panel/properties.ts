import { nearestName } from '../devicetree/index.js';
import {
  type Binding,
  type NodeSettings,
  type PropertyRule,
  type PropertyRules,
  type PropertyType,
  TOUCH_OVERLAY,
} from './binding.js';
import type { MergedNode, Problem } from './merged-node.js';
import { units } from './options.js';
import { isPin, pinName } from './wiring.js';

/** For each type: what it is, how it is written, and where in `NodeSettings` it is kept. */
const types: Record<
  PropertyType,
  { noun: string; value: string; kept?: Exclude<keyof NodeSettings, 'children'> }
> = {
  flag: { noun: 'a flag', value: '', kept: 'flags' },
  u32: { noun: 'one number', value: ' = <NUMBER>', kept: 'numbers' },
  u64: { noun: 'one 64-bit number', value: ' = /bits/ 64 <NUMBER>', kept: 'numbers' },
  cells: { noun: 'a list of numbers', value: ' = <NUMBER ...>', kept: 'cells' },
  bytes: { noun: 'bytes, with two hexadecimal digits for each', value: ' = [HEX ...]', kept: 'cells' },
  string: { noun: 'one string', value: ' = "TEXT"', kept: 'strings' },
  gpio: { noun: 'a GPIO controller, a line and its flags', value: ' = <&gpio LINE FLAGS>' },
  phandle: { noun: 'a reference to a node', value: ' = <&label>' },
  any: { noun: 'anything', value: ' = ...' },
};

function example(name: string, type: PropertyType): string {
  return name === 'reg' ? 'reg = <0x38>; with the I2C address of the chip' : `${name}${types[type].value};`;
}

function show(name: string, number: number): string {
  return name === 'reg' ? `0x${number.toString(16)}` : String(number);
}

/** The values that a number may have, such as `from 0 to 1000 milliseconds`. */
export function describeLimits(name: string, { min = 0, max, oneOf, unit, zeroIsOff }: PropertyRule): string {
  const range = max === undefined ? `at least ${min}` : `from ${show(name, min)} to ${show(name, max)}`;
  const values = oneOf ? `one of ${oneOf.join(', ')}` : range;
  return `${values}${unit ? ` ${units[unit].name}` : ''}${zeroIsOff && (oneOf || min) ? ', or 0 for off' : ''}`;
}

/** Numbers in a text, such as `90 0 100 5` or `90%, 0, 100%, 2.5%`. */
function parseList(text: string): number[] | undefined {
  if (/^\s*(off|none|no|false)?\s*$/i.test(text)) return [];
  const words = text.trim().split(/\s*[,;]\s*|\s+/);
  return words.every((word) => /^-?\d*\.?\d+%?$/.test(word)) ? words.map(Number.parseFloat) : undefined;
}

/** Whether a flag has a value that its author would take for off. */
function seemsOff(node: MergedNode, name: string): boolean {
  const bytes = node.bytes(name)!;
  const isZero = bytes.length > 1 && bytes.every((byte) => byte === 0);
  return isZero || /^(0|n|no|off|false)$/i.test(node.text(name) ?? '');
}

type Note = (severity: Problem['severity'], name: string | undefined, message: string, hint: string) => void;
type Value = number | readonly number[] | string | boolean;

/** Undefined if the value has the wrong shape. A line or a reference is read elsewhere, and gives only true. */
function decode(node: MergedNode, name: string, { type, unit }: PropertyRule): Value | undefined {
  const cells = node.cells(name);
  const text = node.text(name);
  switch (type) {
    case 'u32':
    case 'u64':
      // Three letters in quotes are four bytes too.
      if (cells?.length !== (type === 'u32' ? 1 : 2) || /^[ -~]{3}$/.test(text ?? '')) return undefined;
      return cells.reduce((high, low) => high * 2 ** 32 + low);
    case 'cells': {
      if (!unit) return cells;
      // An option's list may be text too, and a lone 0 empties it.
      const list = text === undefined ? cells : parseList(text);
      return list?.join() === '0' ? [] : list;
    }
    case 'bytes': {
      if (text === undefined || !/^[\s!-~]*$/.test(text)) return [...node.bytes(name)!];
      // A parameter can write only 32 bytes, so they may be text too, as i2ctransfer or xxd -p prints them.
      const digits = text.replace(/\b0x|\s/g, '');
      return /^([\da-f]{2})*$/i.test(digits) ? [...Buffer.from(digits, 'hex')] : undefined;
    }
    case 'string':
      return text?.includes('\0') ? undefined : text;
    case 'gpio':
      return isPin(node, name) || undefined;
    case 'phandle':
      return (cells?.length === 1 && node.follow(name) !== undefined) || undefined;
    case 'flag':
    case 'any':
      return true;
  }
}

function checkLimits(name: string, rule: PropertyRule, value: number, note: Note): void {
  const { min = 0, max = Number.MAX_SAFE_INTEGER, oneOf } = rule;
  if ((oneOf ? oneOf.includes(value) : value >= min && value <= max) || (value === 0 && rule.zeroIsOff))
    return;
  const shifted = name === 'reg' && value < 0x100 && value > max;
  const hint = shifted
    ? `Data sheets often give the address with the read bit; that would make it ${show(name, value >> 1)}.`
    : `It must be ${describeLimits(name, rule)}.`;
  note('error', name, `${name} cannot be ${show(name, value)}`, hint);
}

/** The property's value, after noting all that is wrong with it. */
function readProperty(node: MergedNode, name: string, rule: PropertyRule, note: Note): Value | undefined {
  const value = decode(node, name, rule);
  if (value === undefined) {
    const hint = `Write ${example(name, rule.type)}${rule.unit ? ` in ${units[rule.unit].name}.` : ''}`;
    const isIgnoredByKernel = rule.type === 'u64' && node.cells(name)?.length === 1;
    if (isIgnoredByKernel) note('warning', name, `${name} is ignored unless it has 64 bits`, hint);
    else note(rule.ignored ? 'warning' : 'error', name, `${name} must be ${types[rule.type].noun}`, hint);
  } else if (rule.type === 'flag' && seemsOff(node, name)) {
    const hint = `Remove the line to turn it off, or write ${name}; alone to turn it on.`;
    note('warning', name, `${name} is a flag, which is on whatever its value, even 0`, hint);
  }
  for (const one of [value].flat()) if (typeof one === 'number') checkLimits(name, rule, one, note);
  return value;
}

function readProperties(node: MergedNode, rules: PropertyRules, note: Note): Omit<NodeSettings, 'children'> {
  const settings = { numbers: {}, cells: {}, strings: {}, flags: {} };
  const present = node.propertyNames;
  for (const name of present) {
    if (Object.hasOwn(rules, name)) {
      const value = readProperty(node, name, rules[name]!, note);
      const { kept } = types[rules[name]!.type];
      if (kept && value !== undefined) Object.assign(settings[kept], { [name]: value });
    } else if (pinName(node, name, rules)) {
      // A line in this spelling is optional, so a fault in it only warns.
      readProperty(node, name, { type: 'gpio', ignored: true }, note);
    } else note('warning', name, `${name} means nothing to this chip's driver`, hintFor(name, rules));
  }
  for (const [name, { required, type }] of Object.entries(rules)) {
    if (!required || present.includes(name)) continue;
    const consequence = name.startsWith('touchscreen-size') ? ', so that axis has no range' : '';
    note('error', undefined, `${node.name} has no ${name}${consequence}`, `Add ${example(name, type)}`);
  }
  return settings;
}

function hintFor(name: string, rules: object): string {
  const known = Object.keys(rules);
  const nearest = nearestName(name, known) ?? known.find((other) => other.endsWith(`,${name}`));
  return nearest
    ? `Did you mean ${nearest}?`
    : 'It is ignored. docs/reference/settings.md and bindings.md list the properties.';
}

export function readSettings(
  node: MergedNode,
  binding: Pick<Binding, 'properties' | 'children'> & Partial<Pick<Binding, 'compatibles'>>,
  problems: Problem[],
): NodeSettings {
  const note: Note = (...problem) => problems.push(node.problem(...problem));
  const values = { ...readProperties(node, binding.properties, note) };

  const rules = binding.children ?? {};
  const children: Record<string, NodeSettings> = {};
  for (const [name, child] of node.children) {
    if (Object.hasOwn(rules, name)) {
      children[name] = readSettings(child, rules[name]!, problems);
    } else if (child.compatibles.some((compatible) => binding.compatibles?.includes(compatible))) {
      // The touch block of a chip that has other functions too. Its properties count as the chip's.
      const optional = Object.entries(binding.properties).map(([key, rule]) => [
        key,
        { ...rule, required: false },
      ]);
      const block = readSettings(child, { properties: Object.fromEntries(optional) }, problems);
      values.numbers = { ...block.numbers, ...values.numbers };
      values.flags = { ...block.flags, ...values.flags };
    } else if (name !== TOUCH_OVERLAY) {
      const message = `the node ${name} means nothing to this chip's driver`;
      problems.push(child.problem('warning', undefined, message, hintFor(name, rules)));
    }
  }
  return { ...values, children };
}
