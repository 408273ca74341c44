// The kernel's input devices, without opening any.
import { DeviceFinder, inputDevicesOf } from '../daemon/evdev/device-finder.js';
import { unlessRefused } from '../errors.js';
import type { InputListing } from '../world/index.js';
import type { Machine } from './context.js';

/** Empty where the machine cannot be asked. */
export function listInputDevices({ hardware }: Machine): InputListing[] {
  return unlessRefused(() => inputDevicesOf(hardware).list()) ?? [];
}

/** The device that the daemon would take for the parameter `source`. Throws if there is none. */
export function findInputDevice({ hardware }: Machine, source: string | undefined): InputListing {
  return new DeviceFinder(source).find(inputDevicesOf(hardware));
}
