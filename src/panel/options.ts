// Every option, one row each. From its row an option gets its rules, its place in the settings, its words in
// check and its help. "npm run options" copies the rows to the manual, the man page and common.dtsi.
import type {
  AxisSettings,
  ScreenEdge,
  SmoothingSettings,
  TouchSettings,
  WakeSettings,
} from '../touch/settings.js';

/** Each unit's name, and what stands for a value of it in a usage. */
export const units = {
  ms: { name: 'milliseconds', placeholder: 'MS' },
  s: { name: 'seconds', placeholder: 'SECONDS' },
  Hz: { name: 'hertz', placeholder: 'HZ' },
  mHz: { name: 'millihertz', placeholder: 'MILLIHERTZ' },
  degrees: { name: 'degrees', placeholder: 'DEGREES' },
  '%': { name: 'percent', placeholder: 'PERCENT' },
} as const;

export type Unit = keyof typeof units;

/**
 * Without `chip` or `evdev` the option does not exist. With `driver`, the chip's binding has its rule.
 * Without one of the others it is accepted with a warning: see option-warnings.ts.
 */
export type Need = 'chip' | 'evdev' | 'driver' | 'pressure' | 'size' | 'direct' | 'idle' | 'smoothing';

/** A `filter` can hide, hold back or move a touch. An `effect` swallows one, clicks, or changes the display. */
export type Kind = 'filter' | 'effect';

type Field =
  | keyof TouchSettings
  | `${'x' | 'y'}.${keyof AxisSettings}`
  | `smoothing.${keyof SmoothingSettings}`
  | `swipes.${ScreenEdge}`
  | `wake.${keyof WakeSettings}`;

export interface Option {
  /** It works on any overlay that does not define the name itself. A few options are properties only. */
  readonly parameter?: string;
  readonly property: string;
  /** A parameter cannot write a list of `cells`, so such a property may also hold its numbers as text. */
  readonly type: 'flag' | 'u32' | 'cells' | 'string';
  readonly unit?: Unit;
  readonly min?: number;
  readonly max?: number;
  readonly oneOf?: readonly number[];
  /** 0 is allowed whatever the limits, and is the same as no value. */
  readonly zeroIsOff?: boolean;
  readonly needs?: readonly Need[];
  /** Commands turn options off by their kind: see without.ts. */
  readonly kind?: Kind;
  /** It says what the user likes, and not what the panel needs, so `setup` keeps it for another panel. */
  readonly isPreference?: boolean;
  /** What it fills in `TouchSettings`, where times are in milliseconds and frequencies in hertz. */
  readonly field?: Field;
  /** A sensible value, as it is typed. A flag has none. */
  readonly example?: string;
  readonly sentence: string;
  /** How check shows it when it is set, with {} for the value. The default is its name, value and unit. */
  readonly shown?: string;
}

/** Keeps coordinates, and sums of them, within the input core's 32-bit values. */
export const MAX_COORDINATE = 1 << 24;

const coordinate = { type: 'u32', max: MAX_COORDINATE } as const;

const ofKind = (kind: Kind, rows: Option[]): Option[] => rows.map((row) => ({ ...row, kind }));

const swipe = (edge: ScreenEdge, example: string, sentence: string): Option => ({
  parameter: `swipe-${edge}`,
  property: `touchlay,swipe-${edge}-keys`,
  type: 'string',
  isPreference: true,
  field: `swipes.${edge}`,
  shown: `{} at a swipe from the ${edge}`,
  example,
  sentence,
});

// biome-ignore format: a table; each row gives its names and limits, then its place, then its words
export const optionGroups = {
  Source: [
    { parameter: 'source', property: 'touchlay,source', type: 'string', needs: ['evdev'], example: 'Goodix',
      sentence: "The kernel's input device, by name or path. Give it for one of several, or an absolute mouse." },
    { parameter: 'addr', property: 'reg', type: 'u32', min: 0x03, max: 0x77, needs: ['chip'], example: '0x38',
      sentence: "The chip's I2C address." },
    { parameter: 'poll', property: 'touchlay,poll', type: 'flag', needs: ['chip'],
      sentence: 'Poll the chip, and use no interrupt.' },
    { property: 'touchlay,poll-interval-ms', type: 'u32', unit: 'ms', min: 2, max: 1000, needs: ['chip'],
      example: '10', sentence: 'The time between polls. The default is 17.' },
    { parameter: 'whole-frames', property: 'touchlay,whole-frames', type: 'flag', needs: ['chip', 'driver'],
      sentence: 'Read every record of each frame, for a FocalTech, Goodix or register-map chip that miscounts.' },
    { property: 'touchlay,max-read-length', type: 'u32', min: 8, max: 8192, needs: ['chip'], example: '32',
      sentence: "Split reads of more bytes than this. The known adapters' limits apply without it." },
    { parameter: 'direct', property: 'touchlay,direct-usb', type: 'flag', needs: ['chip'],
      sentence: 'Speak to an i2c-tiny-usb adapter directly, which is sooner. The panel must be alone on it.' },
    { parameter: 'speed', property: 'touchlay,bus-speed-hz', type: 'u32', unit: 'Hz', min: 1000, max: 1_000_000,
      needs: ['chip', 'direct'], example: '100000', sentence: "With direct, the adapter's clock." },
    { parameter: 'xohms', property: 'ti,x-plate-ohms', type: 'u32', needs: ['chip', 'driver'], example: '300',
      sentence: "On a TSC2007 or TSC2004, the X plate's resistance." },
    { parameter: 'config', property: 'goodix,config-name', type: 'string', needs: ['chip', 'driver'], example: 'panel.bin',
      sentence: "A Goodix's configuration, in /lib/firmware/goodix." },
    { parameter: 'firmware', property: 'firmware-name', type: 'string', needs: ['chip', 'driver'], example: 'panel.fw',
      sentence: "A Silead's firmware, in /lib/firmware/silead." },
    { parameter: 'descriptor', property: 'touchlay,report-descriptor', type: 'string', needs: ['chip', 'driver'],
      example: '050d0904a10109421500250175089501810205010930093126ff0f751095028102c0',
      sentence: "A HID chip's report descriptor in hex, for an adapter that cannot read it." },
    { parameter: 'min-pressure', property: 'touchscreen-min-pressure', type: 'u32', needs: ['driver'],
      example: '80', sentence: 'On an NS2009 or a register-map chip, the least reading that is a touch.' },
    { parameter: 'device-name', property: 'touchlay,device-name', type: 'string', field: 'deviceName',
      isPreference: true, example: 'Left',
      sentence: "The input device's name, in place of the kernel driver's." },
  ],
  Axes: [
    { parameter: 'sizex', property: 'touchscreen-size-x', ...coordinate, field: 'x.size', example: '800',
      sentence: "The width in the chip's units, as 800 for X from 0 to 799." },
    { parameter: 'sizey', property: 'touchscreen-size-y', ...coordinate, field: 'y.size', example: '480',
      sentence: "The height, in the same way." },
    { parameter: 'minx', property: 'touchscreen-min-x', ...coordinate, field: 'x.min', example: '10',
      sentence: "The chip's lowest X." },
    { parameter: 'miny', property: 'touchscreen-min-y', ...coordinate, field: 'y.min', example: '10',
      sentence: "The chip's lowest Y." },
    { parameter: 'fuzzx', property: 'touchscreen-fuzz-x', ...coordinate, field: 'x.fuzz', example: '4',
      sentence: 'Jitter in X to smooth away.' },
    { parameter: 'fuzzy', property: 'touchscreen-fuzz-y', ...coordinate, field: 'y.fuzz', example: '4',
      sentence: 'Jitter in Y to smooth away.' },
    { parameter: 'invx', property: 'touchscreen-inverted-x', type: 'flag', field: 'x.inverted',
      sentence: "Turn the chip's X round." },
    { parameter: 'invy', property: 'touchscreen-inverted-y', type: 'flag', field: 'y.inverted',
      sentence: "Turn the chip's Y round." },
    { parameter: 'swapxy', property: 'touchscreen-swapped-x-y', type: 'flag', field: 'swapped',
      sentence: 'Exchange X and Y, after any inversion.' },
    { parameter: 'matrix', property: 'touchlay,calibration-matrix', type: 'string', field: 'matrix',
      example: '0 1 0 -1 0 1', sentence: 'A calibration matrix, as libinput or xinput has it.' },
    { parameter: 'rotate', property: 'touchlay,rotation', type: 'u32', unit: 'degrees', oneOf: [90, 180, 270],
      zeroIsOff: true, field: 'rotation', example: '90',
      sentence: 'Turn the touches clockwise, after all the above. As in libinput, 90 is the matrix 0 -1 1 1 0 0.' },
  ],
  Filters: ofKind('filter', [
    { parameter: 'threshold', property: 'touchlay,pressure-threshold', ...coordinate, needs: ['pressure'],
      field: 'pressureThreshold', example: '5', shown: 'pressure threshold {}',
      sentence: 'On a panel that reports pressure, the least that is a touch.' },
    { parameter: 'max-pressure', property: 'touchlay,pressure-limit', ...coordinate, needs: ['pressure'],
      zeroIsOff: true, field: 'pressureLimit', example: '1000', shown: 'pressure limit {}',
      sentence: 'Where pressure is a resistance, and so high for a light touch, the most that is a touch.' },
    { parameter: 'max-size', property: 'touchlay,max-contact-size', ...coordinate, needs: ['size'],
      zeroIsOff: true, field: 'maxContactSize', example: '30', shown: 'contact size limited to {}',
      sentence: 'Drop a contact until it lifts, once its touch major is above this or its driver calls it a palm.' },
    { parameter: 'debounce', property: 'touchlay,debounce-ms', type: 'u32', unit: 'ms', max: 1000,
      field: 'debounceMs', example: '30',
      sentence: 'Hold back a touch this soon after a lift. A bounce vanishes, and a real press comes late.' },
    { parameter: 'bridge', property: 'touchlay,bridge-ms', type: 'u32', unit: 'ms', max: 1000,
      zeroIsOff: true, field: 'bridgeMs', example: '40',
      sentence: 'Hold back a lift this long. A contact that returns nearby goes on as the same touch.' },
    { parameter: 'settle', property: 'touchlay,settle-ms', type: 'u32', unit: 'ms', max: 1000,
      zeroIsOff: true, field: 'settleMs', example: '20',
      sentence: 'Hold back a new contact this long. If it ends meanwhile, it never happened.' },
    { parameter: 'mask', property: 'touchlay,mask', type: 'cells', unit: '%', max: 100,
      field: 'masks', example: '90 0 100 5',
      sentence: 'Drop a contact that begins in one of these rectangles of the screen. A stroke may pass through.' },
    { parameter: 'fingers', property: 'touchlay,max-fingers', type: 'u32', max: 64,
      zeroIsOff: true, isPreference: true, field: 'maxFingers', example: '1', shown: 'fingers limited to {}',
      sentence: 'Take this many contacts at once, and drop further ones until they lift.' },
    { parameter: 'max-hold', property: 'touchlay,max-hold-s', type: 'u32', unit: 's', max: 3600,
      zeroIsOff: true, isPreference: true, field: 'maxHoldMs', example: '30',
      sentence: 'Lift a contact that has not moved for this long, and ignore it until it moves or ends.' },
    { parameter: 'median', property: 'touchlay,median-window', type: 'u32', oneOf: [3, 5, 7, 9],
      zeroIsOff: true, field: 'medianWindow', example: '5', shown: 'median of {}',
      sentence: 'Take the median of this many samples, against spikes.' },
    { parameter: 'smoothing', property: 'touchlay,smoothing-cutoff-millihertz', type: 'u32', unit: 'mHz',
      min: 1, max: 1_000_000, zeroIsOff: true, field: 'smoothing.minCutoffHz', example: '1000',
      sentence: 'Smooth with the One Euro filter, from this cutoff at rest. Try 1000; lower is steadier.' },
    { property: 'touchlay,smoothing-beta', type: 'u32', max: 10_000, needs: ['smoothing'],
      field: 'smoothing.beta', example: '40', shown: 'with beta {}',
      sentence: 'Hertz added to that cutoff for each panel length a second. The default is 20; more lags less.' },
  ]),
  Waking: ofKind('effect', [
    { parameter: 'idle', property: 'touchlay,idle-timeout-s', type: 'u32', unit: 's', max: 86_400,
      zeroIsOff: true, isPreference: true, field: 'wake.idleMs', example: '300',
      shown: 'the backlight goes off after {} s and the waking touch is swallowed',
      sentence: 'Turn the backlight off after this long, and swallow the touch that turns it on again.' },
    { parameter: 'dim', property: 'touchlay,idle-level-percent', type: 'u32', unit: '%', min: 1, max: 99,
      needs: ['idle'], zeroIsOff: true, isPreference: true, field: 'wake.dimPercent', example: '30',
      shown: 'but only dimmed, to {}%',
      sentence: 'With idle, leave the light at this share of its level. The first touch only brightens it.' },
    { parameter: 'swallow', property: 'touchlay,swallow-waking-touch', type: 'flag',
      isPreference: true, field: 'wake.swallows', shown: 'any waking touch is swallowed',
      sentence: 'Swallow the touch that wakes the display, whatever darkened it.' },
    { parameter: 'backlight', property: 'touchlay,backlight', type: 'string',
      isPreference: true, field: 'backlight', example: 'rpi_backlight', shown: 'with the backlight {}',
      sentence: 'Which backlight, if there are several.' },
  ]),
  Gestures: ofKind('effect', [
    { parameter: 'long-press', property: 'touchlay,long-press-ms', type: 'u32', unit: 'ms', max: 10_000,
      zeroIsOff: true, isPreference: true, field: 'longPressMs', example: '600',
      shown: 'a right click after {} ms',
      sentence: 'A finger that is still for this long makes a right click.' },
    { parameter: 'double-tap', property: 'touchlay,double-tap-ms', type: 'u32', unit: 'ms', max: 2000,
      zeroIsOff: true, isPreference: true, field: 'doubleTapMs', example: '300',
      shown: 'a double tap within {} ms',
      sentence: 'A second tap this soon, and near, lands exactly on the first.' },
    swipe('left', 'KEY_LEFTALT+KEY_LEFT', "Press these keys at a swipe from the left edge. With event, only tell scripts."),
    swipe('right', 'KEY_LEFTALT+KEY_RIGHT', 'The same from the right.'),
    swipe('top', 'event', 'The same from the top.'),
    swipe('bottom', 'KEY_HOMEPAGE', 'The same from the bottom.'),
  ]),
} satisfies Record<string, Option[]>;

export const options: readonly Option[] = Object.values<Option[]>(optionGroups).flat();

export function findOption(parameter: string): Option | undefined {
  return options.find((option) => option.parameter === parameter);
}

/** How to write it, such as `debounce=MS`. */
export function usageOf({ parameter, type, unit, field }: Option): string {
  if (type === 'flag') return parameter!;
  if (field === 'masks') return `${parameter}="LEFT TOP RIGHT BOTTOM ..."`;
  if (field?.startsWith('swipes.')) return `${parameter}=KEYS`;
  return `${parameter}=${unit ? units[unit].placeholder : type === 'u32' ? 'NUMBER' : 'TEXT'}`;
}

/** How `__overrides__` names the parameter's property, such as `touchscreen-size-x:0`. */
export function overrideTarget(parameter: string): string {
  const { property, type } = findOption(parameter)!;
  return property + (type === 'flag' ? '?' : type === 'u32' ? ':0' : '');
}

/** The usage and the sentence of each of touchlay's parameters, or of some. */
export function describeParameters(names?: readonly string[]): [usage: string, sentence: string][] {
  return options
    .filter(({ parameter }) => parameter && (names?.includes(parameter) ?? true))
    .map((option) => [usageOf(option), option.sentence]);
}
