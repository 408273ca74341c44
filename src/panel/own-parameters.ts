// The parameters that each set one property of the touchscreen. They work on any overlay that does not
// define the name itself.

export interface OwnParameter {
  readonly property: string;
  /** What stands for the value in its usage. A flag has none. */
  readonly value?: 'NUMBER' | 'MS' | 'SECONDS' | 'HZ' | 'TEXT' | 'NAME';
  readonly words: string;
}

function row(property: string, value: OwnParameter['value'] | 'flag', words: string): OwnParameter {
  return { property, value: value === 'flag' ? undefined : value, words };
}

export const ownParameters = {
  addr: row('reg', 'NUMBER', "the chip's I2C address"),
  poll: row('touchlay,poll', 'flag', 'poll the chip, and use no interrupt'),
  'whole-frames': row('touchlay,whole-frames', 'flag', 'read every record of each frame'),
  xohms: row('ti,x-plate-ohms', 'NUMBER', "the X plate's resistance"),
  'min-pressure': row('touchscreen-min-pressure', 'NUMBER', 'the least reading that counts as a touch'),
  source: row('touchlay,source', 'NAME', "the kernel's input device, by name or path"),
  sizex: row('touchscreen-size-x', 'NUMBER', "the chip's highest X, plus one"),
  sizey: row('touchscreen-size-y', 'NUMBER', "the chip's highest Y, plus one"),
  minx: row('touchscreen-min-x', 'NUMBER', "the chip's lowest X"),
  miny: row('touchscreen-min-y', 'NUMBER', "the chip's lowest Y"),
  fuzzx: row('touchscreen-fuzz-x', 'NUMBER', 'jitter in X to smooth away'),
  fuzzy: row('touchscreen-fuzz-y', 'NUMBER', 'jitter in Y to smooth away'),
  invx: row('touchscreen-inverted-x', 'flag', "turn the chip's X round"),
  invy: row('touchscreen-inverted-y', 'flag', "turn the chip's Y round"),
  swapxy: row('touchscreen-swapped-x-y', 'flag', 'exchange X and Y, after any inversion'),
  matrix: row('touchlay,calibration-matrix', 'TEXT', 'a calibration matrix, as libinput or xinput has it'),
  'device-name': row('touchlay,device-name', 'TEXT', "the input device's name"),
  threshold: row('touchlay,pressure-threshold', 'NUMBER', 'the least pressure that is a touch'),
  debounce: row('touchlay,debounce-ms', 'MS', 'hold back a touch this soon after a lift'),
  median: row('touchlay,median-window', 'NUMBER', 'take the median of 3, 5, 7 or 9 samples'),
  smoothing: row('touchlay,smoothing-cutoff-millihertz', 'NUMBER', 'smooth, with this cutoff in millihertz'),
  direct: row('touchlay,direct-usb', 'flag', 'speak to an i2c-tiny-usb adapter directly'),
  speed: row('touchlay,bus-speed-hz', 'HZ', "with direct, the adapter's clock"),
  idle: row('touchlay,idle-timeout-s', 'SECONDS', 'turn the backlight off after this long'),
  swallow: row('touchlay,swallow-waking-touch', 'flag', 'swallow any touch that wakes the display'),
  backlight: row('touchlay,backlight', 'NAME', 'which backlight, if there are several'),
  'long-press': row('touchlay,long-press-ms', 'MS', 'a finger that is still this long makes a right click'),
  'double-tap': row('touchlay,double-tap-ms', 'MS', 'a second tap this soon lands on the first'),
} as const;

export type OwnParameterName = keyof typeof ownParameters;

export function findOwnParameter(name: string): OwnParameter | undefined {
  return Object.hasOwn(ownParameters, name) ? ownParameters[name as OwnParameterName] : undefined;
}

export function takesText({ value }: OwnParameter): boolean {
  return value === 'TEXT' || value === 'NAME';
}

/** How `__overrides__` names the parameter's property, such as `touchscreen-size-x:0`. */
export function overrideTarget(name: OwnParameterName): string {
  const { property, value } = ownParameters[name];
  if (value === undefined) return `${property}?`;
  return takesText(ownParameters[name]) ? property : `${property}:0`;
}
