// Finds an I2C adapter by what it is and where it hangs, since its number changes.
import { basename } from 'node:path';
import { TouchlayError } from '../../errors.js';
import type { BusLocation, I2cBus, NodeReference } from '../../world/index.js';
import { resolveReference } from '../system/live-tree.js';
import type { Sysfs } from '../system/sysfs.js';
import { matchSockets, type Socket, sameSocket, socketOf, type UsbLocation } from '../usb/devices.js';
import { absentError, absentNodeError, absentNumberError, absentUsbError } from './absence.js';
import { type Adapter, adapterNumber, isAmong, listAdapters, readAdapter } from './adapter-list.js';

export type { Adapter };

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
  throw absentNumberError(sysfs, number, complaint);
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
  const node = resolveReference(sysfs, reference);
  const adapter = node === undefined ? undefined : listAdapters(sysfs).find((one) => one.node === node);
  if (adapter) return adapter;
  throw absentNodeError(sysfs, reference);
}

/** The adapters with one of the location's ids, on whichever port. */
function listCandidates(sysfs: Sysfs, { ids }: UsbLocation): Adapter[] {
  return listAdapters(sysfs).filter(({ usb }) => usb && isAmong(ids, usb));
}

function findOnUsb(sysfs: Sysfs, location: UsbLocation, only: Socket | undefined): Adapter {
  const candidates = listCandidates(sysfs, location);
  if (candidates.length === 1 && !only) return candidates[0]!;
  if (candidates.length === 0) throw absentUsbError(sysfs, location.ids);

  const sockets = candidates.map(({ usb }) => socketOf(sysfs, usb!));
  const matches = only
    ? sockets.filter((one) => sameSocket(one, only))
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
