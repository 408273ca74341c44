// The firmware of an i2c-tiny-usb adapter, as USB sees it.
import { DEFAULT_DELAY_US, LAST, MAX_MESSAGE_LENGTH, READ_FLAG, Request, Status } from '../world/tiny-usb.js';

/**
 * The original and its Digispark port, dquadros/I2C-Pico-USB, Nicolai-Electronics/rp2040-i2c-interface, and
 * i2c-star. Adafruit's TinyUSB adapter answers as the last does.
 */
export const firmwareNames = ['avr', 'pico-usb', 'rp2040-interface', 'i2c-star'] as const;
export type FirmwareName = (typeof firmwareNames)[number];

/** The timed bus: low-speed USB, and I2C at the 50 kHz that the original hardware reaches by default. */
export const busModel = { transferMs: 1, byteMs: 0.18 };

/** Plain I2C and emulated SMBus. */
const FUNCTIONALITY = Uint8Array.of(0x01, 0x00, 0xff, 0x8e);
const NOTHING = new Uint8Array(0);

export interface VendorRequest {
  readonly request: number;
  readonly value: number;
  readonly index: number;
  readonly length: number;
  readonly data: Uint8Array;
}

/** The I2C side. False and undefined mean that nobody acknowledged the address. */
export interface Wires {
  write(address: number, bytes: Uint8Array, stop: boolean): boolean;
  read(address: number, length: number, stop: boolean): Uint8Array | undefined;
}

export function isMessage({ request }: VendorRequest): boolean {
  return request >> 2 === Request.message >> 2;
}

/** The firmwares differ in what they make of a missing acknowledgement. */
export class Firmware {
  delayUs = DEFAULT_DELAY_US;
  private status: number = Status.idle;
  private readonly buffer = new Uint8Array(MAX_MESSAGE_LENGTH);

  constructor(
    private readonly name: FirmwareName,
    private readonly wires: Wires,
  ) {}

  /** What the request takes on the timed bus. */
  durationMs(request: VendorRequest): number {
    const bytes = isMessage(request) ? 1 + request.length : 0;
    return busModel.transferMs + bytes * busModel.byteMs * (this.delayUs / DEFAULT_DELAY_US);
  }

  answer(request: VendorRequest): Uint8Array | 'stall' {
    if (isMessage(request)) return this.carry(request);
    if (request.request === Request.functionality) return FUNCTIONALITY;
    if (request.request === Request.status) return Uint8Array.of(this.status);
    if (request.request !== Request.setDelay) return 'stall';
    if (this.name !== 'pico-usb' && this.name !== 'i2c-star') this.delayUs = Math.max(request.value, 1);
    return NOTHING;
  }

  private carry({ request, value, index: address, length, data }: VendorRequest): Uint8Array | 'stall' {
    const { wires, buffer, name } = this;
    const stop = (request & LAST) !== 0;
    const bytes = value & READ_FLAG ? wires.read(address, length, stop) : data;
    const isAcknowledged = value & READ_FLAG ? bytes !== undefined : wires.write(address, data, stop);
    this.status = isAcknowledged ? Status.acknowledged : Status.notAcknowledged;
    // One buffer serves both directions, and a read that fails leaves it as it was.
    if (bytes) buffer.set(bytes.subarray(0, buffer.length));
    if (!isAcknowledged && name === 'pico-usb') return 'stall';
    if (!bytes && name === 'i2c-star') return NOTHING;
    return bytes ?? (name === 'avr' ? new Uint8Array(length) : buffer.slice(0, length));
  }
}
