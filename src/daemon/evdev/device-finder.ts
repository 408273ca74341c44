// Chooses the kernel's device without opening any.
import { isDeepStrictEqual } from 'node:util';
import { TouchlayError } from '../../errors.js';
import type { Hardware, InputDevices, InputListing } from '../../world/index.js';
import { kindOf } from './kinds.js';

export function inputDevicesOf(hardware: Hardware): InputDevices {
  if (hardware.inputDevices) return hardware.inputDevices();
  throw new TouchlayError(
    'backend-missing',
    "this hardware cannot read the kernel's input devices",
    'Use createLinuxHardware or SimulatedEvdevHardware, or give yours an inputDevices method.',
  );
}

export function isUsable(device: InputListing): boolean {
  return !device.isOurs && kindOf(device) === 'touchscreen';
}

export function nameAndPath({ name, path }: InputListing): string {
  return `"${name}" (${path})`;
}

function listTouchscreens(all: readonly InputListing[]): string {
  const usable = all.filter(isUsable);
  return usable.length > 0
    ? `The touchscreens are: ${usable.map(nameAndPath).join(', ')}.`
    : 'The kernel has no touchscreen now. Check the cable, and its overlay in config.txt.';
}

function refusal(device: InputListing, all: readonly InputListing[]): TouchlayError {
  const kind = kindOf(device);
  const what = kind === 'other' ? 'not a touchscreen' : `a ${kind}, not a touchscreen`;
  return new TouchlayError(
    'source-unfit',
    `${nameAndPath(device)} is ${device.isOurs ? "touchlay's own output" : what}`,
    listTouchscreens(all),
  );
}

function ambiguity(devices: readonly InputListing[]): TouchlayError {
  const haveOwnNames = new Set(devices.map(({ name }) => name)).size === devices.length;
  return new TouchlayError(
    'source-ambiguous',
    `there are several touchscreens: ${devices.map(nameAndPath).join(', ')}`,
    haveOwnNames
      ? 'Choose one with source=NAME.'
      : 'Choose one with source=PATH. A link in /dev/input/by-path stays the same from boot to boot.',
  );
}

/** Finds the touchscreen that `source` names, or the only one; and from then on that same one. */
export class DeviceFinder {
  private known: InputListing | undefined;
  /** Others of the same name and ids that have been seen beside it. */
  private readonly twins = new Set<number>();

  constructor(private readonly source: string | undefined) {}

  find(devices: InputDevices): InputListing {
    const all = devices.list();
    const device = this.known ? this.findAgain(this.known, devices, all) : this.findFirst(devices, all);
    this.known = device;
    for (const other of all) if (other !== device && isSameModel(other, device)) this.twins.add(other.serial);
    return device;
  }

  private findFirst(devices: InputDevices, all: readonly InputListing[]): InputListing {
    const { source } = this;
    const named = this.named(devices, all);
    const usable = named.filter(isUsable);
    if (usable.length === 1) return usable[0]!;
    if (usable.length > 1) throw ambiguity(usable);
    if (source === undefined) {
      throw new TouchlayError('source-absent', 'there is no touchscreen', listTouchscreens(all));
    }
    // A copy bears the name of its original, which may only be unplugged.
    const unfit = named.find((device) => !device.isOurs || source.startsWith('/'));
    if (unfit) throw refusal(unfit, all);
    throw new TouchlayError('source-absent', `there is no input device "${source}"`, listTouchscreens(all));
  }

  /** The copy keeps the first device's name and axes, so no other kind may take its place. */
  private findAgain(known: InputListing, devices: InputDevices, all: readonly InputListing[]): InputListing {
    const alike = all.filter((device) => isSameModel(device, known) && !this.twins.has(device.serial));
    const found =
      alike.find(({ serial }) => serial === known.serial) ??
      alike.find(({ phys }) => phys === known.phys) ??
      (this.twins.size === 0 ? (this.named(devices, alike)[0] ?? alike[0]) : undefined);
    if (found) return found;
    throw new TouchlayError(
      'source-absent',
      `"${known.name}" is gone`,
      'Plug it in again. If another touchscreen has taken its place, reload the service.',
    );
  }

  /** Makers pad names with spaces that nobody sees. */
  private named(devices: InputDevices, all: readonly InputListing[]): readonly InputListing[] {
    const { source } = this;
    if (source === undefined) return all;
    if (!source.startsWith('/')) return all.filter(({ name }) => name.trim() === source.trim());
    const target = devices.resolve(source);
    const found = all.filter(({ path }) => path === target);
    if (target === undefined || found.length > 0 || /\/event\d+$/.test(target)) return found;
    throw new TouchlayError('source-unfit', `${source} is not an event device`, listTouchscreens(all));
  }
}

function isSameModel(device: InputListing, other: InputListing): boolean {
  return isUsable(device) && device.name === other.name && isDeepStrictEqual(device.id, other.id);
}
