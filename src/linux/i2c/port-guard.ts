import type { BusLocation, I2cBus } from '../../world/index.js';
import type { Sysfs } from '../system/sysfs.js';
import { matchSockets, type Socket, socketOf } from '../usb/sockets.js';
import { type Adapter, findAdapter, listCandidates } from './adapters.js';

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
