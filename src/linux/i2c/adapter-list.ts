// The machine's I2C adapters, as sysfs shows them.
import { basename, dirname } from 'node:path';
import { hex } from '../../printable.js';
import type { AdapterKind } from '../../world/adapter-kinds.js';
import type { UsbId } from '../../world/index.js';
import { nodePathOf } from '../system/live-tree.js';
import type { Sysfs } from '../system/sysfs.js';
import { readUsbDevice, sameUsbId, type UsbDevice } from '../usb/devices.js';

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
  /** @internal */
  readonly kind: AdapterKind;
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
  const name = sysfs.text(`${sysfsPath}/name`) ?? '';
  const module = parent === undefined ? usb && bridgeWith(usb.id)?.module : undefined;
  const driver = module ?? basename(sysfs.link(`${dirname(sysfsPath)}/driver`) ?? '');
  return {
    number,
    name,
    devicePath: `/dev/i2c-${number}`,
    sysfsPath,
    node: nodePathOf(sysfs, sysfsPath),
    usb: parent === undefined ? usb : undefined,
    module,
    parent,
    maxReadLength: usb ? readLengthOf(usb) : I2C_DEV_READ_LENGTH,
    kind: parent === undefined ? kindOf(name, driver) : (readAdapter(sysfs, parent)?.kind ?? 'other'),
  };
}

/** i2c-gpio names an adapter after its node, and so is known by its driver alone. */
function kindOf(name: string, driver: string): AdapterKind {
  if (name.startsWith('bcm2835 ')) return 'i2c-bcm2835';
  if (name.startsWith('Synopsys DesignWare ')) return 'i2c-designware';
  return driver === 'i2c-tiny-usb' || driver === 'i2c-gpio' ? driver : 'other';
}

/**
 * Whether another device, such as a HID one, lies between the USB interface and the adapter. The kernel finds a
 * mux's bus by the node of the adapter's parent, and such a device has no node.
 */
export function isBehindBridgeDriver({ usb, sysfsPath }: Adapter): boolean {
  return usb !== undefined && dirname(dirname(sysfsPath)) !== usb.sysfsPath;
}

export function listAdapters(sysfs: Sysfs): Adapter[] {
  return sysfs.list(DEVICES).flatMap((name) => {
    const number = adapterNumber(name);
    return (number !== undefined && readAdapter(sysfs, number)) || [];
  });
}

/** The kernel driver bound to an address, on this adapter or across a mux, as I2C_SLAVE sees it. */
export function findAddressOwner(
  sysfs: Sysfs,
  adapter: Adapter,
  address: number,
): { readonly driver: string; readonly device: string } | undefined {
  for (const other of listAdapters(sysfs)) {
    const [a, b] = [`${adapter.sysfsPath}/`, `${other.sysfsPath}/`];
    if (!a.startsWith(b) && !b.startsWith(a)) continue;
    const device = `${other.number}-${hex(address, 4)}`;
    const driver = sysfs.link(`${other.sysfsPath}/${device}/driver`);
    if (driver !== undefined) return { driver: basename(driver), device };
  }
  return undefined;
}

interface Bridge {
  readonly id: UsbId;
  readonly module: string;
  readonly maxReadLength?: number;
}

/** The USB devices that are made to be I2C adapters. A webcam or a tuner may have a bus too, and is not here. */
const BRIDGES: readonly Bridge[] = [
  // The Pico firmware that shares this id has a 64-byte buffer.
  { id: { vendor: 0x0403, product: 0xc631 }, module: 'i2c-tiny-usb', maxReadLength: 64 },
  { id: { vendor: 0x1c40, product: 0x0534 }, module: 'i2c-tiny-usb', maxReadLength: 1024 },
  { id: { vendor: 0x04d8, product: 0x00dd }, module: 'hid-mcp2221', maxReadLength: 60 },
  { id: { vendor: 0x10c4, product: 0xea90 }, module: 'hid-cp2112', maxReadLength: 512 },
  { id: { vendor: 0x0403, product: 0x6030 }, module: 'hid-ft260', maxReadLength: 180 },
  { id: { vendor: 0x1a86, product: 0x5512 }, module: 'i2c-ch341', maxReadLength: 32 },
  { id: { vendor: 0xa257, product: 0x2013 }, module: 'i2c-dln2' },
  { id: { vendor: 0x0abf, product: 0x3370 }, module: 'i2c-diolan-u2c' },
  { id: { vendor: 0x1964, product: 0x0001 }, module: 'i2c-robotfuzz-osif' },
];
/** An AVR does USB in software, which starves during a read of about 204 bytes or more. */
const LOW_SPEED_READ_LENGTH = 192;
const SAFE_READ_LENGTH = 32;

export function bridgeWith(id: UsbId): Bridge | undefined {
  return BRIDGES.find((bridge) => sameUsbId(bridge.id, id));
}

function readLengthOf({ id, lowSpeed }: UsbDevice): number {
  return lowSpeed ? LOW_SPEED_READ_LENGTH : (bridgeWith(id)?.maxReadLength ?? SAFE_READ_LENGTH);
}

/** No ids at all mean any known bridge. */
export function isAmong(ids: readonly UsbId[], { id }: UsbDevice): boolean {
  return ids.length === 0 ? bridgeWith(id) !== undefined : ids.some((other) => sameUsbId(other, id));
}

/**
 * An open adapter, which notices an unplug without bus traffic. The kernel removes the adapter's node from /dev,
 * then its folder from sysfs, and only then waits for open descriptors, so its number cannot return meanwhile.
 */
export class OpenAdapter {
  private stopWatching: (() => void) | undefined;

  constructor(
    private readonly sysfs: Sysfs,
    protected readonly adapter: Adapter,
    /** If no descriptor of the adapter's node is held: a path that a replug does not bring back. */
    private readonly instancePath = adapter.sysfsPath,
  ) {}

  /** The node alone is no proof: it outlasts an unplug in a container, and for the channel of a mux. */
  isPresent(): boolean {
    const { adapter, sysfs, instancePath } = this;
    return [adapter.devicePath, adapter.sysfsPath, instancePath].every((path) => sysfs.exists(path));
  }

  watchRemoval(callback: () => void): void {
    this.stopWatching?.();
    this.stopWatching = this.sysfs.watch(this.adapter.devicePath, () => {
      if (!this.isPresent()) callback();
    });
  }

  close(): void {
    this.stopWatching?.();
    this.stopWatching = undefined;
  }
}
