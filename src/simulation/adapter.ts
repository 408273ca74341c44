import { hexAddress } from '../controllers/link.js';
import { TouchlayError, TransferError } from '../errors.js';
import type { I2cBus, Timer } from '../world/index.js';
import type { SimulatedChip } from './chips/chip.js';
import type { VirtualClock } from './virtual-clock.js';

const USB_TIMEOUT_MS = 2000;
const USB_TRANSFER_MS = 1;
const I2C_BYTE_MS = 0.18;
const SMBUS_BLOCK = 32;

export interface AdapterOptions {
  /** Transfers take the time that they would on an i2c-tiny-usb adapter, instead of none. */
  readonly timed?: boolean;
  /** Longer reads fail. */
  readonly maxReadLength?: number;
}

/** A USB I2C adapter with one chip behind it, and the ways in which that goes wrong. */
export class SimulatedAdapter {
  /** Until these times the chip does not answer, and the adapter times out. */
  silentUntilMs = 0;
  hungUntilMs = 0;
  /** So many of the next transfers fail, and so many of the next reads return noise. */
  failuresLeft = 0;
  junkReadsLeft = 0;
  /** Addresses that a kernel driver is bound to. */
  readonly ownedAddresses = new Set<number>();

  /** Every transfer so far, and the time that they took or would have taken on the timed bus. */
  transfers = 0;
  busTimeMs = 0;

  private number = 3;
  private isPlugged = true;
  private returnsAtMs = 0;
  private noise = 0x2545f491;
  private readonly descriptors = new Map<I2cBus, Timer | undefined>();

  constructor(
    private readonly chip: SimulatedChip,
    private readonly clock: VirtualClock,
    private readonly options: AdapterOptions = {},
  ) {}

  get openDescriptors(): number {
    return this.descriptors.size;
  }

  unplug(untilMs: number): void {
    this.isPlugged = false;
    this.returnsAtMs = Math.max(this.returnsAtMs, untilMs);
    for (const removalTimer of this.descriptors.values()) removalTimer?.setDeadline(this.clock.now());
  }

  open(): I2cBus {
    // As in the kernel, the hub notices no replug while the old adapter is open.
    if (!this.isPlugged && this.clock.now() >= this.returnsAtMs && this.descriptors.size === 0) {
      this.isPlugged = true;
      this.number++;
      this.chip.restart();
    }
    if (!this.isPlugged)
      throw new TouchlayError('adapter-absent', 'no USB I2C adapter is plugged in', 'Plug it in.');

    const bus: I2cBus = {
      name: `simulated i2c-${this.number}`,
      maxReadLength: this.options.maxReadLength ?? 8192,
      claim: (address) => this.claim(address),
      write: (address, bytes) => this.transfer(bus, address, bytes, 0),
      read: (address, command, into, offset, length) =>
        into.set(this.transfer(bus, address, command, length), offset),
      isPresent: () => this.isPlugged,
      watchRemoval: (callback) => this.descriptors.set(bus, this.clock.createTimer(callback)),
      close: () => {
        this.descriptors.get(bus)?.cancel();
        this.descriptors.delete(bus);
      },
    };
    this.descriptors.set(bus, undefined);
    return bus;
  }

  private claim(address: number): void {
    if (!this.ownedAddresses.has(address)) return;
    throw new TouchlayError(
      'address-busy',
      `a kernel driver owns address ${hexAddress(address)}`,
      'Unbind it.',
    );
  }

  private transfer(bus: I2cBus, address: number, command: Uint8Array, length: number): Uint8Array {
    const { chip, clock } = this;
    const fail = (errno: string): never => {
      throw new TransferError(errno, bus.name, address);
    };
    this.claim(address);
    this.transfers++;
    if (!this.descriptors.has(bus)) fail('EBADF');
    if (!this.isPlugged) fail('EIO');
    if (clock.now() < this.hungUntilMs) {
      clock.block(USB_TIMEOUT_MS);
      fail('EIO');
    }
    this.spendTime(command.length, length);
    if (this.failuresLeft > 0) {
      this.failuresLeft--;
      fail('EIO');
    }
    if (length > bus.maxReadLength) fail('EREMOTEIO');
    if (clock.now() < this.silentUntilMs || address !== chip.address) fail('ENXIO');
    if ((command.length > 0 || length === 0) && !chip.write(command)) fail('ENXIO');
    if (length === 0) return new Uint8Array(0);

    const reply = chip.read(length) ?? fail('ENXIO');
    if (this.junkReadsLeft === 0) return reply;
    this.junkReadsLeft--;
    return reply.map(() => this.nextNoise());
  }

  /** Each message is a USB transfer and its status another; I2C_RDWR adds one to ask what the adapter can do. */
  private spendTime(writeLength: number, readLength: number): void {
    const messages = (writeLength > 0 ? 1 : 0) + (readLength > 0 ? 1 : 0);
    const isSmbus = readLength === 0 || (writeLength === 1 && readLength <= SMBUS_BLOCK);
    const durationMs =
      (2 * messages + (isSmbus ? 0 : 1)) * USB_TRANSFER_MS +
      (messages + writeLength + readLength) * I2C_BYTE_MS;
    this.busTimeMs += durationMs;
    if (this.options.timed) this.clock.block(durationMs);
  }

  /** Xorshift, so that a replay has the same noise each time. */
  private nextNoise(): number {
    this.noise ^= this.noise << 13;
    this.noise ^= this.noise >>> 17;
    this.noise ^= this.noise << 5;
    return this.noise & 0xff;
  }
}
