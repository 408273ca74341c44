// What a description may hold. docs/reference/register-map.md gives the meaning.
import type {
  Binding,
  ChildRule,
  NodeSettings,
  PropertyRule,
  PropertyRules,
  SettingsFault,
} from '../../panel/binding.js';
import { MAX_CONTACTS } from '../../touch/scan.js';
import {
  type Field,
  listFields,
  RANGE_FIELDS,
  RECORD_FIELDS,
  RegisterLayout,
  type SetupStep,
  stepNames,
} from './layout.js';

const MAX_LENGTH = 256;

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
    'touchlay,first-id': { type: 'u32' },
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
    ...Object.fromEntries(RANGE_FIELDS.map((name) => [name, number])),
  },
};

const described: PropertyRules = {
  ...read,
  'touchlay,register-width': { type: 'u32', max: 2 },
  'touchlay,request': bytes,
  'touchlay,acknowledge': bytes,
  'touchlay,second-acknowledge': bytes,
  'touchlay,reset-hold-ms': waitMs,
  'touchlay,reset-wait-ms': waitMs,
};

export const rules: Pick<Binding, 'properties' | 'children'> = {
  properties: {
    ...described,
    'reset-gpios': { type: 'gpio' },
    'touchlay,whole-frames': { type: 'flag' },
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
export function borrowDescription(own: NodeSettings, lent: NodeSettings): NodeSettings {
  const borrow = <Value>(values: Readonly<Record<string, Value>>): Record<string, Value> =>
    Object.fromEntries(Object.entries(values).filter(([name]) => name in described));
  // A node that acknowledges in its own way does so in no other.
  const { 'touchlay,second-acknowledge': _, ...withoutSecond } = lent.cells;
  return {
    ...own,
    numbers: { ...borrow(lent.numbers), ...own.numbers },
    cells: { ...borrow(own.cells['touchlay,acknowledge'] ? withoutSecond : lent.cells), ...own.cells },
    children: lent.children,
  };
}

/** What the rules cannot say. Each check yields its faults, and the first one is reported. */
type Faults = Generator<SettingsFault, void>;

function missing(child: string | undefined, name: string): SettingsFault {
  return {
    child,
    message: `${child ?? 'the touchscreen'} has no node named ${name}`,
    hint: `Add ${name} { touchlay,offset = <BYTE>; }; after the properties.`,
  };
}

function* checkSizes({ numbers, children }: NodeSettings): Faults {
  for (const axis of ['x', 'y']) {
    const isStated = Object.values(children).some(
      (step) => step.children[`size-${axis}`] ?? step.children[`max-${axis}`],
    );
    if (isStated || numbers[`touchscreen-size-${axis}`] !== undefined) continue;
    yield {
      message: `the node has no touchscreen-size-${axis}, so that axis has no range`,
      hint: `Add touchscreen-size-${axis} = <NUMBER>; or a set-up step that reads size-${axis} from the chip.`,
    };
  }
}

function* checkTable({ children }: NodeSettings, table: NodeSettings): Faults {
  const child = 'records';
  for (const name of RECORD_FIELDS.filter((name) => children[name])) {
    yield { child: name, message: `${name} is outside records`, hint: 'Move it into the records node.' };
  }
  for (const name of ['x', 'y']) if (!table.children[name]) yield missing(child, name);
  if (!table.children.state && !children.count) {
    const hint = 'Add a state node to records, a count node beside it, or both.';
    yield { child, message: 'nothing says which records are in use', hint };
  }
  if (table.children.id && table.flags['touchlay,anonymous']) {
    const message = 'records that have an id are not anonymous';
    yield { child, property: 'touchlay,anonymous', message, hint: 'Remove one of the two.' };
  }
  const offsets = table.cells['touchlay,offsets']!;
  const ascends = offsets.every((offset, index) => index === 0 || offset > offsets[index - 1]!);
  if (offsets.length === 0 || offsets.length > MAX_CONTACTS || !ascends) {
    yield {
      child,
      property: 'touchlay,offsets',
      message: `touchlay,offsets must be 1 to ${MAX_CONTACTS} numbers, each above the last`,
      hint: 'Give the first byte of each record, counted from the start of the frame.',
    };
  }
}

function* checkShape(settings: NodeSettings): Faults {
  const { numbers, children } = settings;
  if (numbers['touchlay,length'] === undefined) {
    yield {
      message: 'the node has no touchlay,length',
      hint: 'Add touchlay,length = <BYTES>; for one frame.',
    };
  }
  yield* checkSizes(settings);
  if (children.records) return yield* checkTable(settings, children.records);
  for (const name of ['state', 'x', 'y']) if (!children[name]) yield missing(undefined, name);
  if (children.count) {
    const hint = 'Add a records node. For one finger, name this node state.';
    yield { child: 'count', message: 'there are no records to count', hint };
  }
}

function* checkFirstId({ firstId, records }: RegisterLayout): Faults {
  const { id } = records[0]!;
  if (firstId <= (id?.max ?? 0)) return;
  yield {
    child: 'records',
    property: 'touchlay,first-id',
    message: id ? `id is at most ${id.max}, so it is never ${firstId}` : 'these records have no id',
    hint: id
      ? 'Give the value as it is after the mask and the shift.'
      : 'Add an id node, or remove this line.',
  };
}

function* checkRegister(register: number, addressBytes: number, child?: string): Faults {
  if (register < 256 ** addressBytes) return;
  yield {
    child,
    property: 'touchlay,register',
    message: `register 0x${register.toString(16)} does not fit in an address of ${addressBytes} byte(s)`,
    hint: 'Set touchlay,register-width = <2> for a chip with 16-bit register addresses.',
  };
}

function* checkWrite(bytes: Uint8Array | undefined, property: string, child?: string): Faults {
  if (bytes?.length !== 0) return;
  const hint = "Give each byte as a number, the register's address first, as in <0x81 0x4e 0x00>.";
  yield { child, property, message: `${property} has no bytes`, hint };
}

function* checkField(field: Field, length: number, name: string): Faults {
  const { path: child, offset, width, low, max, values, exceptValues } = field;
  if (offset + width > length) {
    const message = `${name} ends at byte ${offset + width}, but only ${length} are read`;
    yield { child, property: 'touchlay,offset', message, hint: 'Raise touchlay,length. Offsets start at 0.' };
  }
  if (field.mask === 0) {
    const hint = 'The value is (bytes & mask) >> shift; check touchlay,mask and touchlay,shift.';
    yield { child, message: `no bits are left of ${name}`, hint };
  }
  if (low) yield* checkField(low, length, `the low part of ${name}`);
  if (max >= 2 ** 32) {
    yield { child, message: `${name} has more than 32 bits`, hint: 'Narrow it with touchlay,mask.' };
  }
  if (values && exceptValues) {
    const message = `${name} has both touchlay,values and touchlay,except-values`;
    yield { child, property: 'touchlay,except-values', message, hint: 'Keep one of them.' };
  }
  // Released nodes may list a value that falls below a single finger's mask.
  const fitsMask = (value: number): boolean => child === 'state' || !!low || (value & ~max) === 0;
  const impossible = (values ?? exceptValues)?.find((value) => value > max || !fitsMask(value));
  if (impossible === undefined) return;
  const list = child.endsWith('state') ? 'touching-values' : values ? 'values' : 'except-values';
  const limit = impossible > max ? `is at most ${max}` : `has only the bits 0x${max.toString(16)}`;
  yield {
    child,
    property: `touchlay,${list}`,
    message: `${name} ${limit}, so it is never ${impossible}`,
    hint: 'Give the values as they are after the mask and the shift.',
  };
}

function* checkStep(step: SetupStep, addressBytes: number): Faults {
  const { name: child, register, length, fields } = step;
  yield* checkWrite(step.write, 'touchlay,write', child);
  if (length === 0 && (register !== undefined || listFields(fields).length > 0)) {
    yield { child, message: `${child} has no touchlay,length`, hint: 'Add the number of bytes to read.' };
  }
  if (register !== undefined && addressBytes === 0) {
    const hint = 'Send a command with touchlay,write, or set touchlay,register-width.';
    yield { child, property: 'touchlay,register', message: 'this chip takes no register address', hint };
  }
  yield* checkRegister(register ?? 0, addressBytes, child);
  if (step.isHealthCheck && (register === undefined || !(fields.ready ?? fields.identity))) {
    const message = 'a health check needs touchlay,register, and a ready or identity node';
    yield { child, property: 'touchlay,health-check', message, hint: 'Add them, or remove this line.' };
  }
  for (const field of listFields(fields)) yield* checkField(field, length, field.path.replace('/', "'s "));
}

function* check(settings: NodeSettings): Faults {
  yield* checkShape(settings);
  const layout = new RegisterLayout(settings);
  const { register, addressBytes, length } = layout;
  if (addressBytes > 0 && settings.numbers['touchlay,register'] === undefined) {
    yield {
      message: 'the node has no touchlay,register',
      hint: 'Add the first register to read, or touchlay,register-width = <0> for a chip that takes no address.',
    };
  }
  yield* checkRegister(register, addressBytes);
  yield* checkFirstId(layout);
  yield* checkWrite(layout.request, 'touchlay,request');
  yield* checkWrite(layout.acknowledgement, 'touchlay,acknowledge');
  yield* checkWrite(layout.secondAcknowledgement, 'touchlay,second-acknowledge');
  if (layout.secondAcknowledgement && !layout.acknowledgement) {
    const message = 'there is a second acknowledgement, but no first';
    yield { property: 'touchlay,second-acknowledge', message, hint: 'Name it touchlay,acknowledge.' };
  }
  for (const field of layout.fields()) yield* checkField(field, length, layout.nameOf(field));
  for (const step of layout.steps) yield* checkStep(step, addressBytes);
}

export function findFault(settings: NodeSettings): SettingsFault | undefined {
  const [first] = check(settings);
  return first;
}
