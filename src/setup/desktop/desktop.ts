import { resolve } from 'node:path';
import { type DesktopSession, optionOf } from '../../linux/display/session.js';
import type { Sysfs } from '../../linux/system/sysfs.js';

export interface Device {
  readonly name: string;
  readonly id: { readonly vendor: number; readonly product: number };
  /** Its event node, if it exists now. */
  readonly path?: string;
}

export interface Scene {
  readonly sysfs: Sysfs;
  readonly session: DesktopSession;
  /** The connected outputs, by the kernel's names. */
  readonly outputs: readonly string[];
  readonly touchscreen: Device;
  /** The device that makes the right click, which needs a mapping of its own. */
  readonly pointer: Device | undefined;
  /** The kernel's device is there too, under the same name. */
  readonly hasNamesake: boolean;
  /** The degrees by which touchlay itself turns the touches. */
  readonly rotation?: number;
}

/** What one kind of desktop makes of the scene. */
export interface Desktop {
  readonly name: string;
  /** By the desktop's names. */
  readonly outputs: readonly string[];
  readonly remarks: readonly string[];
  /** The touches arrive where they should, but the lines are still worth giving. */
  readonly isImprovable?: boolean;
  /** The output that the device is tied to, which need not exist. */
  outputOf(device: Device): string | undefined;
  /** A sentence, and the exact lines that it speaks of. */
  advise(output: string): { readonly sentence: string; readonly lines: readonly string[] };
}

export function devicesOf({ touchscreen, pointer }: Scene): Device[] {
  return pointer ? [touchscreen, pointer] : [touchscreen];
}

export function configHome({ environment }: DesktopSession): string {
  return environment?.XDG_CONFIG_HOME || `${environment?.HOME ?? '~'}/.config`;
}

export function pathOption(session: DesktopSession, short: string, long: string): string | undefined {
  const path = optionOf(session.arguments, short, long);
  return path && resolve(session.folder, path);
}
