// Finds a calibration of libinput's that would be applied to touchlay's device, on top of touchlay's own.
import type { Sysfs } from '../../linux/system/sysfs.js';
import { type Outcome, warn } from '../doctor/examination.js';
import type { Machine } from '../machine.js';

/** In each list, a file hides those of its name in the later folders. */
const UDEV_FOLDERS = ['/etc', '/run', '/usr/local/lib', '/usr/lib', '/lib'].map(
  (base) => `${base}/udev/rules.d`,
);
const XORG_FOLDERS = ['/etc/X11/xorg.conf.d', '/usr/share/X11/xorg.conf.d'];
const MATRIX = 'ENV{LIBINPUT_CALIBRATION_MATRIX}';
/** What only a device on a bus has. Ours is virtual. */
const BUS_KEYS =
  /^(DRIVERS?|ATTRS\{(idVendor|idProduct|product|manufacturer|serial)\}|ENV\{ID_(VENDOR|MODEL|PATH|SERIAL|BUS|USB).*\})$/;

interface Found {
  readonly place: string;
  readonly matrix: string;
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

/** A condition that cannot be judged here counts as met. */
function couldMatch(key: string, isEqual: boolean, pattern: string, name: string | undefined): boolean {
  if (/^ATTRS?\{(device\/)?name\}$/.test(key))
    return name === undefined || matchesGlob(pattern, name.trimEnd()) === isEqual;
  if (key === 'SUBSYSTEMS') return !isEqual || matchesGlob(pattern, 'input');
  return !(isEqual && BUS_KEYS.test(key));
}

function findUdevRules(sysfs: Sysfs, name: string | undefined): Found[] {
  return readFolders(sysfs, UDEV_FOLDERS, '.rules').flatMap(({ path, text }) => {
    if (!text.includes(MATRIX)) return [];
    let lineNumber = 1;
    return text.split(/(?<!\\\r?)\n/).flatMap((rule): Found[] => {
      const place = `${path}:${lineNumber}`;
      lineNumber += rule.split('\n').length;
      if (rule.trimStart().startsWith('#')) return [];
      const terms = [...rule.matchAll(/([A-Z_]+(?:\{[^}]*\})?)\s*([=!+:]?=)\s*"([^"]*)"/g)];
      const isCondition = (operator?: string): boolean => operator === '==' || operator === '!=';
      const matrix = terms.find(([, key, operator]) => key === MATRIX && !isCondition(operator))?.[3];
      const applies = terms.every(
        ([, key, operator, value]) =>
          !isCondition(operator) || couldMatch(key!, operator === '==', value!, name),
      );
      return matrix && applies ? [{ place, matrix }] : [];
    });
  });
}

function findXorgOptions(sysfs: Sysfs, name: string | undefined): Found[] {
  return readFolders(sysfs, XORG_FOLDERS, '.conf').flatMap(({ path, text }) =>
    text
      .replace(/#.*/g, '')
      .split(/EndSection/i)
      .flatMap((section): Found[] => {
        const matrix = /Option\s+"CalibrationMatrix"\s+"([^"]*)"/i.exec(section)?.[1];
        const products = /\bMatchProduct\s+"([^"]*)"/i.exec(section)?.[1]?.split('|') ?? [''];
        return matrix && products.some((product) => name?.includes(product) ?? true)
          ? [{ place: path, matrix }]
          : [];
      }),
  );
}

function changesAnything({ matrix }: Found): boolean {
  return matrix.trim().split(/\s+/).slice(0, 6).map(Number).join(' ') !== '1 0 0 0 1 0';
}

/** `name` is that of touchlay's device, if it is known. */
export function examineLibinputRule({ inspector }: Machine, name: string | undefined): Outcome | undefined {
  const { sysfs } = inspector.host;
  const found = [...findUdevRules(sysfs, name), ...findXorgOptions(sysfs, name)].filter(changesAnything);
  if (found.length === 0) return undefined;
  return warn(
    found
      .map(
        ({ place, matrix }) =>
          `${place} has libinput apply the matrix "${matrix}" on top of touchlay's calibration`,
      )
      .join('\n'),
    'Remove it, reboot, and run "touchlay calibrate"; or move its numbers to the matrix parameter.',
  );
}
