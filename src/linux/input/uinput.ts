// An input device through <linux/uinput.h>.

import { EV_ABS, EV_KEY, EV_MSC, MSC_TIMESTAMP } from '../../touch/codes.js';
import type { AxisDescription, DeviceDescription, InputSink } from '../../world/index.js';
import { OWN_PHYS } from '../../world/input.js';
import { openNode, systemError } from '../system/device-nodes.js';
import type { Host } from '../system/host.js';
import { allocate, Errno, type SystemCalls } from '../system/system-calls.js';

const DEVICE = '/dev/uinput';

const UI_DEV_CREATE = 0x5501;
const UI_DEV_SETUP = 0x405c5503;
const UI_ABS_SETUP = 0x401c5504;
const UI_SET_EVBIT = 0x40045564;
const UI_SET_KEYBIT = 0x40045565;
const UI_SET_MSCBIT = 0x40045568;
const UI_SET_PROPBIT = 0x4004556e;
/** Its number includes the size of a pointer. */
const UI_SET_PHYS = { 4: 0x4004556c, 8: 0x4008556c } as const;

/** struct uinput_setup */
function encodeSetup({ id, name }: DeviceDescription): Buffer {
  const setup = allocate(92);
  new Uint16Array(setup.buffer).set([id.bustype, id.vendor, id.product, id.version]);
  setup.write(name, 8, 79);
  return setup;
}

/** struct uinput_abs_setup */
function encodeAxis({ code, min, max, fuzz, resolution }: AxisDescription): Buffer {
  return Buffer.from(Int32Array.of(code, 0, min, max, fuzz, 0, resolution).buffer);
}

export function createUinput(host: Host, description: DeviceDescription): InputSink {
  const { calls } = host;
  const fd = openNode(host, 'uinput', DEVICE);

  const issue = (what: string, request: number, argument: Buffer | number): void => {
    const result =
      typeof argument === 'number'
        ? calls.ioctlValue(fd, request, argument)
        : calls.ioctl(fd, request, argument);
    if (result >= 0) return;
    calls.close(fd);
    throw systemError(`create the input device "${description.name}": ${DEVICE} refused ${what}`, result);
  };
  const { keys, axes, properties, phys = OWN_PHYS, hasClock } = description;
  if (keys.length > 0) issue('keys', UI_SET_EVBIT, EV_KEY);
  for (const key of keys) issue(`key ${key}`, UI_SET_KEYBIT, key);
  if (axes.length > 0) issue('axes', UI_SET_EVBIT, EV_ABS);
  for (const axis of axes)
    issue(`axis ${axis.code}, ${axis.min} to ${axis.max}`, UI_ABS_SETUP, encodeAxis(axis));
  if (hasClock) {
    issue('a clock', UI_SET_EVBIT, EV_MSC);
    issue('a clock', UI_SET_MSCBIT, MSC_TIMESTAMP);
  }
  for (const property of properties) issue(`property ${property}`, UI_SET_PROPBIT, property);
  issue('its location', UI_SET_PHYS[calls.pointerSize], Buffer.from(`${phys}\0`));
  issue('its name', UI_DEV_SETUP, encodeSetup(description));
  issue('it', UI_DEV_CREATE, 0);
  return new Uinput(calls, fd);
}

class Uinput implements InputSink {
  /** struct input_event is two longs of time, then type and code in one word, then the value. */
  private readonly wordsPerEvent: number;
  private bytes = allocate(4096);
  private words = new Int32Array(this.bytes.buffer);

  constructor(
    private readonly calls: SystemCalls,
    private fd: number,
  ) {
    this.wordsPerEvent = calls.pointerSize / 2 + 2;
  }

  write(events: Int32Array, count: number, timeMs: number): void {
    const stride = this.wordsPerEvent;
    const length = count * stride * 4;
    if (length > this.bytes.length) {
      this.bytes = allocate(2 * length);
      this.words = new Int32Array(this.bytes.buffer);
    }
    const { words } = this;
    // A whole number of microseconds can come out a hair short as milliseconds.
    const time = Math.floor(timeMs * 1000 + 0.01);
    const seconds = Math.floor(time / 1e6);
    const microseconds = time - seconds * 1e6;
    const microsecondsAt = (stride - 2) >> 1;
    for (let from = 0, at = 0; from < count * 3; from += 3, at += stride) {
      words[at] = seconds;
      words[at + microsecondsAt] = microseconds;
      words[at + stride - 2] = events[from]! | (events[from + 1]! << 16);
      words[at + stride - 1] = events[from + 2]!;
    }

    let result: number;
    do result = this.calls.write(this.fd, this.bytes, length);
    while (result === -Errno.EINTR);
    if (result !== length) throw systemError(`write to ${DEVICE}`, result < 0 ? result : -Errno.EIO);
  }

  /** Closing the descriptor destroys the device. */
  close(): void {
    if (this.fd >= 0) this.calls.close(this.fd);
    this.fd = -1;
  }
}
