// An i2c-tiny-usb adapter through usbfs, past the kernel's driver.
import { TouchlayError } from '../../errors.js';
import type { DirectAccess, I2cBus, Logger } from '../../world/index.js';
import { TinyUsb } from '../../world/tiny-usb.js';
import { openNode } from '../system/device-nodes.js';
import type { Host } from '../system/host.js';
import { UsbfsPipe, usbNodeOf } from '../usb/usbfs.js';
import { type Adapter, OpenAdapter } from './adapter-list.js';
import { findSharingDriver, type Obstacle, openUsbNode } from './direct-access.js';
import { claimAddress } from './i2c-dev.js';

/** sysfs announces nothing, so a driver that binds after we have started must be looked for. */
const DRIVER_CHECK_MS = 30_000;

/** The obstacle last logged for each configuration. Its bus is opened again after every fault, and should warn once. */
const explained = new WeakMap<DirectAccess, Obstacle['kind']>();

function explanation({ message }: Obstacle): string {
  return `using i2c-dev in place of direct: ${message}`;
}

/**
 * /dev/i2c-N must never be open during a call to usbfs. An unplug locks the USB device until that
 * descriptor is closed, and every such call waits for the lock, in a sleep that no signal ends.
 */
function withI2cNode(host: Host, { devicePath }: Adapter, use?: (fd: number) => void): void {
  const fd = openNode(host, 'i2c', devicePath);
  try {
    use?.(fd);
  } finally {
    host.calls.close(fd);
  }
}

/** Undefined if i2c-dev must serve, in which case the log says why. */
export function openDirect(
  host: Host,
  adapter: Adapter,
  access: DirectAccess,
  log: Logger | undefined,
): I2cBus | undefined {
  const { calls, sysfs } = host;
  // udev sets up /dev/i2c-N after the USB node, so once that opens, a refusal of the USB node is final.
  withI2cNode(host, adapter);

  const node = openUsbNode(host, adapter);
  if (typeof node !== 'number') {
    // An adapter that is being unplugged loses its nodes one by one.
    if (explained.get(access) !== node.kind && new OpenAdapter(sysfs, adapter).isPresent()) {
      explained.set(access, node.kind);
      log?.warn({ code: 'not-direct', hint: node.hint }, explanation(node));
    }
    return undefined;
  }

  explained.delete(access);
  const bus = new DirectBus(host, adapter, access, new UsbfsPipe(calls, node));
  try {
    bus.setSpeed();
  } catch (error) {
    bus.close();
    throw error;
  }
  return bus;
}

class DirectBus extends OpenAdapter implements I2cBus {
  readonly name: string;
  readonly maxReadLength: number;
  private readonly protocol: TinyUsb;
  private readonly driverCheck: NodeJS.Timeout;
  private sharer: Obstacle | undefined;
  private claimed = -1;

  constructor(
    private readonly host: Host,
    adapter: Adapter,
    private readonly access: DirectAccess,
    private readonly pipe: UsbfsPipe,
  ) {
    super(host.sysfs, adapter, usbNodeOf(host.sysfs, adapter.usb!));
    this.name = `${adapter.devicePath} (direct)`;
    this.maxReadLength = adapter.maxReadLength;
    this.protocol = new TinyUsb(this.name, pipe, () => process.uptime() * 1000);
    this.driverCheck = setInterval(() => {
      this.sharer = findSharingDriver(host.sysfs, adapter.sysfsPath);
    }, DRIVER_CHECK_MS).unref();
  }

  setSpeed(): void {
    if (this.access.speedHz !== undefined) this.protocol.setSpeed(this.access.speedHz);
  }

  claim(address: number): void {
    const { host, adapter } = this;
    withI2cNode(host, adapter, (fd) => claimAddress(host, adapter, fd, address));
    this.claimed = address;
  }

  write(address: number, bytes: Uint8Array): void {
    this.prepare(address);
    this.protocol.write(address, bytes);
  }

  read(address: number, command: Uint8Array, into: Uint8Array, offset: number, length: number): void {
    this.prepare(address);
    this.protocol.read(address, command, into, offset, length);
  }

  override close(): void {
    clearInterval(this.driverCheck);
    super.close();
    this.protocol.restoreSpeed();
    this.pipe.close();
  }

  private prepare(address: number): void {
    if (address !== this.claimed) this.claim(address);
    if (!this.sharer) return;
    // Whoever opens the bus again gets i2c-dev.
    explained.set(this.access, this.sharer.kind);
    throw new TouchlayError('in-use', explanation(this.sharer), this.sharer.hint);
  }
}
