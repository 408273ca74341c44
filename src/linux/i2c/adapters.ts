// Finds an I2C adapter by what it is and where it hangs, since its number changes.
import { basename } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { TouchlayError } from '../../errors.js';
import type { BusLocation, I2cBus, NodeReference, UsbId } from '../../world/index.js';
import { formatReference, readNodeStrings, resolveReference } from '../system/live-tree.js';
import { isModuleLoaded, whyUnloadable } from '../system/modules.js';
import type { Sysfs } from '../system/sysfs.js';
import {
  formatUsbId,
  isOnPort,
  listUsbDevices,
  matchSockets,
  type Socket,
  socketOf,
  type UsbDevice,
  type UsbLocation,
} from '../usb/devices.js';
import {
  type Adapter,
  adapterNumber,
  bridgeWith,
  isAmong,
  listAdapters,
  readAdapter,
} from './adapter-list.js';
import { lineThatEnables, roleNames, roleOf } from './board-buses.js';

/** A lone USB adapter is taken on any port, unless `only` names one. */
export function findAdapter(sysfs: Sysfs, location: BusLocation, only?: Socket): Adapter {
  switch (location.kind) {
    case 'usb':
      return findOnUsb(sysfs, location, only);
    case 'node':
      return findByNode(sysfs, location.node);
    case 'number':
      return findByNumber(sysfs, location.number, `there is no I2C bus ${location.number}`);
    case 'path':
      return findByPath(sysfs, location.path);
  }
}

function findByNumber(sysfs: Sysfs, number: number, complaint: string): Adapter {
  const adapter = readAdapter(sysfs, number);
  if (adapter) return adapter;
  // The tree's aliases keep a number for each of the board's buses, also while it is disabled.
  const node = resolveReference(sysfs, { path: `i2c${number}` });
  if (node === undefined) throw absentError(sysfs, complaint);
  throw absentError(sysfs, `${complaint}: it is not enabled`, enablingAdvice(sysfs, node));
}

function findByPath(sysfs: Sysfs, path: string): Adapter {
  const target = sysfs.resolve(path);
  const number = adapterNumber(basename(target ?? path));
  if (number !== undefined) return findByNumber(sysfs, number, `${path} does not exist`);
  if (target === undefined) throw absentError(sysfs, `${path} does not exist`);
  throw new TouchlayError(
    'bad-settings',
    `${path} is not an I2C bus`,
    'Name a device such as /dev/i2c-1, or a link to one.',
  );
}

function findByNode(sysfs: Sysfs, reference: NodeReference): Adapter {
  const name = formatReference(reference);
  const node = resolveReference(sysfs, reference);
  if (node === undefined) throw absentError(sysfs, `this machine's device tree has no bus ${name}`, TRY_USB);
  const adapter = listAdapters(sysfs).find((one) => one.node === node);
  if (adapter) return adapter;
  const cure = `${enablingAdvice(sysfs, node)} ${TRY_USB}`;
  throw absentError(sysfs, `the bus ${name} (${node}) is not enabled`, cure);
}

/** The adapters with one of the location's ids, on whichever port it allows. */
function listCandidates(sysfs: Sysfs, { ids, onlyPort }: UsbLocation): Adapter[] {
  return listAdapters(sysfs).filter(
    ({ usb }) => usb && isAmong(ids, usb) && (!onlyPort || isOnPort(sysfs, usb, onlyPort)),
  );
}

function findOnUsb(sysfs: Sysfs, location: UsbLocation, only: Socket | undefined): Adapter {
  const candidates = listCandidates(sysfs, location);
  if (candidates.length === 1 && !only) return candidates[0]!;
  if (candidates.length === 0 && location.onlyPort) {
    const cure = 'Plug it in there, or name its port with "sudo touchlay setup --port PORT".';
    throw absentError(sysfs, `no USB I2C adapter is on port ${location.onlyPort}`, cure);
  }
  if (candidates.length === 0) throw absentUsbError(sysfs, location.ids);

  const sockets = candidates.map(({ usb }) => socketOf(sysfs, usb!));
  const matches = only
    ? sockets.filter((one) => isDeepStrictEqual(one, only))
    : matchSockets(sysfs, location, sockets);
  if (matches.length === 1) return candidates[sockets.indexOf(matches[0]!)]!;
  if (matches.length === 0 && only) {
    throw absentError(
      sysfs,
      `no USB I2C adapter is on port ${only.port}, and those on other ports may be other panels'`,
      'Plug it into the same port again. If you have moved it, change the overlay and reload.',
    );
  }
  const isOneController = new Set(sockets.map(({ controller }) => controller)).size === 1;
  const found = candidates.map(({ devicePath, usb }, index) => {
    const { port, controller } = sockets[index]!;
    return `${devicePath} on ${usb!.port} (port ${port}${isOneController || !controller ? '' : ` of ${controller}`})`;
  });
  throw new TouchlayError(
    'adapter-ambiguous',
    `${candidates.length} USB I2C adapters match: ${found.join(', ')}`,
    'Name the port of the one you mean, with "sudo touchlay setup --port PORT" or with --bus usb:PORT.',
  );
}

/**
 * Keeps a panel whose adapter is unplugged from taking that of another panel. A lone adapter may be
 * on any port, but once ours has been seen on the overlay's port beside another, only that port will do.
 */
export class PortGuard {
  /** A reload brings a new location, and so a fresh start. */
  private readonly onlyPorts = new WeakMap<BusLocation, Socket>();

  constructor(private readonly sysfs: Sysfs) {}

  open(location: BusLocation, openAdapter: (adapter: Adapter) => I2cBus): I2cBus {
    const { sysfs, onlyPorts } = this;
    const adapter = findAdapter(sysfs, location, onlyPorts.get(location));
    if (location.kind !== 'usb') return openAdapter(adapter);

    const ours = socketOf(sysfs, adapter.usb!);
    const lookForNeighbours = (): void => {
      const others = listCandidates(sysfs, location)
        .filter(({ usb }) => usb!.port !== adapter.usb!.port)
        .map(({ usb }) => socketOf(sysfs, usb!));
      if (others.length > 0 && matchSockets(sysfs, location, [ours, ...others]).includes(ours)) {
        onlyPorts.set(location, ours);
      }
    };
    lookForNeighbours();
    const bus = openAdapter(adapter);
    const close = bus.close.bind(bus);
    bus.close = (): void => {
      close();
      // The other adapter may have come later than ours.
      lookForNeighbours();
    };
    return bus;
  }
}

const CHOOSE_ANOTHER = 'Choose another with --bus.';
const TRY_USB = 'If the panel is on a USB adapter, use --bus usb (bus=usb in the settings).';

function absentError(sysfs: Sysfs, message: string, cure = CHOOSE_ANOTHER): TouchlayError {
  const buses = listAdapters(sysfs).map(({ number, name, node }) => {
    const role = roleOf(sysfs, node);
    return `${number} (${role ? roleNames[role] : name})`;
  });
  const list = buses.length > 0 ? `The buses here are ${buses.join(', ')}.` : 'No I2C bus is present.';
  return new TouchlayError('adapter-absent', message, `${cure} ${list}`);
}

function enablingAdvice(sysfs: Sysfs, node: string): string {
  if (roleOf(sysfs, node) === 'hdmi') return `That bus belongs to an HDMI port. ${CHOOSE_ANOTHER}`;
  if (readNodeStrings(sysfs, node, 'status')[0] === 'okay') {
    return 'The device tree enables it, but no driver has taken it; dmesg may say why.';
  }
  const line = lineThatEnables(sysfs, node);
  return line
    ? `Add the line ${line} to /boot/firmware/config.txt, and reboot.`
    : 'Enable it with an overlay, and reboot.';
}

function absentUsbError(sysfs: Sysfs, ids: readonly UsbId[]): TouchlayError {
  const driverless = listUsbDevices(sysfs).find((device) => isAmong(ids, device));
  if (driverless) return driverlessError(sysfs, driverless);
  const which = ids.length > 0 ? ` ${ids.map(formatUsbId).join(' or ')}` : '';
  const cure = `Plug it in, or choose a bus with --bus.${headerAdvice(sysfs)}`;
  return absentError(sysfs, `no USB I2C adapter${which} is plugged in`, cure);
}

/** How to enable the header's bus, after a space. Empty if it is on, or the board has none. */
export function headerAdvice(sysfs: Sysfs): string {
  const node = resolveReference(sysfs, { label: 'i2c_arm' });
  if (node === undefined || listAdapters(sysfs).some((adapter) => adapter.node === node)) return '';
  return ` A panel on ${roleNames.header} is on bus 1, which is not enabled yet. ${enablingAdvice(sysfs, node)}`;
}

/** Not module-missing: every adapter passes through this state while it is being plugged in. */
function driverlessError(sysfs: Sysfs, { id, port }: UsbDevice): TouchlayError {
  const module = bridgeWith(id)?.module;
  const obstacle = module && !isModuleLoaded(sysfs, module) && whyUnloadable(sysfs, module);
  return new TouchlayError(
    'adapter-absent',
    `the USB adapter ${formatUsbId(id)} on port ${port} has no I2C driver bound`,
    obstacle
      ? `${obstacle} Without that driver, use another adapter or a native bus.`
      : `${module ? `Run "sudo modprobe ${module}"` : 'Load its driver'}; if that is not it, see dmesg.`,
  );
}
