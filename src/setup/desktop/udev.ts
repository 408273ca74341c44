// Asks udev what it has given a device, and writes the rules that give touchlay's own devices something.
import type { Inspector } from '../../linux/index.js';
import type { Sysfs } from '../../linux/system/sysfs.js';
import { OWN_PHYS } from '../../world/input.js';
import type { FileChange } from '../file-changes.js';
import { toMatrix } from '../matrix.js';
import { changeOwnFile, findLines, listConfigs, OWN_PREFIX } from './config-files.js';
import type { Device, Link, Scene } from './desktop.js';

const FOLDERS = ['/etc', '/run', '/usr/local/lib', '/usr/lib', '/lib'].map((base) => `${base}/udev/rules.d`);
const MATRIX = 'LIBINPUT_CALIBRATION_MATRIX';

export function isUdevRunning(sysfs: Sysfs): boolean {
  return sysfs.exists('/run/udev/control');
}

/** The rules are read only to name a line. Which of them applies is for udev to say. */
function findRules(sysfs: Sysfs, value = ''): string[] {
  const assignment = new RegExp(`ENV\\{${MATRIX}\\}\\s*[:+]?=\\s*"[^"]`);
  const files = listConfigs(sysfs, FOLDERS, '.rules');
  return findLines(sysfs, files, (line) => assignment.test(line) && line.includes(value));
}

function linkOf(sysfs: Sysfs, udev: Device['udev']): Link | undefined {
  if (!udev) {
    const place = findRules(sysfs).at(-1);
    const effect = 'may have libinput apply a matrix, but udev cannot be asked';
    const hint = 'Run this with sudo, on the running system and with the panel connected.';
    return place === undefined ? undefined : { place, effect, matrix: undefined, hint };
  }
  const value = udev[MATRIX] ?? '';
  // libinput ignores a value that is not six numbers with single spaces between them.
  const words = value.split(' ').filter(Boolean);
  const matrix = words.length === 6 ? toMatrix(words) : undefined;
  if (!matrix) return undefined;
  const place = findRules(sysfs, `"${value}"`).at(-1) ?? `udev's ${MATRIX}`;
  const effect = `has libinput apply the matrix "${value}"`;
  return { place, effect, matrix, hint: `Remove the rule at ${place}, and reboot.`, overriddenBy: 'udev' };
}

/** Adds what udev has for each device, once it has dealt with those that have just come. */
export function askUdev(
  { host: { sysfs }, run }: Inspector,
  devices: readonly (Device | undefined)[],
): (Device | undefined)[] {
  const isRunning = isUdevRunning(sysfs);
  if (isRunning) run(['udevadm', 'settle', '--timeout=15']);
  return devices.map((device) => {
    const listing =
      isRunning && device?.path && run(['udevadm', 'info', '--query=property', `--name=${device.path}`]);
    const udev = listing
      ? Object.fromEntries(listing.split('\n').map((line) => line.split(/=(.*)/)))
      : undefined;
    return device && { ...device, udev, udevLink: linkOf(sysfs, udev) };
  });
}

/** udev matches by glob, and has no way to write a literal |, nor one for " and \ that every version takes. */
export function formatRule({ name }: Device, property: string, value: string, isCopy = false): string {
  const pattern = name.replace(/[*?[]/g, '[$&]').replace(/["\\|]/g, '?');
  const phys = isCopy ? `, ATTRS{phys}=="${OWN_PHYS}"` : '';
  return `SUBSYSTEM=="input", ATTRS{name}=="${pattern}"${phys}, ENV{${property}}="${value}"`;
}

export function rulesFile({ instance }: Scene, purpose: 'calibration' | 'output'): string {
  return `${FOLDERS[0]}/${OWN_PREFIX}${instance}-${purpose}.rules`;
}

/**
 * Takes udev's matrix from touchlay's device, and leaves the kernel's its own for when touchlay is stopped.
 * A rule that was written before follows a change of the device's name.
 */
export function overrideUdev(scene: Scene, isWanted: boolean): FileChange[] {
  const { sysfs, touchscreen, original } = scene;
  const file = rulesFile(scene, 'calibration');
  if (!sysfs.exists(file) && !(isWanted && touchscreen.udevLink?.matrix)) return [];
  const comment = '# touchlay calibrates this device itself, so no other matrix may apply on top.';
  return changeOwnFile(sysfs, file, [comment, formatRule(touchscreen, MATRIX, '', original !== undefined)]);
}
