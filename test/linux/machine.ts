// A machine made of a folder of files, shaped like the kernel's sysfs, and recorded system calls.
import { existsSync, mkdirSync, realpathSync, rmSync, statfsSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { TouchlayError } from '../../src/errors.js';
import { createInspector, createLinuxHardware } from '../../src/linux/index.js';
import { Sysfs } from '../../src/linux/system/sysfs.js';
import { Errno, type PointerSize, type SystemCalls } from '../../src/linux/system/system-calls.js';
import { scratch } from '../support/cli.js';

export const tree = '/sys/firmware/devicetree/base';
export const controller = '/sys/devices/platform/pcie/0000:00:02.0';
export const anyUsb = { kind: 'usb', ids: [], ports: [] } as const;
export const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');

export function failureOf(action: () => unknown): TouchlayError {
  try {
    action();
  } catch (error) {
    if (error instanceof TouchlayError) return error;
    throw error;
  }
  throw new Error('It did not fail');
}

type Handler = (argument: Buffer, path: string) => number;

/** A disk is slow to make and remove so many folders. A container's /dev/shm may be too small for them. */
const memoryFolder =
  existsSync('/dev/shm') && statfsSync('/dev/shm').bavail > 250_000 ? '/dev/shm' : undefined;

export class Machine implements SystemCalls {
  readonly root = realpathSync(scratch({}, memoryFolder));
  readonly host = { sysfs: new Sysfs(this.root), calls: this };
  readonly hardware = createLinuxHardware({}, this.host);
  /** The output of each program that it has, by the command line. A function gives it for all that begin so. */
  readonly programs: Record<string, string | ((words: readonly string[]) => string | undefined)> = {};
  readonly commands: string[] = [];
  readonly inspector = createInspector(this.host, (words) => {
    this.commands.push(words.join(' '));
    const answer = this.programs[words.join(' ')] ?? this.programs[words[0]];
    return typeof answer === 'function' ? answer(words) : answer;
  });

  readonly descriptors = new Map<number, string>();
  /** Each ioctl as `request argument`, in hex, with the argument as it was passed in. */
  readonly ioctls: string[] = [];
  readonly writes: string[] = [];
  readonly handlers = new Map<number, Handler>();
  readonly openErrors = new Map<string, number>();
  readonly watchers = new Map<number, (broken: boolean) => void>();
  readonly reads: (Buffer | number)[] = [];
  readonly #memory: ArrayBufferLike[] = [];
  readonly #chipLabels = new Map<string, string>();
  #nextFd = 3;

  constructor(readonly pointerSize: PointerSize = 8) {
    this.folder('/sys/class/i2c-dev');
    this.file('/sys/class/misc/uinput/dev', '10:223\n');
    this.file('/dev/uinput');
    this.handlers.set(0x0705, (mask) => mask.writeUInt32LE(0x8eff0001) && 0);
    this.handlers.set(0x0707, (request) => request.readUInt32LE(pointerSize));
    this.handlers.set(0x8044b401, (info, path) => {
      info.write(this.#chipLabels.get(path)!, 32);
      return info.writeUInt32LE(54, 64) && 0;
    });
    this.handlers.set(
      0xc250b407,
      (request, path) => request.writeInt32LE(this.#add(`line of ${path}`), 588) && 0,
    );
  }

  folder(path: string) {
    mkdirSync(this.root + path, { recursive: true });
  }

  file(path: string, content: string | Uint8Array = '') {
    this.folder(dirname(path));
    this.put(path, content);
  }

  /** Into a folder that exists. */
  put(path: string, content: string | Uint8Array) {
    writeFileSync(this.root + path, content);
  }

  link(path: string, target: string) {
    this.folder(dirname(path));
    symlinkSync(target.startsWith('/') ? this.root + target : target, this.root + path);
  }

  remove(path: string) {
    rmSync(this.root + path, { recursive: true });
  }

  /** Gives a device a node in the live tree. */
  node(device: string, path: string, label?: string) {
    this.folder(tree + path);
    this.link(`${device}/of_node`, tree + path);
    if (label) this.file(`${tree}/__symbols__/${label}`, `${path}\0`);
  }

  adapter(number: number, parent: string, name = 'native') {
    const path = `${parent}/i2c-${number}`;
    this.file(`${path}/name`, `${name}\n`);
    this.link(`/sys/bus/i2c/devices/i2c-${number}`, path);
    this.file(`/sys/class/i2c-dev/i2c-${number}/dev`, `89:${number}\n`);
    this.file(`/dev/i2c-${number}`);
    return path;
  }

  /** Each bus has a controller of its own. */
  rootHub(bus: number) {
    return `${bus === 1 ? controller : `/sys/devices/platform/xhci-hcd.${bus}`}/usb${bus}`;
  }

  usbDevice(port: string, id = '0403:c631', speed = '1.5') {
    const hops = port.split('.').map((_, depth, parts) => parts.slice(0, depth + 1).join('.'));
    const path = `${this.rootHub(Number.parseInt(port, 10))}/${hops.join('/')}`;
    const [idVendor, idProduct] = id.split(':');
    for (const [name, value] of Object.entries({ idVendor, idProduct, speed }))
      this.file(`${path}/${name}`, `${value}\n`);
    this.link(`/sys/bus/usb/devices/${port}`, path);
    return path;
  }

  usbAdapter(number: number, port: string, id?: string, speed?: string) {
    return this.adapter(
      number,
      `${this.usbDevice(port, id, speed)}/${port}:1.0`,
      'i2c-tiny-usb at bus 001 device 004',
    );
  }

  gpioChip(number: number, label: string, base?: number) {
    const parent = `/sys/devices/platform/gpio${number}`;
    const path = `${parent}/gpiochip${number}`;
    this.file(`${path}/dev`, `254:${number}\n`);
    this.link(`/sys/bus/gpio/devices/gpiochip${number}`, path);
    this.file(`/dev/gpiochip${number}`);
    this.#chipLabels.set(`/dev/gpiochip${number}`, label);
    if (base !== undefined) {
      const entry = `/sys/class/gpio/gpiochip${base}`;
      for (const [name, value] of Object.entries({ base, label, ngpio: 54 }))
        this.file(`${entry}/${name}`, `${value}\n`);
      this.link(`${entry}/device`, parent);
    }
    return path;
  }

  /** What a pointer within `bytes` points at. Buffers lie 64 KiB apart, high enough to set the top bit. */
  follow(bytes: Buffer, at: number): Buffer {
    const address = bytes.readUInt32LE(at) - 0xa0000000;
    return Buffer.from(this.#memory[address >> 16]!, address & 0xffff);
  }

  addressOf(buffer: Buffer) {
    if (!this.#memory.includes(buffer.buffer)) this.#memory.push(buffer.buffer);
    const high = this.pointerSize === 8 ? 0x7f00000000n : 0n;
    return high + BigInt(0xa0000000 + (this.#memory.indexOf(buffer.buffer) << 16));
  }

  #add(path: string) {
    this.descriptors.set(this.#nextFd, path);
    return this.#nextFd++;
  }

  open(path: string) {
    const errno = existsSync(this.root + path) ? this.openErrors.get(path) : Errno.ENOENT;
    return errno ? -errno : this.#add(path);
  }

  close(fd: number) {
    if (!this.descriptors.delete(fd) || this.watchers.has(fd)) throw new Error(`Bad close of ${fd}`);
  }

  ioctl(fd: number, request: number, argument: Buffer) {
    this.ioctls.push(`${request.toString(16)} ${hex(argument)}`);
    return this.#dispatch(fd, request, argument);
  }

  ioctlValue(fd: number, request: number, argument: number) {
    this.ioctls.push(`${request.toString(16)} ${argument.toString(16)}`);
    return this.#dispatch(fd, request, Buffer.alloc(0));
  }

  #dispatch(fd: number, request: number, argument: Buffer) {
    const path = this.descriptors.get(fd);
    return path === undefined ? -Errno.EBADF : (this.handlers.get(request)?.(argument, path) ?? 0);
  }

  read(_fd: number, into: Buffer) {
    const next = this.reads.shift() ?? -Errno.EAGAIN;
    return typeof next === 'number' ? next : next.copy(into);
  }

  write(_fd: number, bytes: Buffer, length: number) {
    this.writes.push(hex(bytes.subarray(0, length)));
    return length;
  }

  watch(fd: number, callback: (broken: boolean) => void) {
    this.watchers.set(fd, callback);
    return () => void this.watchers.delete(fd);
  }

  openDatagramSocket() {
    return this.#add('socket');
  }

  sendTo(_fd: number, message: Buffer, address: Buffer) {
    this.writes.push(`${address.toString('latin1')} ${message}`);
    return message.length;
  }
}
