import { hexAddress } from '../controllers/link.js';
import { TouchlayError, TransferError } from '../errors.js';
import type { AdapterKind } from '../world/adapter-kinds.js';
import type { DirectAccess, I2cBus, Timer } from '../world/index.js';
import { type ControlPipe, DEFAULT_DELAY_US, MAX_MESSAGE_LENGTH, TinyUsb } from '../world/tiny-usb.js';
import type { CapturedRead } from './captured-read.js';
import type { SimulatedChip } from './chips/chip.js';
import { busModel, Firmware, type FirmwareName, isMessage } from './firmware.js';
import type { VirtualClock } from './virtual-clock.js';

const MAX_READ_LENGTH = 8192;
const SMBUS_BLOCK = 32;

/** Each message is a USB transfer and its status another; I2C_RDWR adds one to ask what the adapter can do. */
function kernelDurationMs(writeLength: number, readLength: number): number {
  const messages = (writeLength > 0 ? 1 : 0) + (readLength > 0 ? 1 : 0);
  const isSmbus = readLength === 0 || (writeLength === 1 && readLength <= SMBUS_BLOCK);
  return (
    (2 * messages + (isSmbus ? 0 : 1)) * busModel.transferMs +
    (messages + writeLength + readLength) * busModel.byteMs
  );
}

/** Nine bits at 100 kHz for each byte, the addresses included. */
function nativeDurationMs(writeLength: number, readLength: number): number {
  return 0.09 * (Math.sign(writeLength) + Math.sign(readLength) + writeLength + readLength);
}

/** How each of the kernel's drivers fails, by its source. A transfer that noise has spoilt gives EIO on all. */
const DRIVERS = {
  'i2c-tiny-usb': { unanswered: 'ENXIO', timeout: 'EIO', timeoutMs: 2000, durationMs: kernelDurationMs },
  'i2c-bcm2835': { unanswered: 'EIO', timeout: 'ETIMEDOUT', timeoutMs: 1000, durationMs: nativeDurationMs },
  'i2c-designware': {
    unanswered: 'EREMOTEIO',
    timeout: 'ETIMEDOUT',
    timeoutMs: 1000,
    durationMs: nativeDurationMs,
  },
  'i2c-gpio': { unanswered: 'ENXIO', timeout: 'ENXIO', timeoutMs: 900, durationMs: nativeDurationMs },
} satisfies Partial<Record<AdapterKind, object>>;

/** @internal */
export const simulatedKinds = Object.keys(DRIVERS) as (keyof typeof DRIVERS)[];

export interface AdapterOptions {
  /** @internal The kernel's driver whose errors it gives, by default i2c-tiny-usb. */
  readonly kind?: keyof typeof DRIVERS;
  /** Transfers take the time that they would on an i2c-tiny-usb adapter, instead of none. */
  readonly timed?: boolean;
  /** Longer reads fail. */
  readonly maxReadLength?: number;
  /** Decides what a missing acknowledgement looks like to a panel with `direct`. The default is `avr`. */
  readonly firmware?: FirmwareName;
  /** At a higher `speed`, reads give noise. */
  readonly maxSpeedHz?: number;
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
  /** @internal While it is set, it answers in the chip's place. */
  captured: CapturedRead | undefined;

  /** Every transfer so far, and the time that they took or would have taken on the timed bus. */
  transfers = 0;
  busTimeMs = 0;

  private number = 3;
  private isPlugged = true;
  private returnsAtMs = 0;
  private noise = 0x2545f491;
  private readonly firmware: Firmware;
  private readonly descriptors = new Map<I2cBus, Timer | undefined>();

  constructor(
    private readonly chip: SimulatedChip,
    private readonly clock: VirtualClock,
    private readonly options: AdapterOptions = {},
  ) {
    this.firmware = new Firmware(options.firmware ?? 'avr', {
      write: (address, bytes) => this.writeToChip(address, bytes),
      read: (address, length) => this.readFromChip(address, length),
    });
  }

  get openDescriptors(): number {
    return this.descriptors.size;
  }

  unplug(untilMs: number): void {
    this.isPlugged = false;
    this.returnsAtMs = Math.max(this.returnsAtMs, untilMs);
    for (const removalTimer of this.descriptors.values()) removalTimer?.setDeadline(this.clock.now());
  }

  open(direct?: DirectAccess): I2cBus {
    // As in the kernel, the hub notices no replug while the old adapter is open.
    if (!this.isPlugged && this.clock.now() >= this.returnsAtMs && this.descriptors.size === 0) {
      this.isPlugged = true;
      this.number++;
      this.firmware.delayUs = DEFAULT_DELAY_US;
      this.chip.restart();
    }
    if (!this.isPlugged)
      throw new TouchlayError('adapter-absent', 'no USB I2C adapter is plugged in', 'Plug it in.');

    const name = `simulated i2c-${this.number}${direct ? ' (direct)' : ''}`;
    let isClosed = false;
    const pipe = this.createPipe(() => isClosed);
    const usb = direct && new TinyUsb(name, pipe, () => this.clock.now());
    if (direct?.speedHz) usb!.setSpeed(direct.speedHz);

    const bus: I2cBus = {
      name,
      maxReadLength: this.maxReadLength,
      claim: (address) => this.claim(address),
      write: (address, bytes) => {
        this.begin(address);
        if (this.captured) return;
        if (usb) usb.write(address, bytes);
        else this.transfer(bus, address, bytes, 0);
      },
      read: (address, command, into, offset, length) => {
        this.begin(address);
        if (this.captured) {
          const reply = this.captured.take(length);
          if (!reply) throw new TransferError('EIO', name, address);
          into.set(reply, offset);
        } else if (usb) usb.read(address, command, into, offset, length);
        else into.set(this.transfer(bus, address, command, length), offset);
      },
      isPresent: () => this.isPlugged,
      watchRemoval: (callback) => this.descriptors.set(bus, this.clock.createTimer(callback)),
      close: () => {
        usb?.restoreSpeed();
        isClosed = true;
        this.descriptors.get(bus)?.cancel();
        this.descriptors.delete(bus);
      },
    };
    this.descriptors.set(bus, undefined);
    return bus;
  }

  private get maxReadLength(): number {
    return this.options.maxReadLength ?? MAX_READ_LENGTH;
  }

  private claim(address: number): void {
    if (!this.ownedAddresses.has(address)) return;
    throw new TouchlayError(
      'address-busy',
      `a kernel driver owns address ${hexAddress(address)}`,
      'Unbind it.',
    );
  }

  private begin(address: number): void {
    this.claim(address);
    this.transfers++;
  }

  /** As the kernel's driver does it, which checks each message's acknowledgement. */
  private transfer(bus: I2cBus, address: number, command: Uint8Array, length: number): Uint8Array {
    const { kind = 'i2c-tiny-usb' } = this.options;
    const { unanswered, timeout, timeoutMs, durationMs } = DRIVERS[kind];
    const fail = (errno: string): never => {
      throw new TransferError(errno, bus.name, address, kind);
    };
    if (!this.descriptors.has(bus)) fail('EBADF');
    if (!this.isPlugged) fail('EIO');
    if (this.timesOut(timeoutMs)) fail(timeout);
    this.spend(durationMs(command.length, length));
    if (this.takeFailure()) fail('EIO');
    if (length > this.maxReadLength) fail('EREMOTEIO');
    if ((command.length > 0 || length === 0) && !this.writeToChip(address, command)) fail(unanswered);
    return length === 0 ? new Uint8Array(0) : (this.readFromChip(address, length) ?? fail(unanswered));
  }

  /** As usbfs does it, with nothing between the caller and the firmware. */
  private createPipe(isClosed: () => boolean): ControlPipe {
    const data = new Uint8Array(MAX_MESSAGE_LENGTH);
    const transfer: ControlPipe['transfer'] = (direction, request, value, index, length, timeoutMs) => {
      if (isClosed()) return 'EBADF';
      if (!this.isPlugged) return 'ENODEV';
      if (this.timesOut(timeoutMs)) return 'ETIMEDOUT';
      const vendorRequest = { request, value, index, length, data: data.slice(0, length) };
      this.spend(this.firmware.durationMs(vendorRequest));
      if (isMessage(vendorRequest) && this.takeFailure()) return 'EPROTO';
      if (direction === 'in' && length > this.maxReadLength) return 'EOVERFLOW';
      const answer = this.firmware.answer(vendorRequest);
      if (answer === 'stall') return 'EPIPE';
      if (direction === 'out') return undefined;
      data.set(answer);
      return answer.length < length ? 'EIO' : undefined;
    };
    return { data, transfer };
  }

  private timesOut(timeoutMs: number): boolean {
    const isHung = this.clock.now() < this.hungUntilMs;
    if (isHung) this.clock.block(timeoutMs);
    return isHung;
  }

  private takeFailure(): boolean {
    if (this.failuresLeft <= 0) return false;
    this.failuresLeft--;
    return true;
  }

  private spend(durationMs: number): void {
    this.busTimeMs += durationMs;
    if (this.options.timed) this.clock.block(durationMs);
  }

  private reachesChip(address: number): boolean {
    return this.clock.now() >= this.silentUntilMs && address === this.chip.address;
  }

  private writeToChip(address: number, bytes: Uint8Array): boolean {
    return this.reachesChip(address) && this.chip.write(bytes);
  }

  private readFromChip(address: number, length: number): Uint8Array | undefined {
    const reply = this.reachesChip(address) ? this.chip.read(length) : undefined;
    const isTooFast = 1e6 / this.firmware.delayUs > (this.options.maxSpeedHz ?? Number.POSITIVE_INFINITY);
    if (!reply || (this.junkReadsLeft === 0 && !isTooFast)) return reply;
    this.junkReadsLeft = Math.max(this.junkReadsLeft - 1, 0);
    return reply.map(() => this.nextNoise());
  }

  /** Xorshift, so that a replay has the same noise each time. */
  private nextNoise(): number {
    this.noise ^= this.noise << 13;
    this.noise ^= this.noise >>> 17;
    this.noise ^= this.noise << 5;
    return this.noise & 0xff;
  }
}
