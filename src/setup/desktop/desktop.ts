import type { Sysfs } from '../../linux/system/sysfs.js';
import type { Matrix } from '../../touch/settings.js';
import type { AxisDescription } from '../../world/index.js';
import type { FileChange } from '../file-changes.js';
import { IDENTITY, isSameMatrix } from '../matrix.js';
import type { Layout } from './layout.js';

/** A matrix that another program puts between an input device and the picture. */
export interface Link {
  /** A file, with its line if that is known. */
  readonly place: string;
  /** Who applies what, such as `has libinput apply the matrix "..."`. */
  readonly effect: string;
  /** Undefined if it cannot be known. */
  readonly matrix: Matrix | undefined;
  /** How to be rid of it by hand, or else how to have it known. */
  readonly hint: string;
  /** What can turn it off for touchlay's device alone: a udev rule of ours, or the desktop's `Edit`. */
  readonly overriddenBy?: 'udev' | 'desktop';
}

/** What becomes of one device's touches. */
export interface Route {
  /** In the order in which they apply. */
  readonly links: readonly Link[];
  /** The output that the device is then mapped to, which need not exist. */
  readonly output?: string;
}

export interface Device {
  readonly name: string;
  readonly id?: { readonly vendor: number; readonly product: number };
  readonly axes?: readonly AxisDescription[];
  /** Its event node, if it exists now. */
  readonly path?: string;
  /** udev's properties of it, and the matrix among them. */
  readonly udev?: Readonly<Record<string, string | undefined>>;
  readonly udevLink?: Link;
}

export interface Scene {
  readonly sysfs: Sysfs;
  /** As in touchlay@NAME. */
  readonly instance: string;
  /** The connected outputs, by the kernel's names. */
  readonly outputs: readonly string[];
  readonly touchscreen: Device;
  /** The device that makes the right click, which needs a mapping of its own. */
  readonly pointer?: Device;
  /** Those two, as far as they exist. */
  readonly devices: readonly Device[];
  /** The kernel's device, if the touches come from one. */
  readonly original?: Device;
}

/** What it takes to map the devices to an output. */
export interface Edit {
  /** For a user who does it by hand: a sentence, and the exact lines that it speaks of. */
  readonly sentence: string;
  readonly lines: readonly string[];
  /** None if the files say so already, or cannot be edited. */
  readonly changes: readonly FileChange[];
  /** Has the running desktop take up the changes. Tells whether it could. */
  activate(): boolean;
}

export interface Desktop {
  readonly name: string;
  /** By the desktop's names. */
  readonly outputs: readonly string[];
  /** Empty if the desktop cannot be asked. */
  readonly layout: Layout;
  readonly remarks?: readonly string[];
  /** The touches arrive where they should, but the lines are still worth giving. */
  readonly isImprovable?: boolean;
  routeOf(device: Device): Route;
  /** With `overrides`, it also turns the desktop's own matrices off. Absent if the desktop can map nothing. */
  edit?(output: string, overrides: boolean): Edit;
}

/** Leaves out what does nothing. */
export function linksOf(...links: (Link | undefined)[]): Link[] {
  return links.filter(
    (link): link is Link => !!link && !(link.matrix && isSameMatrix(link.matrix, IDENTITY)),
  );
}

/** A compositor's own setting of libinput's matrix, if it has one, takes the place of udev's. */
export function compositorLinks(name: string, device: Device, place: string, matrix?: Matrix): Link[] {
  if (!matrix) return linksOf(device.udevLink);
  const effect = `has ${name} apply the matrix "${matrix.join(' ')}"`;
  const hint = `Remove the matrix at ${place}, and restart ${name}.`;
  return linksOf({ place, effect, matrix, hint, overriddenBy: 'desktop' });
}

export function hasDesktopLink({ links }: Route): boolean {
  return links.some(({ overriddenBy }) => overriddenBy === 'desktop');
}
