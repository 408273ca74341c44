// A GPIO line through version 2 of the character device in <linux/gpio.h>, whose layouts are the
// same for 32 and 64 bit.

import { TouchlayError } from '../../errors.js';
import type { GpioLine, Level, LineLocation, LineMode } from '../../world/index.js';
import { openNode, systemError } from '../system/device-nodes.js';
import type { Host } from '../system/host.js';
import { allocate, Errno, monotonicMs, type SystemCalls } from '../system/system-calls.js';
import {
  CONSUMER,
  findLine,
  hasVersion2,
  lineBusyError,
  lineGoneError,
  lineRefusedError,
  noInterruptError,
} from './chips.js';

const GPIO_V2_GET_LINE_IOCTL = 0xc250b407;
const GPIO_V2_LINE_SET_CONFIG_IOCTL = 0xc110b40d;
const GPIO_V2_LINE_GET_VALUES_IOCTL = 0xc010b40e;

const INPUT = 0x4;
const OUTPUT = 0x8;
const EDGES = { rising: 0x10, falling: 0x20, both: 0x30 } as const;
const DRIVES = { 'open-drain': 0x40, 'open-source': 0x80 } as const;
const BIASES = { 'as-is': 0, 'pull-up': 0x100, 'pull-down': 0x200, disabled: 0x400 } as const;
const ATTRIBUTE_OUTPUT_VALUES = 2;

const EVENT_SIZE = 48;
/** The kernel's default, so one read empties the queue. On overflow it keeps the newest. */
const QUEUE_LENGTH = 16;

/** struct gpio_v2_line_config */
function encodeConfig(mode: LineMode): Buffer {
  const config = allocate(272);
  if (mode.direction === 'output') {
    config.writeUInt32LE(OUTPUT | (mode.drive ? DRIVES[mode.drive] : 0), 0);
    config.writeUInt32LE(1, 8); // num_attrs
    config.writeUInt32LE(ATTRIBUTE_OUTPUT_VALUES, 32);
    config.writeUInt32LE(mode.level, 40);
    config.writeUInt32LE(1, 48); // mask
  } else {
    const edges = mode.direction === 'interrupt' ? EDGES[mode.edge] : 0;
    config.writeUInt32LE(INPUT | BIASES[mode.bias] | edges, 0);
  }
  return config;
}

function modeError(name: string, mode: LineMode, result: number): TouchlayError {
  if (result === -Errno.ENODEV) return lineGoneError(name);
  if (result === -Errno.ENXIO && mode.direction === 'interrupt') return noInterruptError(name);
  return systemError(`set up ${name} as an ${mode.direction}`, result);
}

export function openCdevLine(host: Host, location: LineLocation, mode: LineMode): GpioLine {
  const { calls } = host;
  const line = findLine(host, location);
  const { chip, name } = line;
  const chipFd = openNode(host, 'gpio', chip.devicePath);

  // struct gpio_v2_line_request
  const request = allocate(592);
  request.writeUInt32LE(location.offset, 0);
  request.write(CONSUMER, 256);
  request.set(encodeConfig(mode), 288);
  request.writeUInt32LE(1, 560); // num_lines
  const requestedMs = monotonicMs();
  const result = calls.ioctl(chipFd, GPIO_V2_GET_LINE_IOCTL, request);
  calls.close(chipFd);

  if (result === -Errno.EBUSY) throw lineBusyError(host, line);
  if (result === -Errno.EINVAL || result === -Errno.ENOTTY) {
    if (hasVersion2(host, chip)) throw lineRefusedError(host, line);
    throw new TouchlayError(
      'system',
      `cannot request ${name}: this kernel's GPIO devices are of the old kind`,
      'Before Linux 5.10, use --gpio-backend onoff.',
    );
  }
  if (result < 0) throw modeError(name, mode, result);
  return new CdevLine(calls, name, request.readInt32LE(588), mode, requestedMs);
}

class CdevLine implements GpioLine {
  private readonly values = allocate(16);
  private readonly events = allocate(EVENT_SIZE * QUEUE_LENGTH);
  private readonly eventWords = new Uint32Array(this.events.buffer);
  private onEdge: ((timeMs: number) => void) | undefined;
  private stopWatching: (() => void) | undefined;
  /** Some controllers latch an edge while masked, and raise it during the call that arms them. */
  private arming = { fromMs: 0, toMs: 0 };

  constructor(
    private readonly calls: SystemCalls,
    readonly name: string,
    private fd: number,
    mode: LineMode,
    requestedMs: number,
  ) {
    this.values[8] = 1; // mask
    this.listen(mode, requestedMs);
  }

  configure(mode: LineMode): void {
    const requestedMs = monotonicMs();
    const result = this.calls.ioctl(this.fd, GPIO_V2_LINE_SET_CONFIG_IOCTL, encodeConfig(mode));
    if (result < 0) throw modeError(this.name, mode, result);
    this.listen(mode, requestedMs);
  }

  level(): Level {
    const result = this.calls.ioctl(this.fd, GPIO_V2_LINE_GET_VALUES_IOCTL, this.values);
    if (result === -Errno.ENODEV) throw lineGoneError(this.name);
    if (result < 0) throw systemError(`read ${this.name}`, result);
    return (this.values[0]! & 1) as Level;
  }

  close(): void {
    this.unwatch();
    if (this.fd >= 0) this.calls.close(this.fd);
    this.fd = -1;
  }

  private listen(mode: LineMode, requestedMs: number): void {
    if (mode.direction === 'interrupt') {
      this.onEdge = mode.onEdge;
      if (this.stopWatching) return;
      this.arming = { fromMs: requestedMs, toMs: monotonicMs() };
      this.stopWatching = this.calls.watch(this.fd, (broken) => this.deliver(broken));
    } else if (this.stopWatching) {
      // Edges from before must not turn up when the line is next an interrupt.
      this.calls.read(this.fd, this.events, this.events.length);
      this.unwatch();
    }
  }

  private unwatch(): void {
    this.stopWatching?.();
    this.stopWatching = undefined;
  }

  private deliver(broken: boolean): void {
    const length = broken ? -Errno.ENODEV : this.calls.read(this.fd, this.events, EVENT_SIZE * QUEUE_LENGTH);
    if (length >= EVENT_SIZE) {
      // timestamp_ns in two halves, which spares a BigInt.
      const at = (length - EVENT_SIZE) >> 2;
      const timeMs = (this.eventWords[at + 1]! * 2 ** 32 + this.eventWords[at]!) / 1e6;
      if (timeMs > this.arming.toMs || timeMs < this.arming.fromMs) this.onEdge!(timeMs);
    } else if (length !== -Errno.EAGAIN && length !== -Errno.EINTR) {
      // The chip is gone and the descriptor will be ready for ever. One last call lets the
      // listener find out from `level`.
      this.unwatch();
      this.onEdge!(monotonicMs());
    }
  }
}
