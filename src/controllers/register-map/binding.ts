// What a description may hold. docs/register-map.md gives the meaning.
import type { Binding, ChildRule, NodeSettings, PropertyRule, PropertyRules } from '../../panel/binding.js';

const MAX_LENGTH = 256;
const MAX_STEPS = 16;

const waitMs: PropertyRule = { type: 'u32', max: 2000 };
const bytes: PropertyRule = { type: 'cells', max: 0xff };
/** Validation requires it, unless the chip states it. */
const size: PropertyRule = { type: 'u32', max: 1 << 24 };
const labelled: PropertyRules = { phandle: { type: 'u32' } };

const read: PropertyRules = {
  'touchlay,register': { type: 'u32', max: 0xffff },
  'touchlay,length': { type: 'u32', min: 1, max: MAX_LENGTH },
};

const bits: PropertyRules = {
  ...labelled,
  'touchlay,offset': { type: 'u32', required: true },
  'touchlay,width': { type: 'u32', min: 1, max: 4 },
  'touchlay,mask': { type: 'u32' },
  'touchlay,shift': { type: 'u32', max: 31 },
  'little-endian': { type: 'flag' },
};

function field(properties: PropertyRules = {}): ChildRule {
  return { properties: { ...bits, ...properties }, children: { low: { properties: bits } } };
}

const number = field();
const test = field({ 'touchlay,values': { type: 'cells' }, 'touchlay,except-values': { type: 'cells' } });

/** One finger's fields: the node's own children, or those of `records`. */
const contact = {
  state: field({ 'touchlay,touching-values': { type: 'cells' } }),
  x: number,
  y: number,
  pressure: number,
};

const records: ChildRule = {
  properties: {
    ...labelled,
    'touchlay,offsets': { type: 'cells', required: true },
    'touchlay,contacts': { type: 'u32', min: 1, max: 255 },
    'touchlay,anonymous': { type: 'flag' },
  },
  children: { ...contact, id: number, size: number },
};

const step: ChildRule = {
  properties: {
    ...labelled,
    ...read,
    'touchlay,write': bytes,
    'touchlay,wait-ms': waitMs,
    'touchlay,health-check': { type: 'flag' },
  },
  children: {
    ready: test,
    identity: test,
    contacts: number,
    'size-x': number,
    'size-y': number,
    'min-x': number,
    'min-y': number,
    'max-x': number,
    'max-y': number,
  },
};

/** Steps are numbered, since tools that sort or merge trees do not keep the order of nodes. */
export const stepNames = Array.from({ length: MAX_STEPS }, (_, index) => `setup-${index + 1}`);

const described: PropertyRules = {
  ...read,
  'touchlay,register-width': { type: 'u32', max: 2 },
  'touchlay,acknowledge': bytes,
  'touchlay,reset-hold-ms': waitMs,
  'touchlay,reset-wait-ms': waitMs,
};

export const rules: Pick<Binding, 'properties' | 'children'> = {
  properties: {
    ...described,
    'reset-gpios': { type: 'gpio' },
    'touchscreen-size-x': size,
    'touchscreen-size-y': size,
    'touchscreen-min-pressure': { type: 'u32' },
  },
  children: {
    ...contact,
    ready: test,
    valid: test,
    count: number,
    records,
    ...Object.fromEntries(stepNames.map((name) => [name, step])),
  },
};

/** A node with another's description. What it says itself has the last word. */
export function withDescription(own: NodeSettings, lent: NodeSettings): NodeSettings {
  const borrow = <Value>(values: Readonly<Record<string, Value>>): Record<string, Value> =>
    Object.fromEntries(Object.entries(values).filter(([name]) => name in described));
  return {
    ...own,
    numbers: { ...borrow(lent.numbers), ...own.numbers },
    cells: { ...borrow(lent.cells), ...own.cells },
    children: lent.children,
  };
}
