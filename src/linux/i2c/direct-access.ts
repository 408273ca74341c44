// Whether an adapter can be spoken to directly.
import { basename } from 'node:path';
import type { Host } from '../system/host.js';
import type { Sysfs } from '../system/sysfs.js';
import { Errno, errnoName } from '../system/system-calls.js';
import { usbNodeOf } from '../usb/usbfs.js';
import type { Adapter } from './adapter-list.js';

export interface Obstacle {
  readonly kind: 'adapter' | 'driver' | 'node';
  readonly message: string;
  readonly hint: string;
}

/** A kernel driver at any address, also behind a mux. Nothing would keep its transfers out of ours. */
export function findSharingDriver(sysfs: Sysfs, busFolder: string): Obstacle | undefined {
  for (const name of sysfs.list(busFolder)) {
    const driver = /^\d+-[\da-f]{4}$/.test(name) && sysfs.link(`${busFolder}/${name}/driver`);
    if (driver) {
      return {
        kind: 'driver',
        message: `the kernel driver ${basename(driver)} uses the same bus, for the device ${name}`,
        hint: 'Give the panel an adapter of its own, or leave out the parameter direct.',
      };
    }
    const behindMux = /^i2c-\d+$/.test(name) && findSharingDriver(sysfs, `${busFolder}/${name}`);
    if (behindMux) return behindMux;
  }
  return undefined;
}

function closedNode(path: string, result: number): Obstacle {
  const hints: Record<number, string> = {
    [Errno.EACCES]:
      'Use sudo, or join the group i2c. "sudo touchlay service install" gives the adapter to that group.',
    [Errno.EPERM]: 'Allow it in the device policy: DeviceAllow=char-usb_device w in systemd.',
  };
  return {
    kind: 'node',
    message: `cannot open ${path} (${errnoName(result)})`,
    hint: hints[-result] ?? 'In a container, pass /dev/bus/usb through.',
  };
}

/** A descriptor of the adapter's USB node, or the reason to do without. */
export function openUsbNode(host: Host, adapter: Adapter): number | Obstacle {
  const { sysfs } = host;
  if (adapter.module !== 'i2c-tiny-usb') {
    return {
      kind: 'adapter',
      message: `${adapter.devicePath} (${adapter.name}) is not an i2c-tiny-usb adapter`,
      hint: 'Leave out the parameters direct and speed.',
    };
  }
  const driver = findSharingDriver(sysfs, adapter.sysfsPath);
  if (driver) return driver;
  const path = usbNodeOf(sysfs, adapter.usb!);
  // usbfs asks for no more, and so the service can be kept from the other nodes, which all may read.
  const fd = host.calls.open(path, 'write-only');
  return fd < 0 ? closedNode(path, fd) : fd;
}

/** What would make the daemon use i2c-dev in spite of `direct`. It causes no traffic. */
export function whyNotDirect(host: Host, adapter: Adapter): Obstacle | undefined {
  const node = openUsbNode(host, adapter);
  if (typeof node !== 'number') return node;
  host.calls.close(node);
  return undefined;
}
