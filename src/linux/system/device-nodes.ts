// Opens a node in /dev, or says why it would not open and what to do about it.
import { basename } from 'node:path';
import { type ErrorCode, TouchlayError } from '../../errors.js';
import type { Host } from './host.js';
import { isModuleLoaded, whyUnloadable } from './modules.js';
import type { Sysfs } from './sysfs.js';
import { Errno, errnoName } from './system-calls.js';

interface NodeKind {
  readonly module?: string;
  readonly sysfsFolder: string;
  /** The code for a node that is on its way in or out. */
  readonly absent: ErrorCode;
}

const KINDS = {
  i2c: { module: 'i2c-dev', sysfsFolder: '/sys/class/i2c-dev', absent: 'adapter-absent' },
  gpio: { sysfsFolder: '/sys/bus/gpio/devices', absent: 'line-absent' },
  input: { sysfsFolder: '/sys/class/input', absent: 'source-absent' },
  uinput: { module: 'uinput', sysfsFolder: '/sys/class/misc', absent: 'system' },
} as const satisfies Record<string, NodeKind>;

export type NodeKindName = keyof typeof KINDS;

/** A new node belongs to root until udev has run its rules, after which udev records it. */
function awaitsUdev(sysfs: Sysfs, device: string): boolean {
  const numbers = sysfs.text(`${device}/dev`);
  return (
    numbers !== undefined && sysfs.exists('/run/udev/data') && !sysfs.exists(`/run/udev/data/c${numbers}`)
  );
}

/** Our udev rules give each kind of node to the group of that name, but input devices to a narrower one. */
function groupHint(kind: NodeKindName): string {
  const install = '"sudo touchlay service install" sets up the group and its udev rule';
  return kind === 'input'
    ? `Use sudo, or join the group touchscreen. ${install}, which needs the package acl.`
    : `Use sudo, or join the group ${kind} ("sudo usermod -aG ${kind} $USER") and log in again. ${install}.`;
}

/** Gives a descriptor. An input device is only read. */
export function openNode({ calls, sysfs }: Host, kind: NodeKindName, path: string): number {
  const fd = calls.open(path, kind === 'input' ? 'read-only' : undefined);
  if (fd < 0) throw openError(sysfs, kind, path, fd);
  return fd;
}

export function openError(sysfs: Sysfs, kind: NodeKindName, path: string, result: number): TouchlayError {
  const { module, sysfsFolder, absent }: NodeKind = KINDS[kind];
  if (module && !isModuleLoaded(sysfs, module)) {
    return new TouchlayError(
      'module-missing',
      `cannot open ${path}: the kernel module ${module} is not loaded`,
      whyUnloadable(sysfs, module) ??
        `Run "sudo modprobe ${module}". "sudo touchlay service install" has it loaded at every boot.`,
    );
  }
  switch (-result) {
    case Errno.ENOENT:
    case Errno.ENODEV:
    case Errno.ENXIO:
      return new TouchlayError(
        absent,
        `cannot open ${path}: the device is not there`,
        'Check that it is plugged in. In a container, pass the device through.',
      );
    case Errno.EACCES:
      if (kind !== 'uinput' && awaitsUdev(sysfs, `${sysfsFolder}/${basename(path)}`)) {
        return new TouchlayError(
          absent,
          `cannot open ${path}: udev has not yet set its permissions`,
          'If this lasts, run "sudo udevadm trigger".',
        );
      }
      return new TouchlayError(
        'permission-denied',
        `cannot open ${path}: permission denied`,
        groupHint(kind),
      );
    case Errno.EPERM:
      return new TouchlayError(
        'permission-denied',
        `cannot open ${path}: the device policy of this service or container forbids it`,
        'Allow the device (DeviceAllow= in systemd), and load its module before the service starts.',
      );
    default:
      return systemError(`open ${path}`, result);
  }
}

export function systemError(action: string, result: number): TouchlayError {
  return new TouchlayError('system', `cannot ${action} (${errnoName(result)})`, 'dmesg may say why.');
}
