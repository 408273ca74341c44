// The USB devices that are made to be I2C adapters. A webcam or a tuner may have a bus too, and is not here.
import type { UsbId } from '../../world/index.js';
import { sameUsbId, type UsbDevice } from '../usb/devices.js';

interface Bridge {
  readonly id: UsbId;
  readonly module: string;
  readonly maxReadLength?: number;
}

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

export function readLengthOf({ id, lowSpeed }: UsbDevice): number {
  return lowSpeed ? LOW_SPEED_READ_LENGTH : (bridgeWith(id)?.maxReadLength ?? SAFE_READ_LENGTH);
}

/** No ids at all mean any known bridge. */
export function isAmong(ids: readonly UsbId[], { id }: UsbDevice): boolean {
  return ids.length === 0 ? bridgeWith(id) !== undefined : ids.some((other) => sameUsbId(other, id));
}
