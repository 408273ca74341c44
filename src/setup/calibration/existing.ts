// Calibrations that other software holds: libinput's udev rules, X11's options, and tslib's pointercal.
import { basename } from 'node:path';
import type { Sysfs } from '../../linux/system/sysfs.js';
import { formatUsbId } from '../../linux/usb/devices.js';
import { Geometry, type Point } from '../../touch/geometry.js';
import type { ChipProfile, Matrix, TouchSettings } from '../../touch/settings.js';
import type { Machine } from '../context.js';
import type { Device } from '../desktop/desktop.js';
import { IDENTITY, turns } from '../desktop/layout.js';
import { type Outcome, warn } from '../outcome.js';
import { calibrationOf, compose, type Fit, fitMapping, locate, transform } from './fit.js';

/** In each list, a file hides those of its name in the later folders. */
const UDEV_FOLDERS = ['/etc', '/run', '/usr/local/lib', '/usr/lib', '/lib'].map(
  (base) => `${base}/udev/rules.d`,
);
const XORG_FOLDERS = ['/etc/X11/xorg.conf.d', '/usr/share/X11/xorg.conf.d'];
const XORG_FILE = '/etc/X11/xorg.conf';
/** In screens. A chip that does not know its size may use only a small part of its range. */
const MAX_SHIFT = 200;
const MAX_ERROR = 0.01;
const POINTERCAL = '/etc/pointercal';
const MATRIX = 'ENV{LIBINPUT_CALIBRATION_MATRIX}';
/** What only a device on a bus has. Ours is virtual. */
const BUS_KEYS =
  /^(DRIVERS?|ATTRS\{(idVendor|idProduct|product|manufacturer|serial)\}|ENV\{ID_(VENDOR|MODEL|PATH|SERIAL|BUS|USB).*\})$/;

/** An input device, as far as it is known. Only the kernel's own has a `path`. */
type Subject = Partial<Device>;

interface Entry {
  readonly place: string;
  /** Who applies what, such as `libinput apply the matrix "..."`. */
  readonly effect: string;
  /** How to be rid of it. */
  readonly removal: string;
  matches(device: Subject): boolean;
  /** From shares of a device's axes to shares of the screen. It holds NaN where that cannot be told. */
  matrixFor(axes: Pick<Geometry, 'x' | 'y'>): Matrix;
}

export interface ExistingCalibration extends Entry {
  /** It matches the kernel's device, but not touchlay's copy. Otherwise it comes on top of touchlay's own. */
  readonly isLost: boolean;
}

function readFolders(
  sysfs: Sysfs,
  folders: readonly string[],
  suffix: string,
): { path: string; text: string }[] {
  const paths = new Map<string, string>();
  for (const folder of folders) {
    for (const name of sysfs.list(folder))
      if (name.endsWith(suffix) && !paths.has(name)) paths.set(name, `${folder}/${name}`);
  }
  return [...paths.values()].map((path) => ({ path, text: sysfs.text(path) ?? '' }));
}

/** udev's patterns: `*`, `?`, `[...]`, and alternatives between bars. */
function matchesGlob(pattern: string, text: string): boolean {
  const source = pattern.replace(/\[!?[\w-]+\]|\*+|[^\w|]/g, (part) => {
    if (part.startsWith('*')) return '.*';
    if (part.length > 1) return part.replace('!', '^');
    return part === '?' ? '.' : `\\${part}`;
  });
  try {
    return new RegExp(`^(${source})$`).test(text);
  } catch {
    return false;
  }
}

function parseNumbers(text: string): number[] {
  return text
    .trim()
    .split(/[\s,]+/)
    .map(Number);
}

function parseMatrix(text: string | undefined): Matrix {
  const numbers = text === undefined ? IDENTITY : parseNumbers(text);
  return IDENTITY.map((_, at) => numbers[at] ?? Number.NaN) as readonly number[] as Matrix;
}

function isIdentity(matrix: Matrix): boolean {
  return matrix.every((value, at) => value === IDENTITY[at]);
}

/** A condition that cannot be judged here counts as met. */
function meetsCondition(
  sysfs: Sysfs,
  device: Subject,
  key: string,
  isEqual: boolean,
  pattern: string,
): boolean {
  const { name, id, path } = device;
  const compare = (value: string | undefined): boolean =>
    value === undefined || matchesGlob(pattern, value) === isEqual;
  if (/^ATTRS?\{(device\/)?name\}$/.test(key)) return compare(name?.trimEnd());
  if (path === undefined) return key === 'SUBSYSTEMS' ? compare('input') : !(isEqual && BUS_KEYS.test(key));
  const [vendor, product] = id ? formatUsbId(id).split(':') : [];
  if (key === 'ATTRS{idVendor}') return compare(vendor);
  if (key === 'ATTRS{idProduct}') return compare(product);
  const record = sysfs.text(`/run/udev/data/c${sysfs.text(`/sys/class/input/${basename(path)}/dev`)}`);
  const prefix = key.replace(/^ENV\{(.*)\}$/, 'E:$1=');
  return (
    !BUS_KEYS.test(key) ||
    compare(
      record
        ?.split('\n')
        .find((line) => line.startsWith(prefix))
        ?.slice(prefix.length),
    )
  );
}

function readUdevRules(sysfs: Sysfs): Entry[] {
  return readFolders(sysfs, UDEV_FOLDERS, '.rules').flatMap(({ path, text }) => {
    if (!text.includes(MATRIX)) return [];
    let lineNumber = 1;
    return text.split(/(?<!\\\r?)\n/).flatMap((rule): Entry | [] => {
      const place = `${path}:${lineNumber}`;
      lineNumber += rule.split('\n').length;
      if (rule.trimStart().startsWith('#')) return [];
      const terms = [...rule.matchAll(/([A-Z_]+(?:\{[^}]*\})?)\s*([=!+:]?=)\s*"([^"]*)"/g)];
      const conditions = terms.filter(([, , operator]) => operator === '==' || operator === '!=');
      const numbers = terms.find((term) => term[1] === MATRIX && !conditions.includes(term))?.[3];
      if (!numbers || isIdentity(parseMatrix(numbers))) return [];
      return {
        place,
        effect: `libinput apply the matrix "${numbers}"`,
        removal: `Remove the rule at ${place}, and reboot.`,
        matches: (device) =>
          conditions.every(([, key, operator, value]) =>
            meetsCondition(sysfs, device, key!, operator === '==', value!),
          ),
        matrixFor: () => parseMatrix(numbers),
      };
    });
  });
}

/** X11's evdev driver swaps, then scales, then inverts. libinput's matrix or the server's own comes last. */
function readXorgSection(place: string, section: string): Entry | [] {
  const find = (keyword: string): string | undefined => {
    const found = new RegExp(`^\\s*${keyword}(?:[ \\t]+"([^"]*)"|\\s*$)`, 'im').exec(section);
    return found ? (found[1] ?? 'on') : undefined;
  };
  const isOn = (value: string | undefined): boolean => /^(1|on|true|yes)$/i.test(value ?? '');
  const otherDriver = { evdev: /^CalibrationMatrix$/, libinput: /^(SwapAxes|Calibration|Invert.)$/ };
  const ignored = Object.entries(otherDriver).find(([driver]) => driver === find('Driver'))?.[1];
  const options = new Map<string, string>();
  for (const name of [
    'SwapAxes',
    'Calibration',
    'InvertX',
    'InvertY',
    'CalibrationMatrix',
    'TransformationMatrix',
  ]) {
    const value = find(`Option\\s+"${name}"`);
    if (!value || ignored?.test(name)) continue;
    if (name.endsWith('Matrix') ? !isIdentity(parseMatrix(value)) : name === 'Calibration' || isOn(value))
      options.set(name, value);
  }
  const isForOthers =
    isOn(find('MatchIs(?:Keyboard|Touchpad|Joystick)')) || !isOn(find('MatchIsTouchscreen') ?? 'on');
  if (options.size === 0 || isForOthers) return [];

  const [products, usbIds] = [find('MatchProduct'), find('MatchUSBID')];
  return {
    place,
    effect: `X11 apply ${[...options].map(([name, value]) => `${name} "${value}"`).join(', ')}`,
    removal: `Remove ${[...options.keys()].join(', ')} from ${place}, and restart X11.`,
    matches: ({ name, id, path }) =>
      (!products || name === undefined || products.split('|').some((product) => name.includes(product))) &&
      (!usbIds || !id || matchesGlob(usbIds.toLowerCase(), formatUsbId(id))) &&
      (path !== undefined || find('MatchVendor') === undefined),
    matrixFor({ x, y }) {
      const ends = options.has('Calibration')
        ? parseNumbers(options.get('Calibration')!)
        : [x.min, x.max, y.min, y.max];
      const [[a, c], [e, f]] = [x, y].map(({ min, max }, axis) => {
        const [from = Number.NaN, to = Number.NaN] = ends.slice(2 * axis);
        const [scale, offset] = [(max - min) / (to - from), (min - from) / (to - from)];
        return options.has(`Invert${'XY'[axis]}`) ? [-scale, 1 - offset] : [scale, offset];
      }) as [[number, number], [number, number]];
      return compose(
        options.has('SwapAxes') ? [0, 1, 0, 1, 0, 0] : IDENTITY,
        [a, 0, c, 0, e, f],
        parseMatrix(options.get('CalibrationMatrix')),
        parseMatrix(options.get('TransformationMatrix')),
      );
    },
  };
}

function readXorgOptions(sysfs: Sysfs): Entry[] {
  const main = { path: XORG_FILE, text: sysfs.text(XORG_FILE) ?? '' };
  return [...readFolders(sysfs, XORG_FOLDERS, '.conf'), main].flatMap(({ path, text }) =>
    text
      .replace(/#.*/g, '')
      .split(/EndSection/i)
      .flatMap((section) => readXorgSection(path, section)),
  );
}

/** It gives pixels, so it means nothing without the screen's size, which old files lack. */
function readPointercal(sysfs: Sysfs): Entry[] {
  const text = sysfs.text(POINTERCAL)?.trim();
  if (!text) return [];
  const [divisor = Number.NaN, width = Number.NaN, height = Number.NaN, rotation] =
    parseNumbers(text).slice(6);
  const [across, down] = [width, height].map((pixels) => (rotation ? Number.NaN : 1 / divisor / pixels));
  return [
    {
      place: POINTERCAL,
      effect: 'programs that use tslib apply its calibration',
      removal: `Remove ${POINTERCAL}; or, if a program still uses tslib, run ts_calibrate again afterwards.`,
      matches: () => true,
      matrixFor: ({ x, y }) =>
        compose([x.max - x.min, 0, x.min, 0, y.max - y.min, y.min], parseMatrix(text), [
          across!,
          0,
          0,
          0,
          down!,
          0,
        ]),
    },
  ];
}

/** `copy` is touchlay's device, and `original` the kernel's that it takes its touches from, if any. */
export function findCalibrations(
  { inspector }: Machine,
  copy: Subject,
  original?: Subject,
): ExistingCalibration[] {
  const { sysfs } = inspector.host;
  return [...readUdevRules(sysfs), ...readXorgOptions(sysfs), ...readPointercal(sysfs)].flatMap((entry) => {
    const isLost = !entry.matches({ name: copy.name, id: copy.id });
    return !isLost || (original && entry.matches(original)) ? { ...entry, isLost } : [];
  });
}

export function describeCalibration({ place, effect, isLost }: ExistingCalibration): string {
  const fate = isLost
    ? "to the kernel's device only, so that rotation or calibration is lost once touchlay runs"
    : "on top of touchlay's calibration";
  return `${place} has ${effect} ${fate}`;
}

export function examineCalibrations(
  machine: Machine,
  copy: Subject,
  original?: Subject,
): Outcome | undefined {
  const found = findCalibrations(machine, copy, original);
  if (found.length === 0) return undefined;
  const offer = 'Run "touchlay calibrate", which offers to take it over. Once that is done:';
  return warn(
    found.map(describeCalibration).join('\n'),
    [offer, ...found.map(({ removal }) => removal)].join('\n'),
  );
}

/** The calibration that alone puts touches where the existing one does. Undefined if its numbers make no sense. */
export function takeOver(
  existing: ExistingCalibration,
  profile: ChipProfile,
  touch: TouchSettings,
): Fit | undefined {
  const plain = { inverted: false };
  const before: TouchSettings = existing.isLost ? { x: plain, y: plain, swapped: false } : touch;
  const geometry = new Geometry(profile, before);
  const matrix = compose(turns[before.rotation || 'normal']!, existing.matrixFor(geometry));
  const { chipX: x, chipY: y } = geometry;
  const place = (point: Point): Point => transform(matrix, locate(calibrationOf(geometry, before), point));
  const fit = fitMapping(place, { range: { x, y }, turn: turns[touch.rotation || 'normal'] });
  // A matrix that is meant in pixels puts the whole panel far off the screen.
  const middle = place({ x: (x.min + x.max) / 2, y: (y.min + y.max) / 2 });
  return Math.hypot(middle.x - 0.5, middle.y - 0.5) < MAX_SHIFT && fit.error <= MAX_ERROR ? fit : undefined;
}
