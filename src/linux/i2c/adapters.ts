// Finds I2C adapters by what they are and where they hang, since their numbers change.
import { basename, dirname } from 'node:path';
import { TouchlayError } from '../../errors.js';
import type { BusLocation, NodeReference, UsbId } from '../../world/index.js';
import { formatReference, nodePathOf, resolveReference } from '../system/live-tree.js';
import type { Sysfs } from '../system/sysfs.js';
import {
  formatUsbId,
  hopsTo,
  listUsbDevices,
  readUsbDevice,
  sameUsbId,
  type UsbDevice,
} from '../usb/devices.js';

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

export type UsbLocation = Extract<BusLocation, { kind: 'usb' }>;

const BRIDGES = [
  // The Pico firmware that shares this id has a 64-byte buffer.
  { id: { vendor: 0x0403, product: 0xc631 }, module: 'i2c-tiny-usb', maxReadLength: 64 },
  { id: { vendor: 0x1c40, product: 0x0534 }, module: 'i2c-tiny-usb', maxReadLength: 1024 },
  { id: { vendor: 0x04d8, product: 0x00dd }, module: 'hid-mcp2221', maxReadLength: 60 },
  { id: { vendor: 0x10c4, product: 0xea90 }, module: 'hid-cp2112', maxReadLength: 512 },
  { id: { vendor: 0x0403, product: 0x6030 }, module: 'hid-ft260', maxReadLength: 180 },
  { id: { vendor: 0x1a86, product: 0x5512 }, module: 'i2c-ch341', maxReadLength: 32 },
];
/** An AVR does USB in software, which starves during a read of about 204 bytes or more. */
const LOW_SPEED_READ_LENGTH = 192;
const UNKNOWN_BRIDGE_READ_LENGTH = 32;
const I2C_DEV_READ_LENGTH = 8192;

const DEVICES = '/sys/bus/i2c/devices';

function bridgeWith(id: UsbId): (typeof BRIDGES)[number] | undefined {
  return BRIDGES.find((bridge) => sameUsbId(bridge.id, id));
}

function adapterNumber(name: string): number | undefined {
  return /^i2c-\d+$/.test(name) ? Number(name.slice(4)) : undefined;
}

function readLengthOf(usb: UsbDevice | undefined): number {
  if (!usb) return I2C_DEV_READ_LENGTH;
  if (usb.lowSpeed) return LOW_SPEED_READ_LENGTH;
  return bridgeWith(usb.id)?.maxReadLength ?? UNKNOWN_BRIDGE_READ_LENGTH;
}

function readAdapter(sysfs: Sysfs, number: number): Adapter | undefined {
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
    maxReadLength: readLengthOf(usb),
  };
}

export function listAdapters(sysfs: Sysfs): Adapter[] {
  return sysfs.list(DEVICES).flatMap((name) => {
    const number = adapterNumber(name);
    return (number !== undefined && readAdapter(sysfs, number)) || [];
  });
}

/** A lone USB adapter is taken on any port, unless `onlyPort` names one as `overlayPortOf` does. */
export function findAdapter(sysfs: Sysfs, location: BusLocation, onlyPort?: string): Adapter {
  switch (location.kind) {
    case 'usb':
      return findOnUsb(sysfs, location, onlyPort);
    case 'node':
      return findByNode(sysfs, location.node);
    case 'number':
      return readAdapter(sysfs, location.number) ?? absent(sysfs, `there is no I2C bus ${location.number}`);
    case 'path':
      return findByPath(sysfs, location.path);
  }
}

function absent(sysfs: Sysfs, message: string, cure = 'Choose another with --bus.'): never {
  const present = listAdapters(sysfs).map(({ number, name }) => `${number} (${name})`);
  const hint = present.length > 0 ? `The buses here are ${present.join(', ')}.` : 'No I2C bus is present.';
  throw new TouchlayError('adapter-absent', message, `${cure} ${hint}`);
}

function findByPath(sysfs: Sysfs, path: string): Adapter {
  const target = sysfs.resolve(path);
  const number = adapterNumber(basename(target ?? path));
  if (target !== undefined && number === undefined) {
    throw new TouchlayError(
      'bad-settings',
      `${path} is not an I2C bus`,
      'Name a device such as /dev/i2c-1, or a link to one.',
    );
  }
  return (number !== undefined && readAdapter(sysfs, number)) || absent(sysfs, `${path} does not exist`);
}

function findByNode(sysfs: Sysfs, reference: NodeReference): Adapter {
  const name = formatReference(reference);
  const node = resolveReference(sysfs, reference);
  const onUsb = 'If the panel is on a USB adapter, use --bus usb (bus=usb in the settings).';
  if (node === undefined) absent(sysfs, `this machine's device tree has no bus ${name}`, onUsb);
  return (
    listAdapters(sysfs).find((adapter) => adapter.node === node) ??
    absent(
      sysfs,
      `the bus ${name} (${node}) is not enabled`,
      `Enable it in config.txt (dtparam=i2c_arm=on for &i2c1) and reboot. ${onUsb}`,
    )
  );
}

function isWanted({ ids }: UsbLocation, { id }: UsbDevice): boolean {
  return ids.length === 0 ? bridgeWith(id) !== undefined : ids.some((other) => sameUsbId(other, id));
}

/** The adapters with one of the location's ids, on whichever port. */
export function listCandidates(sysfs: Sysfs, location: UsbLocation): Adapter[] {
  return listAdapters(sysfs).filter(({ usb }) => usb && isWanted(location, usb));
}

/** A USB adapter's port as an overlay gives it, with a dot after each hub. */
export function overlayPortOf(sysfs: Sysfs, { usb }: Adapter): string {
  return hopsTo(sysfs, usb!)
    .map((hop) => hop.reg)
    .join('.');
}

/**
 * Those of `ports` that the overlay may mean. Its path lacks the first hubs when the board's tree
 * describes them, so the end of a port's path will do if no port matches in full.
 */
export function matchPorts(location: UsbLocation, ports: readonly string[]): string[] {
  const wanted = location.ports.join('.');
  const exact = ports.filter((port) => port === wanted);
  return exact.length > 0 ? exact : ports.filter((port) => port.endsWith(`.${wanted}`));
}

function findOnUsb(sysfs: Sysfs, location: UsbLocation, onlyPort: string | undefined): Adapter {
  const { ids } = location;
  const candidates = listCandidates(sysfs, location);
  if (candidates.length === 1 && onlyPort === undefined) return candidates[0]!;

  if (candidates.length === 0) {
    const driverless = listUsbDevices(sysfs).find((device) => isWanted(location, device));
    if (!driverless) {
      const which = ids.length > 0 ? ` ${ids.map(formatUsbId).join(' or ')}` : '';
      absent(sysfs, `no USB I2C adapter${which} is plugged in`, 'Plug it in, or choose a bus with --bus.');
    }
    // Not module-missing: every adapter passes through this state while it is being plugged in.
    const module = bridgeWith(driverless.id)?.module;
    throw new TouchlayError(
      'adapter-absent',
      `the USB adapter ${formatUsbId(driverless.id)} on port ${driverless.port} has no I2C driver bound`,
      `${module ? `Run "sudo modprobe ${module}"` : 'Load its driver'}; if that is not it, see dmesg.`,
    );
  }

  const ports = candidates.map((adapter) => overlayPortOf(sysfs, adapter));
  const matches =
    onlyPort === undefined ? matchPorts(location, ports) : ports.filter((port) => port === onlyPort);
  if (matches.length === 1) return candidates[ports.indexOf(matches[0]!)]!;
  if (matches.length === 0 && onlyPort !== undefined) {
    absent(
      sysfs,
      `no USB I2C adapter is on port ${onlyPort}, and those on other ports may be other panels'`,
      'Plug it into the same port again. If you have moved it, change the overlay and reload.',
    );
  }
  const found = candidates.map(
    (one, index) => `${one.devicePath} on ${one.usb!.port} (port ${ports[index]})`,
  );
  throw new TouchlayError(
    'adapter-ambiguous',
    `${candidates.length} USB I2C adapters match: ${found.join(', ')}`,
    'Give the overlay the port of the one you mean ("touchlay init" writes it), or choose one with --bus.',
  );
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
    const device = `${other.number}-${address.toString(16).padStart(4, '0')}`;
    const driver = sysfs.link(`${other.sysfsPath}/${device}/driver`);
    if (driver !== undefined) return { driver: basename(driver), device };
  }
  return undefined;
}
