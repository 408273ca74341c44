// An I2C adapter through the i2c-bus package.

import { TouchlayError, TransferError } from '../../errors.js';
import type { I2cBus } from '../../world/index.js';
import { openError } from '../system/device-nodes.js';
import type { Sysfs } from '../system/sysfs.js';
import { Errno, errnoName, resultOf } from '../system/system-calls.js';
import { type Adapter, OpenAdapter } from './adapter-list.js';
import { claimError, unusableError } from './errors.js';
import { copyBytes, Functions, SMBUS_BLOCK_LENGTH } from './i2c-dev.js';

interface PackageBus {
  i2cFuncsSync(): Record<string, number | boolean>;
  readI2cBlockSync(address: number, command: number, length: number, into: Buffer): number;
  writeI2cBlockSync(address: number, command: number, length: number, bytes: Buffer): void;
  i2cReadSync(address: number, length: number, into: Buffer): number;
  i2cWriteSync(address: number, length: number, bytes: Buffer): number;
  closeSync(): void;
}

export interface I2cBusPackage {
  openSync(number: number): PackageBus;
}

/** The package has no I2C_RDWR, so a command longer than a byte is followed by a stop. */
export function openWithI2cBus(addon: I2cBusPackage, sysfs: Sysfs, adapter: Adapter): I2cBus {
  const name = adapter.devicePath;
  const bus = addon.openSync(adapter.number);
  let functions: number;
  try {
    const reported = bus.i2cFuncsSync();
    functions =
      (reported.i2c ? Functions.i2c : 0) |
      (reported.smbusReadI2cBlock ? Functions.readBlock : 0) |
      (reported.smbusWriteI2cBlock ? Functions.writeBlock : 0) |
      (reported.smbusReceiveByte ? Functions.readByte : 0);
  } catch (error) {
    bus.closeSync();
    throw openError(sysfs, 'i2c', name, resultOf(error));
  }
  if (!(functions & (Functions.i2c | Functions.readBlock))) {
    bus.closeSync();
    throw unusableError(adapter, functions);
  }

  // Its driver offers block reads that it never starts.
  if (adapter.module === 'hid-mcp2221') functions = Functions.i2c;

  const handle = new OpenAdapter(sysfs, adapter);
  let buffer = Buffer.alloc(SMBUS_BLOCK_LENGTH);
  let claimed = -1;
  let closed = false;

  function claim(address: number): void {
    // The package selects an address only on the way to a transfer, and keeps its descriptor even
    // if that fails. So ask on a bus of its own, with a read of no bytes, which Node never issues.
    if (address > 0x7f) throw claimError(sysfs, adapter, address, -Errno.EINVAL);
    const probe = addon.openSync(adapter.number);
    try {
      probe.i2cReadSync(address, 0, buffer);
    } catch (error) {
      const result = resultOf(error);
      throw result === -Errno.EBUSY ? claimError(sysfs, adapter, address, result) : failure(error, address);
    } finally {
      probe.closeSync();
    }
    claimed = address;
  }

  function failure(error: unknown, address: number): TouchlayError {
    return error instanceof TouchlayError
      ? error
      : new TransferError(errnoName(resultOf(error)), name, address, adapter.kind);
  }

  function prepare(address: number, length: number): void {
    // The package would quietly open the device again.
    if (closed) throw new TransferError('EBADF', name, address);
    if (address !== claimed) claim(address);
    if (length > buffer.length) buffer = Buffer.alloc(length);
  }

  function write(address: number, bytes: Uint8Array): void {
    prepare(address, bytes.length);
    const dataLength = bytes.length - 1;
    try {
      if (dataLength > 0 && dataLength <= SMBUS_BLOCK_LENGTH && functions & Functions.writeBlock) {
        copyBytes(bytes, 1, buffer, 0, dataLength);
        bus.writeI2cBlockSync(address, bytes[0]!, dataLength, buffer);
      } else {
        buffer.set(bytes);
        bus.i2cWriteSync(address, bytes.length, buffer);
      }
    } catch (error) {
      throw failure(error, address);
    }
  }

  return {
    name,
    // Any longer, and the read would lose its repeated start.
    maxReadLength: SMBUS_BLOCK_LENGTH,
    claim,
    write,
    read(address, command, into, offset, length): void {
      prepare(address, length);
      try {
        if (command.length === 1 && length <= SMBUS_BLOCK_LENGTH && functions & Functions.readBlock) {
          bus.readI2cBlockSync(address, command[0]!, length, buffer);
        } else {
          if (command.length > 0) write(address, command);
          if (bus.i2cReadSync(address, length, buffer) < length)
            throw new TransferError('EIO', name, address);
        }
      } catch (error) {
        throw failure(error, address);
      }
      copyBytes(buffer, 0, into, offset, length);
    },
    isPresent: () => handle.isPresent(),
    watchRemoval: (callback) => handle.watchRemoval(callback),
    close(): void {
      closed = true;
      handle.close();
      bus.closeSync();
    },
  };
}
