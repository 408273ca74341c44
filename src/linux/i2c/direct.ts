// An i2c-tiny-usb adapter through usbfs, past the kernel's driver.
import { TouchlayError } from '../../errors.js';
import type { DirectAccess, I2cBus, Logger } from '../../world/index.js';
import { TinyUsb } from '../../world/tiny-usb.js';
import { openError } from '../system/device-nodes.js';
import type { Host } from '../system/host.js';
import { UsbfsPipe } from '../usb/usbfs.js';
import type { Adapter } from './adapters.js';
import { findSharingDriver, type Obstacle, openUsbNode } from './direct-access.js';
import { claimAddress } from './i2c-dev.js';
import { Presence } from './presence.js';

/** sysfs announces nothing, so a driver that binds after we have started must be looked for. */
const DRIVER_CHECK_MS = 15_000;

/** What each configuration has been told, since its bus is opened again after every fault. */
const explained = new WeakMap<DirectAccess, Obstacle['kind']>();

function explanation({ message }: Obstacle): string {
  return `using i2c-dev in place of direct: ${message}`;
}

/** Undefined if i2c-dev must serve, in which case the log says why. */
export function openDirect(
  host: Host,
  adapter: Adapter,
  access: DirectAccess,
  log: Logger | undefined,
): I2cBus | undefined {
  const { calls, sysfs } = host;
  // udev comes to this node after the USB one, so a refusal of that is final once this has opened.
  const i2cFd = calls.open(adapter.devicePath);
  if (i2cFd < 0) throw openError(sysfs, 'i2c', adapter.devicePath, i2cFd);

  const node = openUsbNode(host, adapter);
  if (typeof node !== 'number') {
    calls.close(i2cFd);
    // An adapter that is being unplugged loses its nodes one by one.
    if (explained.get(access) !== node.kind && new Presence(sysfs, adapter).check()) {
      explained.set(access, node.kind);
      log?.warn({ code: 'not-direct', hint: node.hint }, explanation(node));
    }
    return undefined;
  }

  explained.delete(access);
  const bus = new DirectBus(host, adapter, access, i2cFd, new UsbfsPipe(calls, node));
  try {
    bus.setSpeed();
  } catch (error) {
    bus.close();
    throw error;
  }
  return bus;
}

/**
 * It holds /dev/i2c-N as well, which tells who owns an address, and shows other programs that the bus
 * is in use. It asks nothing of the adapter through that, which could block for two seconds.
 */
class DirectBus implements I2cBus {
  readonly name: string;
  readonly maxReadLength: number;
  private readonly protocol: TinyUsb;
  private readonly presence: Presence;
  private readonly driverCheck: NodeJS.Timeout;
  private sharer: Obstacle | undefined;
  private claimed = -1;

  constructor(
    private readonly host: Host,
    private readonly adapter: Adapter,
    private readonly access: DirectAccess,
    private i2cFd: number,
    private readonly pipe: UsbfsPipe,
  ) {
    this.name = `${adapter.devicePath} (direct)`;
    this.maxReadLength = adapter.maxReadLength;
    this.protocol = new TinyUsb(this.name, pipe, () => process.uptime() * 1000);
    this.presence = new Presence(host.sysfs, adapter);
    this.driverCheck = setInterval(() => {
      this.sharer = findSharingDriver(host.sysfs, adapter.sysfsPath);
    }, DRIVER_CHECK_MS).unref();
  }

  setSpeed(): void {
    if (this.access.speedHz !== undefined) this.protocol.setSpeed(this.access.speedHz);
  }

  claim(address: number): void {
    claimAddress(this.host, this.adapter, this.i2cFd, address);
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

  isPresent(): boolean {
    return this.presence.check();
  }

  watchRemoval(callback: () => void): void {
    this.presence.watch(callback);
  }

  close(): void {
    clearInterval(this.driverCheck);
    this.presence.close();
    this.protocol.restoreSpeed();
    this.pipe.close();
    if (this.i2cFd >= 0) this.host.calls.close(this.i2cFd);
    this.i2cFd = -1;
  }

  private prepare(address: number): void {
    if (address !== this.claimed) this.claim(address);
    if (!this.sharer) return;
    // Whoever opens the bus again gets i2c-dev.
    explained.set(this.access, this.sharer.kind);
    throw new TouchlayError('in-use', explanation(this.sharer), this.sharer.hint);
  }
}
