// The machine's I2C adapters, as sysfs shows them.
import { basename, dirname } from 'node:path';
import { nodePathOf } from '../system/live-tree.js';
import type { Sysfs } from '../system/sysfs.js';
import { readUsbDevice, type UsbDevice } from '../usb/devices.js';
import { bridgeWith, readLengthOf } from './bridges.js';

export interface Adapter {
  readonly number: number;
  /** The driver's name for it, such as `i2c-tiny-usb at bus 001 device 004`. */
  readonly name: string;
  readonly devicePath: string;
  readonly sysfsPath: string;
  /** Its path in the live device tree. */
  readonly node: string | undefined;
  /** Set for a USB bridge itself, not for the channels of a mux behind one. */
  readonly usb: UsbDevice | undefined;
  /** The kernel module of such a bridge, if it is a known one. */
  readonly module: string | undefined;
  /** For a channel of a mux, the number of the adapter that the mux hangs on. */
  readonly parent: number | undefined;
  readonly maxReadLength: number;
}

const I2C_DEV_READ_LENGTH = 8192;
const DEVICES = '/sys/bus/i2c/devices';

export function adapterNumber(name: string): number | undefined {
  return /^i2c-\d+$/.test(name) ? Number(name.slice(4)) : undefined;
}

export function readAdapter(sysfs: Sysfs, number: number): Adapter | undefined {
  const sysfsPath = sysfs.resolve(`${DEVICES}/i2c-${number}`);
  if (sysfsPath === undefined) return undefined;
  const parent = adapterNumber(basename(dirname(sysfsPath)));
  const usbPath = /^(.*\/\d+-[\d.]+)\/\d+-[\d.]+:\d+\.\d+\//.exec(sysfsPath)?.[1];
  const usb = usbPath === undefined ? undefined : readUsbDevice(sysfs, usbPath);
  return {
    number,
    name: sysfs.text(`${sysfsPath}/name`) ?? '',
    devicePath: `/dev/i2c-${number}`,
    sysfsPath,
    node: nodePathOf(sysfs, sysfsPath),
    usb: parent === undefined ? usb : undefined,
    module: parent === undefined ? usb && bridgeWith(usb.id)?.module : undefined,
    parent,
    maxReadLength: usb ? readLengthOf(usb) : I2C_DEV_READ_LENGTH,
  };
}

/** The kernel finds a mux's bus by the node of the adapter's parent, and of USB's devices only interfaces have one. */
export function isBehindBridgeDriver({ usb, sysfsPath }: Adapter): boolean {
  return usb !== undefined && dirname(dirname(sysfsPath)) !== usb.sysfsPath;
}

export function listAdapters(sysfs: Sysfs): Adapter[] {
  return sysfs.list(DEVICES).flatMap((name) => {
    const number = adapterNumber(name);
    return (number !== undefined && readAdapter(sysfs, number)) || [];
  });
}
