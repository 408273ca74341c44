import type { Message } from '../errors.js';
import { MAX_COORDINATE, type Option, options, type Unit } from './options.js';

export type PropertyType = 'flag' | 'u32' | 'u64' | 'cells' | 'bytes' | 'string' | 'gpio' | 'phandle' | 'any';

export interface PropertyRule {
  readonly type: PropertyType;
  readonly required?: boolean;
  /** Bounds for a number, or for each cell. */
  readonly min?: number;
  readonly max?: number;
  /** The only values that a number may have. */
  readonly oneOf?: readonly number[];
  /** @internal */
  readonly zeroIsOff?: boolean;
  /** @internal */
  readonly unit?: Unit;
  /** @internal For a vendor's name of a line: the usual name, and the polarity, which such nodes often have wrong. */
  readonly standsFor?: { readonly name: string; readonly activeLow: boolean };
  /** Valid, but touchlay does nothing with it. */
  readonly ignored?: boolean;
}

export type PropertyRules = Readonly<Record<string, PropertyRule>>;

export interface ChildRule {
  /** @deprecated It is not checked. A binding's `validate` says which children it needs. */
  readonly required?: boolean;
  readonly properties: PropertyRules;
  readonly children?: Readonly<Record<string, ChildRule>>;
}

/** What a chip family's node may hold, beside the properties that all touchscreens share. */
export interface Binding {
  readonly compatibles: readonly string[];
  readonly properties: PropertyRules;
  readonly children?: Readonly<Record<string, ChildRule>>;
  /** Adds what the node leaves to a bundled overlay, whose settings `lend` gives. */
  complete?(
    settings: NodeSettings,
    lend: (overlay: string, parameters?: readonly string[]) => NodeSettings,
    compatible?: string,
  ): NodeSettings;
  /** Finds what the rules cannot say. Gives the node's or child's property at fault, and why. */
  validate?(settings: NodeSettings): SettingsFault | undefined;
}

export interface SettingsFault extends Message {
  /** A child's name, or a path such as `records/x`. */
  readonly child?: string;
  readonly property?: string;
  readonly hint: string;
}

/** A node's properties, decoded by their rules. A flag is true if present. */
export interface NodeSettings {
  readonly numbers: Readonly<Record<string, number>>;
  readonly cells: Readonly<Record<string, readonly number[]>>;
  readonly strings: Readonly<Record<string, string>>;
  readonly flags: Readonly<Record<string, boolean>>;
  readonly children: Readonly<Record<string, NodeSettings>>;
}

/** @internal The rule for a line by a vendor's name. */
export function vendorLine(name: string, activeLow: boolean): PropertyRule {
  return { type: 'gpio', standsFor: { name, activeLow } };
}

/** @internal With the size that a vendor's properties give, unless the usual ones do. */
export function withSize(settings: NodeSettings, x: number | undefined, y: number | undefined): NodeSettings {
  if (!x || !y) return settings;
  return { ...settings, numbers: { 'touchscreen-size-x': x, 'touchscreen-size-y': y, ...settings.numbers } };
}

export function optionValue(
  { numbers, cells, strings, flags }: NodeSettings,
  { property }: Option,
): number | string | boolean | undefined {
  return numbers[property] ?? cells[property]?.join(' ') ?? strings[property] ?? flags[property];
}

/** The rules of the options that only this source has, or else of those that both have. */
function optionRules(source?: 'chip' | 'evdev'): PropertyRules {
  const rows = options.filter(
    ({ needs = [] }) => !needs.includes('driver') && needs.find((need) => /chip|evdev/.test(need)) === source,
  );
  return Object.fromEntries(rows.map((option) => [option.property, option]));
}

/** The child that any touchscreen may have, with the keys that are printed on its glass. keys.ts reads it. */
export const TOUCH_OVERLAY = 'touch-overlay';

const unusedNumber: PropertyRule = { type: 'u32', ignored: true };

/** The properties that any touchscreen node may have, wherever its touches come from. */
const touchProperties: PropertyRules = {
  compatible: { type: 'any', required: true },
  status: { type: 'string' },
  phandle: { type: 'u32' },
  'linux,phandle': { type: 'u32' },
  '#address-cells': unusedNumber,
  '#size-cells': unusedNumber,

  'touchscreen-max-pressure': { type: 'u32', min: 1, max: MAX_COORDINATE },
  'touchscreen-fuzz-pressure': { type: 'u32', max: MAX_COORDINATE },
  'touchscreen-x-mm': { type: 'u32' },
  'touchscreen-y-mm': { type: 'u32' },
  'touchscreen-min-pressure': unusedNumber,
  'touchscreen-average-samples': unusedNumber,
  'touchscreen-x-plate-ohms': unusedNumber,
  'touchscreen-y-plate-ohms': unusedNumber,
  ...optionRules(),
};

/** The properties that the node of any chip on I2C may have. */
export const commonProperties: PropertyRules = {
  ...touchProperties,
  ...optionRules('chip'),
  reg: { ...optionRules('chip').reg!, required: true },
  'interrupt-parent': { type: 'phandle' },
  interrupts: { type: 'cells' },
  'interrupts-extended': { type: 'cells' },
  'interrupt-names': { type: 'any', ignored: true },
  'irq-gpios': { type: 'gpio' },
  'interrupt-gpios': { type: 'gpio' },
  'pinctrl-names': { type: 'any' },
  'pinctrl-0': { type: 'cells' },
  'wakeup-source': { type: 'flag', ignored: true },
  panel: { type: 'phandle', ignored: true },
  'touchlay,whole-frames': { type: 'flag', ignored: true },
};

/** A node that stands for a kernel driver's input device. It has no bus, address or lines. */
export const evdevBinding: Binding = { compatibles: ['touchlay,evdev'], properties: optionRules('evdev') };

/** All that a node of this binding may hold. */
export function propertiesOf(binding: Binding): PropertyRules {
  return { ...(binding === evdevBinding ? touchProperties : commonProperties), ...binding.properties };
}
