// An I2C adapter through the ioctls of <linux/i2c-dev.h>.

import { TransferError } from '../../errors.js';
import type { I2cBus } from '../../world/index.js';
import { openNode } from '../system/device-nodes.js';
import type { Host } from '../system/host.js';
import { allocate, Errno, errnoName, type SystemCalls, writePointer } from '../system/system-calls.js';
import { type Adapter, OpenAdapter } from './adapter-list.js';
import { claimError, unusableError } from './errors.js';

const I2C_SLAVE = 0x0703;
const I2C_FUNCS = 0x0705;
const I2C_RDWR = 0x0707;
const I2C_SMBUS = 0x0720;

export const Functions = {
  i2c: 0x1,
  readByte: 0x20000,
  writeByte: 0x40000,
  readBlock: 0x4000000,
  writeBlock: 0x8000000,
} as const;

const READ = 1;
const WRITE = 0;
const SMBUS_QUICK = 0;
const SMBUS_BYTE = 1;
const SMBUS_I2C_BLOCK = 8;
export const SMBUS_BLOCK_LENGTH = 32;
const MESSAGE_LENGTH = 8192;
const NO_BYTES = new Uint8Array(0);

/** Unlike `set` with `subarray`, this leaves nothing for the collector. */
export function copyBytes(from: Uint8Array, start: number, to: Uint8Array, at: number, length: number): void {
  for (let index = 0; index < length; index++) to[at + index] = from[start + index]!;
}

/** Selects the address for I2C_SMBUS, and fails if a kernel driver owns it. It causes no traffic. */
export function claimAddress({ calls, sysfs }: Host, adapter: Adapter, fd: number, address: number): void {
  const result = calls.ioctlValue(fd, I2C_SLAVE, address);
  if (result < 0) throw claimError(sysfs, adapter, address, result);
}

export function openI2cDev(host: Host, adapter: Adapter): I2cBus {
  const { calls } = host;
  const fd = openNode(host, 'i2c', adapter.devicePath);
  const mask = allocate(calls.pointerSize);
  calls.ioctl(fd, I2C_FUNCS, mask);
  const functions = mask.readUInt32LE(0);
  if (!(functions & (Functions.i2c | Functions.readBlock))) {
    calls.close(fd);
    throw unusableError(adapter, functions);
  }
  // I2C_SMBUS puts the same bytes on the wire as I2C_RDWR, before which the kernel asks for the adapter's
  // capabilities. On i2c-tiny-usb that costs a USB transfer. Elsewhere there is nothing to gain, and the
  // MCP2221's driver offers block reads that it never starts.
  const isPlainOnly = functions & Functions.i2c && adapter.kind !== 'i2c-tiny-usb';
  return new I2cDev(host, adapter, fd, isPlainOnly ? Functions.i2c : functions);
}

/** Uses I2C_SMBUS wherever `functions` allow it. */
class I2cDev extends OpenAdapter implements I2cBus {
  readonly name: string;
  readonly maxReadLength: number;
  private readonly calls: SystemCalls;
  private selected = -1;

  // The ioctls' arguments, with their pointers to each other filled in once.
  private readonly smbusRequest: Buffer;
  private readonly smbusData = allocate(SMBUS_BLOCK_LENGTH + 2);
  private readonly outgoing = allocate(MESSAGE_LENGTH);
  private readonly incoming = allocate(MESSAGE_LENGTH);
  /** Two of struct i2c_msg, a write and a read, each starting with address, flags and length. */
  private readonly messages: Uint16Array;
  private readonly readMessageAt: number;
  private readonly writeRequest: Buffer;
  private readonly readRequest: Buffer;
  private readonly writeReadRequest: Buffer;

  constructor(
    private readonly host: Host,
    adapter: Adapter,
    private fd: number,
    private readonly functions: number,
  ) {
    super(host.sysfs, adapter);
    const { calls } = host;
    this.calls = calls;
    this.name = adapter.devicePath;
    this.maxReadLength = functions & Functions.i2c ? adapter.maxReadLength : SMBUS_BLOCK_LENGTH;

    const { pointerSize } = calls;
    this.smbusRequest = allocate(8 + pointerSize);
    writePointer(calls, this.smbusRequest, 8, this.smbusData);

    const messageSize = 8 + pointerSize;
    const messages = allocate(2 * messageSize);
    writePointer(calls, messages, 8, this.outgoing);
    writePointer(calls, messages, messageSize + 8, this.incoming);
    messages.writeUInt16LE(READ, messageSize + 2);
    this.messages = new Uint16Array(messages.buffer);
    this.readMessageAt = messageSize / 2;

    const request = (first: number, count: number): Buffer => {
      const bytes = allocate(2 * pointerSize);
      writePointer(calls, bytes, 0, messages, first * messageSize);
      bytes.writeUInt32LE(count, pointerSize);
      return bytes;
    };
    this.writeRequest = request(0, 1);
    this.readRequest = request(1, 1);
    this.writeReadRequest = request(0, 2);
  }

  claim(address: number): void {
    claimAddress(this.host, this.adapter, this.fd, address);
    this.selected = address;
    this.messages[0] = address;
    this.messages[this.readMessageAt] = address;
  }

  write(address: number, bytes: Uint8Array): void {
    if (address !== this.selected) this.claim(address);
    const dataLength = bytes.length - 1;
    if (dataLength === 0 && this.functions & Functions.writeByte) {
      this.smbus(WRITE, bytes[0]!, SMBUS_BYTE);
    } else if (dataLength > 0 && dataLength <= SMBUS_BLOCK_LENGTH && this.functions & Functions.writeBlock) {
      this.smbusData.set(bytes);
      this.smbusData[0] = dataLength;
      this.smbus(WRITE, bytes[0]!, SMBUS_I2C_BLOCK);
    } else {
      this.transfer(this.writeRequest, 1, bytes, 0);
    }
  }

  read(address: number, command: Uint8Array, into: Uint8Array, offset: number, length: number): void {
    if (address !== this.selected) this.claim(address);
    if (command.length === 1 && length <= SMBUS_BLOCK_LENGTH && this.functions & Functions.readBlock) {
      this.smbusData[0] = length;
      this.smbus(READ, command[0]!, SMBUS_I2C_BLOCK);
      copyBytes(this.smbusData, 1, into, offset, length);
    } else if (command.length > 0) {
      this.transfer(this.writeReadRequest, 2, command, length);
      copyBytes(this.incoming, 0, into, offset, length);
    } else {
      this.readBare(into, offset, length);
    }
  }

  override close(): void {
    super.close();
    if (this.fd >= 0) this.calls.close(this.fd);
    this.fd = -1;
  }

  /**
   * Some i2c-tiny-usb firmwares give no bytes for a read that nobody acknowledged, and the kernel's driver
   * then fails without asking for the status. It does ask after an empty write, which so fails with ENXIO.
   */
  private readBare(into: Uint8Array, offset: number, length: number): void {
    const startedMs = process.uptime() * 1000;
    try {
      if (length === 1 && this.functions & Functions.readByte) {
        this.smbus(READ, 0, SMBUS_BYTE);
        into[offset] = this.smbusData[0]!;
      } else {
        this.transfer(this.readRequest, 1, NO_BYTES, length);
        copyBytes(this.incoming, 0, into, offset, length);
      }
    } catch (error) {
      const isShort =
        this.adapter.kind === 'i2c-tiny-usb' && error instanceof TransferError && error.errno === 'EIO';
      if (isShort && !error.isHang(process.uptime() * 1000 - startedMs)) this.smbus(WRITE, 0, SMBUS_QUICK);
      throw error;
    }
  }

  private smbus(direction: number, command: number, size: number): void {
    const request = this.smbusRequest;
    request[0] = direction;
    request[1] = command;
    request[4] = size;
    const result = this.calls.ioctl(this.fd, I2C_SMBUS, request);
    if (result < 0) this.fail(result);
  }

  private transfer(request: Buffer, messageCount: number, bytes: Uint8Array, readLength: number): void {
    if (bytes.length > MESSAGE_LENGTH || readLength > MESSAGE_LENGTH) this.fail(-Errno.EINVAL);
    this.outgoing.set(bytes);
    this.messages[2] = bytes.length;
    this.messages[this.readMessageAt + 2] = readLength;
    const result = this.calls.ioctl(this.fd, I2C_RDWR, request);
    // A driver may stop after fewer messages without calling that an error.
    if (result !== messageCount) this.fail(result < 0 ? result : -Errno.EIO);
  }

  private fail(result: number): never {
    throw new TransferError(errnoName(result), this.name, this.selected, this.adapter.kind);
  }
}
