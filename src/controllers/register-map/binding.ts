// The properties and child nodes that describe a register-map chip, and the checks of such a description.
// docs/reference/register-map.md gives their meaning.
import type {
  Binding,
  ChildRule,
  NodeSettings,
  PropertyRule,
  PropertyRules,
  SettingsFault,
} from '../../panel/binding.js';
import { MAX_CONTACTS } from '../../touch/scan.js';
import type { Driver } from '../controller.js';
import {
  afterNames,
  type Field,
  listFields,
  partNames,
  RANGE_FIELDS,
  RECORD_FIELDS,
  RegisterLayout,
  type SetupStep,
  stepNames,
  valueNames,
} from './layout.js';

/** A bundled chip's entry in the catalogue: what is needed to match a node or probe a bus, without its overlay. */
export interface DescribedChip extends Omit<Driver, 'properties' | 'create' | 'recognize'> {
  /** The vendor's properties that the description uses, and those that it leaves aside. */
  readonly uses?: readonly string[];
  readonly ignores?: readonly string[];
  /** Its overlay's parameter `chip` chooses among the compatibles. */
  readonly hasModels?: boolean;
  readonly recognition?: { readonly pointer: readonly number[]; readonly identity: Partial<NodeSettings> };
}

const MAX_LENGTH = 256;

const flag: PropertyRule = { type: 'flag' };
const waitMs: PropertyRule = { type: 'u32', max: 2000 };
const bytes: PropertyRule = { type: 'cells', max: 0xff };
/** Not `required`, since the chip may state its size. `checkSizes` decides. */
const size: PropertyRule = { type: 'u32', max: 1 << 24 };
/** Any node gets a phandle if it has a label. */
const labelled: PropertyRules = { phandle: { type: 'u32' } };

const register: PropertyRule = { type: 'u32', max: 0xffff };
const length: PropertyRule = { type: 'u32', min: 1, max: MAX_LENGTH };
const read: PropertyRules = { 'touchlay,register': register, 'touchlay,length': length };

const bits: PropertyRules = {
  ...labelled,
  'touchlay,offset': { type: 'u32', required: true },
  'touchlay,width': { type: 'u32', min: 1, max: 4 },
  'touchlay,mask': { type: 'u32' },
  'touchlay,shift': { type: 'u32', max: 31 },
  'little-endian': flag,
  'touchlay,record-bits': { type: 'cells', max: 8 * MAX_LENGTH },
};

const each = (names: readonly string[], rule: ChildRule): Record<string, ChildRule> =>
  Object.fromEntries(names.map((name) => [name, rule]));

function field(properties: PropertyRules = {}, children: ChildRule['children'] = {}): ChildRule {
  return { properties: { ...bits, ...properties }, children: { low: { properties: bits }, ...children } };
}

const number = field();
/** A field that says yes or no. */
const condition = field({
  'touchlay,values': { type: 'cells' },
  'touchlay,except-values': { type: 'cells' },
});

/** One finger's fields: the node's own children, or those of `records`. */
const contact = {
  state: field({ 'touchlay,touching-values': { type: 'cells' } }),
  x: number,
  y: number,
  pressure: number,
  z1: number,
  z2: number,
};

const records: ChildRule = {
  properties: {
    ...labelled,
    'touchlay,offsets': { type: 'cells', required: true },
    'touchlay,contacts': { type: 'u32', min: 1, max: 255 },
    'touchlay,first-id': { type: 'u32' },
    'touchlay,anonymous': flag,
    'touchlay,tracking-ids': flag,
    'touchlay,lifts-last': flag,
  },
  children: { ...contact, kind: condition, id: number, size: number },
};

const value = field({
  'touchlay,property': { type: 'string', required: true },
  'touchlay,minus': { type: 'u32' },
  'touchlay,drop-bits': { type: 'u32', max: 31 },
});

const part: ChildRule = {
  properties: {
    ...labelled,
    ...read,
    'touchlay,length': { ...length, required: true },
    'touchlay,request': bytes,
  },
};

const checksum = field(
  {
    'touchlay,offset': { type: 'u32' },
    'touchlay,first': { type: 'u32' },
    'touchlay,length': length,
    'touchlay,seed': { type: 'u32', max: 0xffff },
    'touchlay,rotates': flag,
  },
  { enabled: field({ 'touchlay,register': { ...register, required: true } }) },
);

const step: ChildRule = {
  properties: {
    ...labelled,
    ...read,
    'touchlay,line': { type: 'string' },
    'touchlay,level': { type: 'u32', max: 1 },
    'touchlay,firmware-folder': { type: 'string' },
    'touchlay,write': bytes,
    'touchlay,keep-mask': { type: 'u32', max: 0xff },
    'touchlay,wait-ms': waitMs,
    'touchlay,health-check': flag,
  },
  children: {
    ready: condition,
    identity: condition,
    contacts: number,
    ...each(RANGE_FIELDS, number),
    ...each(valueNames, value),
  },
};

/** What follows from a bundled compatible, so that even a node with fields of its own borrows it. */
const implied: PropertyRules = {
  'touchlay,name': { type: 'string' },
  'touchlay,default-size': { type: 'cells', min: 2, max: 1 << 24 },
  'touchlay,min-size': { type: 'u32', max: 0xff },
  'touchlay,further-packets': flag,
};
const impliedChildren: Record<string, ChildRule> = {
  checksum,
  'reset-request': condition,
  recognition: {
    properties: { ...labelled, ...read, 'touchlay,warns': flag },
    children: { identity: condition },
  },
};

/** All that a node with no fields of its own borrows. */
const described: PropertyRules = {
  ...implied,
  ...read,
  'touchlay,changes': flag,
  'touchlay,silence-ms': { type: 'u32', min: 10, max: 1000 },
  'touchlay,held-while-touched': flag,
  'touchlay,repeated-start': flag,
  'touchlay,retries': { type: 'u32', max: 20 },
  'touchlay,default-fuzz': { type: 'cells', max: 0xffff },
  'touchscreen-min-pressure': { type: 'u32' },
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
    'touchlay,whole-frames': flag,
    'touchscreen-size-x': size,
    'touchscreen-size-y': size,
    'touchscreen-x-plate-ohms': { type: 'u32', min: 1 },
    'firmware-name': { type: 'string' },
  },
  children: {
    ...contact,
    ready: condition,
    valid: condition,
    'valid-2': condition,
    count: number,
    length: number,
    queue: field({ 'touchlay,stride': { type: 'u32', min: 1, required: true } }, { valid: condition }),
    records,
    ...impliedChildren,
    ...each(partNames, part),
    ...each(afterNames, { properties: { ...labelled, 'touchlay,write': { ...bytes, required: true } } }),
    ...each(stepNames, step),
  },
};

/**
 * Completes a node from the bundled overlay of its compatible. The node's own properties win, and if it has
 * children of its own it gets only the `implied` ones.
 */
export function borrowDescription(own: NodeSettings, lent: NodeSettings): NodeSettings {
  const isBare = Object.keys(own.children).length === 0;
  const borrow = <Value>(
    values: Readonly<Record<string, Value>>,
    names: object = isBare ? described : implied,
  ) => Object.fromEntries(Object.entries(values).filter(([name]) => name in names));
  // A node's own acknowledgement replaces both of the bundled ones.
  const { 'touchlay,second-acknowledge': _, ...withoutSecond } = lent.cells;
  return {
    numbers: { ...borrow(lent.numbers), ...own.numbers },
    cells: { ...borrow(own.cells['touchlay,acknowledge'] ? withoutSecond : lent.cells), ...own.cells },
    strings: { ...borrow(lent.strings), ...own.strings },
    flags: { ...borrow(lent.flags), ...own.flags },
    children: isBare ? lent.children : { ...borrow(lent.children, impliedChildren), ...own.children },
  };
}

/** What the rules cannot express. Only the first fault is taken, so a check may rely on those before it. */
type Faults = Generator<SettingsFault, void>;

function missing(child: string | undefined, name: string): SettingsFault {
  return {
    child,
    message: `${child ?? 'the touchscreen'} has no node named ${name}`,
    hint: `Add ${name} { touchlay,offset = <BYTE>; }; after the properties.`,
  };
}

function* checkCount(
  node: NodeSettings,
  property: string,
  count: number,
  what: string,
  child?: string,
): Faults {
  if ((node.cells[property]?.length ?? count) === count) return;
  yield { child, property, message: `${property} must be ${count} numbers`, hint: `Give ${what}.` };
}

function* checkSizes(settings: NodeSettings): Faults {
  const { numbers, cells, children } = settings;
  yield* checkCount(settings, 'touchlay,default-size', 2, 'X and Y');
  yield* checkCount(settings, 'touchlay,default-fuzz', 3, 'X, Y and pressure');
  if (cells['touchlay,default-size']) return;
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

function* checkTable({ numbers, children }: NodeSettings, table: NodeSettings): Faults {
  const child = 'records';
  for (const name of RECORD_FIELDS.filter((name) => children[name])) {
    yield { child: name, message: `${name} is outside records`, hint: 'Move it into the records node.' };
  }
  for (const name of ['x', 'y']) if (!table.children[name]) yield missing(child, name);
  const hasThreshold = table.children.pressure && numbers['touchscreen-min-pressure'];
  if (!table.children.state && !children.count && !hasThreshold) {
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
  for (const [name, field] of Object.entries(table.children)) {
    const path = `records/${name}`;
    yield* checkCount(field, 'touchlay,record-bits', offsets.length, 'one for each record', path);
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
  const { z1, z2 } = (children.records ?? settings).children;
  if (!z1 !== !z2) yield missing(children.records && 'records', z1 ? 'z2' : 'z1');
  if (children.length && (!children['part-1'] || children['part-2'])) {
    const hint = 'Add part-1, and no other part.';
    yield { child: 'length', message: 'length must be that of the only further part', hint };
  }
  if (children.records) return yield* checkTable(settings, children.records);
  // A chip that ends a touch by falling silent reports only fingers that are down, and so has no state.
  const needed = numbers['touchlay,silence-ms'] ? ['ready', 'x', 'y'] : ['state', 'x', 'y'];
  for (const name of needed) if (!children[name]) yield missing(undefined, name);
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
  // Earlier releases let a single finger's state list values outside its mask, and such nodes must still load.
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

function* checkRead(register: number | undefined, addressBytes: number, child: string): Faults {
  if (register !== undefined && addressBytes === 0) {
    const hint = 'Send a command with touchlay,write, or set touchlay,register-width.';
    yield { child, property: 'touchlay,register', message: 'this chip takes no register address', hint };
  }
  yield* checkRegister(register ?? 0, addressBytes, child);
}

function* checkStep(step: SetupStep, addressBytes: number): Faults {
  const { name: child, register, length, fields } = step;
  yield* checkWrite(step.write, 'touchlay,write', child);
  if (length === 0 && (register !== undefined || listFields(fields).length > 0)) {
    yield { child, message: `${child} has no touchlay,length`, hint: 'Add the number of bytes to read.' };
  }
  yield* checkRead(register, addressBytes, child);
  if (step.keepMask && (step.write?.length ?? 0) < 2) {
    const hint = "Write a register's address and one byte.";
    yield { child, property: 'touchlay,keep-mask', message: 'only bits of one register can be kept', hint };
  }
  for (const field of step.values) if (step.write) yield* checkField(field, step.write.length, field.path);
  if (step.isHealthCheck && (register === undefined || !(fields.ready ?? fields.identity))) {
    const message = 'a health check needs touchlay,register, and a ready or identity node';
    yield { child, property: 'touchlay,health-check', message, hint: 'Add them, or remove this line.' };
  }
  for (const field of listFields(fields)) yield* checkField(field, length, field.path.replace('/', "'s "));
}

function* check(settings: NodeSettings): Faults {
  yield* checkShape(settings);
  const layout = new RegisterLayout(settings);
  const { register, addressBytes, totalLength, checksum, queue, recognition } = layout;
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
  for (const field of layout.fields()) yield* checkField(field, totalLength, layout.nameOf(field));
  if (queue?.valid) yield* checkField(queue.valid, totalLength, 'queue/valid');
  for (const step of layout.steps.concat(recognition ?? [])) yield* checkStep(step, addressBytes);
  for (const part of layout.parts) yield* checkRead(part.register, addressBytes, part.name);
  if (checksum?.enabled) {
    const { register, field } = checksum.enabled;
    yield* checkRead(register, addressBytes, field.path);
    yield* checkField(field, field.end, field.path);
  }
  if (
    checksum &&
    (checksum.first + (checksum.length ?? 1) > totalLength || (!checksum.field && layout.parts[0]))
  ) {
    const hint =
      'Check its touchlay,first and touchlay,length. In a frame of several parts, give its offset.';
    yield { child: 'checksum', message: 'the checksum does not lie within the frame', hint };
  }
}

export function findFault(settings: NodeSettings): SettingsFault | undefined {
  const [first] = check(settings);
  return first;
}
