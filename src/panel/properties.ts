import { nearestName } from '../devicetree/index.js';
import type { Binding, NodeSettings, PropertyRule, PropertyRules, PropertyType } from './binding.js';
import type { MergedNode, Problem } from './merged-node.js';
import { units } from './options.js';
import { isPin, pinName } from './wiring.js';

const examples: Record<PropertyType, { readonly noun: string; readonly value: string }> = {
  flag: { noun: 'a flag', value: '' },
  u32: { noun: 'one number', value: ' = <NUMBER>' },
  u64: { noun: 'one 64-bit number', value: ' = /bits/ 64 <NUMBER>' },
  cells: { noun: 'a list of numbers', value: ' = <NUMBER ...>' },
  string: { noun: 'one string', value: ' = "TEXT"' },
  gpio: { noun: 'a GPIO controller, a line and its flags', value: ' = <&gpio LINE FLAGS>' },
  phandle: { noun: 'a reference to a node', value: ' = <&label>' },
  any: { noun: 'anything', value: ' = ...' },
};

function example(name: string, type: PropertyType): string {
  return name === 'reg'
    ? 'reg = <0x38>; with the I2C address of the chip'
    : `${name}${examples[type].value};`;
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

/** Decodes a node's properties by their rules, noting all that is wrong with them. */
class PropertyReader {
  readonly numbers: Record<string, number> = {};
  readonly cells: Record<string, readonly number[]> = {};
  readonly strings: Record<string, string> = {};
  readonly flags: Record<string, boolean> = {};

  constructor(
    private readonly node: MergedNode,
    private readonly problems: Problem[],
  ) {}

  readAll(rules: PropertyRules): void {
    const present = this.node.propertyNames;
    for (const name of present) {
      if (Object.hasOwn(rules, name)) this.read(name, rules[name]!);
      else if (pinName(this.node, name, rules))
        // A line in this spelling is optional, so a fault in it only warns.
        this.read(name, { type: 'gpio', ignored: true });
      else
        this.note(
          'warning',
          name,
          `${name} means nothing to this chip's driver`,
          hintFor(name, Object.keys(rules)),
        );
    }
    for (const [name, { required, type }] of Object.entries(rules)) {
      if (!required || present.includes(name)) continue;
      const consequence = name.startsWith('touchscreen-size') ? ', so that axis has no range' : '';
      this.note(
        'error',
        undefined,
        `${this.node.name} has no ${name}${consequence}`,
        `Add ${example(name, type)}`,
      );
    }
  }

  private read(name: string, rule: PropertyRule): void {
    if (this.decode(name, rule)) return;
    const hint = `Write ${example(name, rule.type)}${rule.unit ? ` in ${units[rule.unit].name}.` : ''}`;
    const isIgnoredByKernel = rule.type === 'u64' && this.node.cells(name)?.length === 1;
    if (isIgnoredByKernel) this.note('warning', name, `${name} is ignored unless it has 64 bits`, hint);
    else
      this.note(
        rule.ignored ? 'warning' : 'error',
        name,
        `${name} must be ${examples[rule.type].noun}`,
        hint,
      );
  }

  /** False if the value has the wrong shape. */
  private decode(name: string, rule: PropertyRule): boolean {
    const { node } = this;
    const cells = node.cells(name);
    switch (rule.type) {
      case 'flag':
        this.flags[name] = true;
        if (seemsOff(node, name)) {
          const hint = `Remove the line to turn it off, or write ${name}; alone to turn it on.`;
          this.note('warning', name, `${name} is a flag, which is on whatever its value, even 0`, hint);
        }
        return true;
      case 'u32':
      case 'u64':
        // Three letters in quotes are four bytes too.
        if (cells?.length !== (rule.type === 'u32' ? 1 : 2) || /^[ -~]{3}$/.test(node.text(name) ?? ''))
          return false;
        this.numbers[name] = this.bounded(
          name,
          rule,
          cells.reduce((high, low) => high * 2 ** 32 + low),
        );
        return true;
      case 'cells': {
        const text = rule.unit && node.text(name);
        const list = text === undefined ? cells : parseList(text);
        // A lone 0 is how a list is emptied.
        if (list)
          this.cells[name] =
            rule.unit && list.join() === '0' ? [] : list.map((cell) => this.bounded(name, rule, cell));
        return list !== undefined;
      }
      case 'string': {
        const text = node.text(name);
        if (text === undefined || text.includes('\0')) return false;
        this.strings[name] = text;
        return true;
      }
      case 'gpio':
        return isPin(node, name);
      case 'phandle':
        return cells?.length === 1 && node.follow(name) !== undefined;
      case 'any':
        return true;
    }
  }

  private bounded(name: string, rule: PropertyRule, value: number): number {
    const { min = 0, max = Number.MAX_SAFE_INTEGER, oneOf } = rule;
    if ((oneOf ? oneOf.includes(value) : value >= min && value <= max) || (value === 0 && rule.zeroIsOff))
      return value;
    const shifted = name === 'reg' && value < 0x100 && value > max;
    const hint = shifted
      ? `Data sheets often give the address with the read bit; that would make it ${show(name, value >> 1)}.`
      : `It must be ${describeLimits(name, rule)}.`;
    this.note('error', name, `${name} cannot be ${show(name, value)}`, hint);
    return value;
  }

  private note(
    severity: Problem['severity'],
    property: string | undefined,
    message: string,
    hint: string,
  ): void {
    this.problems.push(this.node.problem(severity, property, message, hint));
  }
}

function hintFor(name: string, known: readonly string[]): string {
  const nearest = nearestName(name, known) ?? known.find((other) => other.endsWith(`,${name}`));
  return nearest ? `Did you mean ${nearest}?` : 'It is ignored. docs/bindings.md lists the properties.';
}

export function readSettings(
  node: MergedNode,
  binding: Pick<Binding, 'properties' | 'children'>,
  problems: Problem[],
): NodeSettings {
  const reader = new PropertyReader(node, problems);
  reader.readAll(binding.properties);

  const rules = binding.children ?? {};
  const children: Record<string, NodeSettings> = {};
  for (const [name, child] of node.children) {
    if (Object.hasOwn(rules, name)) {
      children[name] = readSettings(child, rules[name]!, problems);
    } else {
      const message = `the node ${name} means nothing to this chip's driver`;
      problems.push(child.problem('warning', undefined, message, hintFor(name, Object.keys(rules))));
    }
  }
  for (const [name, { required }] of Object.entries(rules)) {
    if (!required || node.children.has(name)) continue;
    const hint = `Add ${name} { touchlay,offset = <BYTE>; }; after the properties.`;
    problems.push(node.problem('error', undefined, `${node.name} has no node named ${name}`, hint));
  }

  const { numbers, cells, strings, flags } = reader;
  return { numbers, cells, strings, flags, children };
}
