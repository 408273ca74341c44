import { closeSync, constants as files, openSync } from 'node:fs';
import os, { constants } from 'node:os';
import type * as Koffi from 'koffi';
import { TouchlayError } from '../../errors.js';
import { localRequire } from '../../package-files.js';

export const { errno: Errno } = constants;

/** Of this process, which on a Pi is often 32-bit under a 64-bit kernel. */
export type PointerSize = 4 | 8;

const accessFlags = { 'read-only': files.O_RDONLY | files.O_NONBLOCK, 'write-only': files.O_WRONLY };

/** Calls that return a number give a negative errno on failure, as the kernel does. */
export interface SystemCalls {
  readonly pointerSize: PointerSize;
  /** For reading and writing, unless `access` says less. Read-only is also non-blocking. */
  open(path: string, access?: keyof typeof accessFlags): number;
  close(fd: number): void;
  ioctl(fd: number, request: number, argument: Buffer): number;
  ioctlValue(fd: number, request: number, argument: number): number;
  read(fd: number, into: Buffer, length: number): number;
  write(fd: number, bytes: Buffer, length: number): number;
  /** Only for buffers from `allocate`, which must stay referenced while the address is in use. */
  addressOf(buffer: Buffer): bigint;
  /** Makes `fd` non-blocking and calls back while it is readable or broken. Returns the way to stop. */
  watch(fd: number, callback: (broken: boolean) => void): () => void;
  openDatagramSocket(): number;
  sendTo(fd: number, message: Buffer, address: Buffer): number;
}

/** Zeroed memory outside the JavaScript heap, where the collector never moves it. */
export function allocate(length: number): Buffer {
  return Buffer.from(new ArrayBuffer(length));
}

/** Stores the address of `to`, plus `offset`, in a struct. `to` must come from `allocate`. */
export function writePointer(calls: SystemCalls, struct: Buffer, at: number, to: Buffer, offset = 0): void {
  const address = calls.addressOf(to) + BigInt(offset);
  if (calls.pointerSize === 8) struct.writeBigUInt64LE(BigInt.asUintN(64, address), at);
  else struct.writeUInt32LE(Number(BigInt.asUintN(32, address)), at);
}

/** CLOCK_MONOTONIC, which the kernel stamps edges with. */
export function monotonicMs(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

/** The name of a failed call's result, such as ENXIO. */
export function errnoName(result: number): string {
  // Node lacks the first, and knows the second by its other name, ENOTSUP.
  if (result === -121) return 'EREMOTEIO';
  if (result === -Errno.EOPNOTSUPP) return 'EOPNOTSUPP';
  return Object.entries(Errno).find(([, number]) => number === -result)?.[0] ?? `errno ${-result}`;
}

/** What a system call would have returned, for an error from Node or from an add-on. */
export function resultOf(error: unknown): number {
  const { errno } = error as NodeJS.ErrnoException;
  if (typeof errno !== 'number') throw error;
  return -Math.abs(errno);
}

/** Loads a package with native code at the moment it is needed. */
export function loadAddon<T>(name: string, cure: string): T {
  try {
    return localRequire()(name);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const cause = code === 'MODULE_NOT_FOUND' ? 'it is not installed' : message.split('\n')[0];
    throw new TouchlayError('backend-missing', `cannot load the package ${name}: ${cause}`, cure);
  }
}

/** One of the back ends that npm compiles at install, if it can. */
export function loadOptionalAddon<T>(name: string): T {
  return loadAddon(
    name,
    'It compiles at install: run "sudo apt install build-essential python3", uninstall touchlay, and install ' +
      'it with npm and --allow-scripts=i2c-bus,epoll (which npm 12 needs). Or use the default back end, koffi.',
  );
}

export const AF_UNIX = 1;
const SOCK_DGRAM = 2;
const SOCK_CLOEXEC = 0x80000;
const MSG_NOSIGNAL = 0x4000;

/** Raspberry Pi OS calls ARMv6 armhf too, and merely loading koffi there is an illegal instruction. */
export function requireArmV7(): void {
  const machine = os.machine();
  if (!/^armv[4-6]/.test(machine)) return;
  throw new TouchlayError(
    'backend-missing',
    `this processor is an ${machine}, as in the Pi 1 and the first Pi Zero, and touchlay needs ARMv7 or later`,
    "Use a Pi 2, a Zero 2 or a newer board, or load the overlay into the kernel and use the kernel's driver.",
  );
}

function loadKoffi(): typeof Koffi {
  requireArmV7();
  return loadAddon<typeof Koffi>(
    'koffi',
    'Install touchlay again on this machine, without --omit=optional. It needs ARMv7 or later.',
  );
}

/** For root: the step's file calls are checked, and their files owned, as this user's. Debian's Node forbids seteuid. */
export function withFileUser<Result>(
  user: { readonly uid: number; readonly gid: number },
  step: () => Result,
): Result {
  const libc = loadKoffi().load(null);
  const [setfsuid, setfsgid] = ['setfsuid', 'setfsgid'].map((name) =>
    libc.func(name, 'int', ['unsigned int']),
  );
  const [gid, uid] = [setfsgid!(user.gid), setfsuid!(user.uid)];
  try {
    return step();
  } finally {
    setfsuid!(uid);
    setfsgid!(gid);
  }
}

function bindLibc(): SystemCalls {
  const koffi = loadKoffi();
  const libc = koffi.load(null);
  // ioctl is variadic, but Linux passes a word-sized third argument the same way in either case.
  const ioctl = libc.func('ioctl', 'int', ['int', 'unsigned long', 'void *']);
  const ioctlValue = libc.func('ioctl', 'int', ['int', 'unsigned long', 'unsigned long']);
  const read = libc.func('read', 'long', ['int', 'void *', 'size_t']);
  const write = libc.func('write', 'long', ['int', 'void *', 'size_t']);
  const socket = libc.func('socket', 'int', ['int', 'int', 'int']);
  const sendto = libc.func('sendto', 'long', ['int', 'void *', 'size_t', 'int', 'void *', 'unsigned int']);
  const checked = (result: number): number => (result < 0 ? -koffi.errno() : result);

  return {
    pointerSize: koffi.sizeof('void *') as PointerSize,
    open(path, access) {
      try {
        return openSync(path, access ? accessFlags[access] : 'r+');
      } catch (error) {
        return resultOf(error);
      }
    },
    close: closeSync,
    ioctl: (fd, request, argument) => checked(ioctl(fd, request, argument)),
    ioctlValue: (fd, request, argument) => checked(ioctlValue(fd, request, argument)),
    read: (fd, into, length) => checked(read(fd, into, length)),
    write: (fd, bytes, length) => checked(write(fd, bytes, length)),
    addressOf: (buffer) => koffi.address(buffer),
    watch(fd, callback) {
      // The typings say otherwise, but the first argument is libuv's status.
      const handle = koffi.node.poll(fd, { readable: true }, (status: unknown) => {
        try {
          callback((status as number) < 0);
        } catch (error) {
          // koffi has no caller to hand an exception to, so raise it where Node sees it.
          setImmediate(() => {
            throw error;
          });
        }
      });
      return () => handle.close();
    },
    openDatagramSocket: () => checked(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0)),
    sendTo: (fd, message, address) =>
      checked(sendto(fd, message, message.length, MSG_NOSIGNAL, address, address.length)),
  };
}

let bound: SystemCalls | undefined;

export function nativeSystemCalls(): SystemCalls {
  bound ??= bindLibc();
  return bound;
}
