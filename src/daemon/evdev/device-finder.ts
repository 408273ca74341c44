// Chooses the kernel's device without opening any.
import { isDeepStrictEqual } from 'node:util';
import { TouchlayError } from '../../errors.js';
import type { Hardware, InputDevices, InputListing } from '../../world/index.js';
import { kindOf, PANEL_KINDS, whyUnfit } from './kinds.js';

export function inputDevicesOf(hardware: Hardware): InputDevices {
  if (hardware.inputDevices) return hardware.inputDevices();
  throw new TouchlayError(
    'backend-missing',
    "this hardware cannot read the kernel's input devices",
    'Use createLinuxHardware or SimulatedEvdevHardware, or give yours an inputDevices method.',
  );
}

/** Those of the best kind that there is. An absolute mouse counts only among devices that were named. */
export function bestPanels(devices: readonly InputListing[], areNamed = false): InputListing[] {
  return (
    PANEL_KINDS.filter((kind) => areNamed || kind !== 'absolute mouse')
      .map((kind) => devices.filter((device) => !device.isOurs && kindOf(device) === kind))
      .find((ofKind) => ofKind.length > 0) ?? []
  );
}

export function isAbsoluteMouse(device: InputListing): boolean {
  return !device.isOurs && kindOf(device) === 'absolute mouse';
}

function nameAndPath({ name, path }: InputListing): string {
  return `"${name}" (${path})`;
}

/** Why none of these devices is taken unasked, in whole sentences. */
export function explainPassedOver(all: readonly InputListing[]): string | undefined {
  const others = all.filter((device) => !device.isOurs);
  if (others.length === 0) return undefined;
  const reasons = others.map((device) => {
    const kind = kindOf(device);
    const reason =
      kind === 'other' ? 'which reports no touches' : `${isAbsoluteMouse(device) ? 'an' : 'a'} ${kind}`;
    return `${nameAndPath(device)}, ${reason}`;
  });
  const advice = others.some(isAbsoluteMouse)
    ? ' If your panel poses as a mouse, name it with source=NAME.'
    : '';
  return `Passed over: ${reasons.join('; ')}.${advice}`;
}

function listTouchscreens(all: readonly InputListing[]): string {
  const panels = bestPanels(all);
  if (panels.length > 0) return `The touchscreens are: ${panels.map(nameAndPath).join(', ')}.`;
  const passedOver = explainPassedOver(all);
  if (all.some(isAbsoluteMouse)) return passedOver!;
  return `The kernel has no touchscreen now. Check the cable, and its overlay in config.txt. ${passedOver ?? ''}`.trim();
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
  /** The devices of the attempt before, while none has been found. */
  private earlier: readonly InputListing[] | undefined;

  constructor(private readonly source: string | undefined) {}

  find(devices: InputDevices): InputListing {
    const all = devices.list();
    const device = this.known ? this.findAgain(this.known, devices, all) : this.findFirst(devices, all);
    this.known = device;
    for (const other of all) if (other !== device && isSameModel(other, device)) this.twins.add(other.serial);
    return device;
  }

  private findFirst(devices: InputDevices, all: readonly InputListing[]): InputListing {
    const { source, earlier = all } = this;
    this.earlier = all;
    const named = this.named(devices, all);
    const usable = bestPanels(named, source !== undefined);
    // A touchscreen's nodes appear one by one, and its silent one may be the first.
    const newcomer = usable.find(({ serial }) => !earlier.some((one) => one.serial === serial));
    if (newcomer && kindOf(newcomer) !== 'touchscreen') {
      throw new TouchlayError('source-absent', `${nameAndPath(newcomer)} has only just appeared`);
    }
    if (usable.length === 1) return usable[0]!;
    if (usable.length > 1) throw ambiguity(usable);
    if (source === undefined) {
      throw new TouchlayError('source-absent', 'there is no touchscreen', listTouchscreens(all));
    }
    // A copy bears the name of its original, which may only be unplugged.
    const unfit = named.find((device) => !device.isOurs || source.startsWith('/'));
    if (unfit) {
      throw new TouchlayError(
        'source-unfit',
        `${nameAndPath(unfit)} is ${whyUnfit(unfit)}`,
        listTouchscreens(all),
      );
    }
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
    const exact = all.filter(({ name, isOurs }) => !isOurs && name.trim() === source.trim());
    const namesakes =
      exact.length > 0 ? exact : all.filter(({ name }) => isSameName(name.trim(), source.trim()));
    if (namesakes.length > 0 || !source.startsWith('/')) return namesakes;
    const target = devices.resolve(source);
    const found = all.filter(({ path }) => path === target);
    if (target === undefined || found.length > 0 || /\/event\d+$/.test(target)) return found;
    throw new TouchlayError('source-unfit', `${source} is not an event device`, listTouchscreens(all));
  }
}

/** Raspberry Pi's newer kernels put the bus and the address first, as in "10-005d ", and renumber the buses. */
function isSameName(one: string, other: string): boolean {
  const parts = (name: string): (string | undefined)[] => /^(?:\d+-([\da-f]{4}) )?(.*)/s.exec(name)!.slice(1);
  const [[address, model], [otherAddress, otherModel]] = [parts(one), parts(other)];
  return model === otherModel && (!address || !otherAddress || address === otherAddress);
}

/** One panel's nodes can share their name and ids. */
function isSameModel(device: InputListing, other: InputListing): boolean {
  return (
    !device.isOurs &&
    device.name === other.name &&
    isDeepStrictEqual(device.id, other.id) &&
    kindOf(device) === kindOf(other)
  );
}
