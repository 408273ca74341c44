export type PropertyType = 'flag' | 'u32' | 'u64' | 'cells' | 'string' | 'gpio' | 'phandle' | 'any';

export interface PropertyRule {
  readonly type: PropertyType;
  readonly required?: boolean;
  /** Bounds for a number, or for each cell. */
  readonly min?: number;
  readonly max?: number;
  /** The only values that a number may have. */
  readonly oneOf?: readonly number[];
  /** Valid, but touchlay does nothing with it. */
  readonly ignored?: boolean;
}

export type PropertyRules = Readonly<Record<string, PropertyRule>>;

export interface ChildRule {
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
  complete?(settings: NodeSettings, lend: (overlay: string) => NodeSettings): NodeSettings;
  /** Finds what the rules cannot say. Gives the node's or child's property at fault, and why. */
  validate?(settings: NodeSettings): SettingsFault | undefined;
}

export interface SettingsFault {
  /** A child's name, or a path such as `records/x`. */
  readonly child?: string;
  readonly property?: string;
  readonly message: string;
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

/** Keeps coordinates, and sums of them, within the input core's 32-bit values. */
const MAX_COORDINATE = 1 << 24;

const coordinate: PropertyRule = { type: 'u32', max: MAX_COORDINATE };
const unusedNumber: PropertyRule = { type: 'u32', ignored: true };

/** The properties that any touchscreen node may have, wherever its touches come from. */
const touchProperties: PropertyRules = {
  compatible: { type: 'any', required: true },
  status: { type: 'string' },
  phandle: { type: 'u32' },
  'linux,phandle': { type: 'u32' },
  '#address-cells': unusedNumber,
  '#size-cells': unusedNumber,

  'touchscreen-min-x': coordinate,
  'touchscreen-min-y': coordinate,
  'touchscreen-size-x': coordinate,
  'touchscreen-size-y': coordinate,
  'touchscreen-fuzz-x': coordinate,
  'touchscreen-fuzz-y': coordinate,
  'touchscreen-max-pressure': { ...coordinate, min: 1 },
  'touchscreen-fuzz-pressure': coordinate,
  'touchscreen-inverted-x': { type: 'flag' },
  'touchscreen-inverted-y': { type: 'flag' },
  'touchscreen-swapped-x-y': { type: 'flag' },
  'touchscreen-x-mm': { type: 'u32' },
  'touchscreen-y-mm': { type: 'u32' },
  'touchscreen-min-pressure': unusedNumber,
  'touchscreen-average-samples': unusedNumber,
  'touchscreen-x-plate-ohms': unusedNumber,
  'touchscreen-y-plate-ohms': unusedNumber,

  'touchlay,device-name': { type: 'string' },
  'touchlay,calibration-matrix': { type: 'string' },
  'touchlay,median-window': { type: 'u32', oneOf: [3, 5, 7, 9] },
  'touchlay,smoothing-cutoff-millihertz': { type: 'u32', min: 1, max: 1_000_000 },
  'touchlay,smoothing-beta': { type: 'u32', max: 10_000 },
  'touchlay,debounce-ms': { type: 'u32', max: 1000 },
  'touchlay,pressure-threshold': coordinate,
  'touchlay,idle-timeout-s': { type: 'u32', max: 86_400 },
  'touchlay,swallow-waking-touch': { type: 'flag' },
  'touchlay,backlight': { type: 'string' },
  'touchlay,long-press-ms': { type: 'u32', max: 10_000 },
  'touchlay,double-tap-ms': { type: 'u32', max: 2000 },
};

/** The properties that the node of any chip on I2C may have. */
export const commonProperties: PropertyRules = {
  ...touchProperties,
  reg: { type: 'u32', required: true, min: 0x03, max: 0x77 },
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

  'touchlay,poll': { type: 'flag' },
  'touchlay,poll-interval-ms': { type: 'u32', min: 2, max: 1000 },
  'touchlay,whole-frames': { type: 'flag' },
  'touchlay,max-read-length': { type: 'u32', min: 8, max: 8192 },
  'touchlay,direct-usb': { type: 'flag' },
  'touchlay,bus-speed-hz': { type: 'u32', min: 1000, max: 1_000_000 },
};

/** A node that stands for a kernel driver's input device. It has no bus, address or lines. */
export const evdevBinding: Binding = {
  compatibles: ['touchlay,evdev'],
  properties: { 'touchlay,source': { type: 'string' } },
};

/** All that a node of this binding may hold. */
export function propertiesOf(binding: Binding): PropertyRules {
  return { ...(binding === evdevBinding ? touchProperties : commonProperties), ...binding.properties };
}
