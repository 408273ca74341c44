// Lists input devices as /sys shows them, and reads one through <linux/input.h>.

import { basename } from 'node:path';
import { TouchlayError } from '../../errors.js';
import * as codes from '../../touch/codes.js';
import { MAX_SLOTS } from '../../touch/scan.js';
import type {
  DeviceDescription,
  InputDevices,
  InputListener,
  InputListing,
  InputReader,
} from '../../world/index.js';
import { OWN_PHYS } from '../../world/input.js';
import { openNode, systemError } from '../system/device-nodes.js';
import type { Host } from '../system/host.js';
import { allocate, Errno, type SystemCalls } from '../system/system-calls.js';

const FOLDER = '/sys/class/input';
/** Our Goodix and CST816S devices have this in common with the kernel's, which are never virtual. */
const INHERITED_PHYS = 'input/ts';

const EVIOCGRAB = 0x40044590;
const EVIOCSCLOCKID = 0x400445a0;
/** These three are reads, whose numbers include their length. */
const EVIOCGMTSLOTS = 0x0a;
const EVIOCGKEY = 0x18;
const EVIOCGABS = 0x40;
const CLOCK_MONOTONIC = 1;
const REL_Y = 1;

const EVENTS_PER_READ = 256;
/** Reading the state takes many ioctls, and must start again if a frame arrives between them. */
const STATE_ATTEMPTS = 5;

/** A mask is hex words, the highest first, each as wide as a long of the process that reads it. */
function readBits({ sysfs, calls }: Host, path: string): number[] {
  const words = (sysfs.text(path)?.match(/[\da-f]+/g) ?? []).reverse();
  return words.flatMap((word, index) =>
    [...BigInt(`0x${word}`).toString(2)]
      .reverse()
      .flatMap((digit, bit) => (digit === '1' ? index * calls.pointerSize * 8 + bit : [])),
  );
}

/** `node` is a name such as `event2`. */
function readListing(host: Host, node: string): InputListing | undefined {
  const { sysfs } = host;
  const folder = sysfs.resolve(`${FOLDER}/${node}/device`);
  if (folder === undefined) return undefined;
  const id = (part: string): number => sysfs.number(`${folder}/id/${part}`, 16) ?? 0;
  const capabilities = (kind: string): number[] => readBits(host, `${folder}/capabilities/${kind}`);
  const phys = sysfs.text(`${folder}/phys`);
  const listing = {
    path: `/dev/input/${node}`,
    serial: Number(/\d*$/.exec(folder)![0]),
    phys,
    id: { bustype: id('bustype'), vendor: id('vendor'), product: id('product'), version: id('version') },
    properties: readBits(host, `${folder}/properties`),
    keys: capabilities('key'),
    axisCodes: capabilities('abs'),
    hasClock: capabilities('msc').includes(codes.MSC_TIMESTAMP),
    isRelative: capabilities('rel').some((code) => code <= REL_Y),
    isOurs:
      folder.startsWith('/sys/devices/virtual/input/') && (phys === OWN_PHYS || phys === INHERITED_PHYS),
  };
  // Read last, so that a device that went meanwhile is not judged by half of its capabilities.
  const name = sysfs.text(`${folder}/name`);
  return name === undefined ? undefined : { name, ...listing };
}

/** The fuzz that libinput's udev rule has taken from each axis, as udev's database has it. */
function readLibinputFuzz({ sysfs }: Host, node: string): Map<number, number> {
  const properties = sysfs.text(`/run/udev/data/c${sysfs.text(`${FOLDER}/${node}/dev`)}`) ?? '';
  const lines = [...properties.matchAll(/^E:LIBINPUT_FUZZ_([\da-f]{2})=([1-9]\d{0,8})$/gm)];
  return new Map(lines.map(([, code, fuzz]) => [Number.parseInt(code!, 16), Number(fuzz)]));
}

export function createInputDevices(host: Host): InputDevices {
  return {
    list(): InputListing[] {
      const nodes = host.sysfs.list(FOLDER).filter((name) => /^event\d+$/.test(name));
      return nodes.flatMap((node) => readListing(host, node) ?? []);
    },
    resolve: (path) => host.sysfs.resolve(path),
    open(device): InputReader {
      const fd = openNode(host, 'input', device.path);
      const node = basename(device.path);
      try {
        // Its number may have passed to a keyboard since the list was made.
        if (readListing(host, node)?.serial !== device.serial) throw gone(device);
        return new Evdev(host.calls, fd, device, readLibinputFuzz(host, node));
      } catch (error) {
        host.calls.close(fd);
        throw error;
      }
    },
  };
}

function gone({ name, path }: InputListing): TouchlayError {
  return new TouchlayError('source-absent', `"${name}" (${path}) is gone`, 'Plug it in again.');
}

class Evdev implements InputReader {
  readonly description: DeviceDescription;

  /** struct input_event is two longs of time, then type and code in one word, then the value. */
  private readonly wordsPerEvent: number;
  private readonly bytes: Buffer;
  private readonly words: Int32Array;
  /** Where the words of the latest read end. A listener that reads the state, or closes, makes it 0. */
  private end = 0;
  private frame = new Int32Array(3 * EVENTS_PER_READ);
  private frameLength = 0;
  private stopWatching: (() => void) | undefined;

  constructor(
    private readonly calls: SystemCalls,
    private fd: number,
    private readonly device: InputListing,
    libinputFuzz: ReadonlyMap<number, number>,
  ) {
    this.wordsPerEvent = calls.pointerSize / 2 + 2;
    this.bytes = allocate(4 * this.wordsPerEvent * EVENTS_PER_READ);
    this.words = new Int32Array(this.bytes.buffer);
    const clock = Buffer.from(Int32Array.of(CLOCK_MONOTONIC).buffer);
    this.check('set the clock of', calls.ioctl(fd, EVIOCSCLOCKID, clock));

    const { name, phys, id, properties, keys, axisCodes, hasClock } = device;
    const axes = axisCodes.map((code) => {
      const [, min = 0, max = 0, fuzz = 0, , resolution = 0] = this.query(EVIOCGABS + code, 6);
      const axis = { code, min, max, fuzz, resolution };
      return libinputFuzz.has(code) ? { ...axis, libinputFuzz: libinputFuzz.get(code) } : axis;
    });
    this.description = { name, phys, id, properties, keys, axes, hasClock };
  }

  listen(listener: InputListener): void {
    this.stopWatching = this.calls.watch(this.fd, (isBroken) => {
      try {
        if (isBroken) throw gone(this.device);
        this.end = this.read();
      } catch (error) {
        listener.onLost(error);
        return;
      }
      this.dispatch(listener);
    });
  }

  readState(): Int32Array {
    this.end = 0;
    this.frameLength = 0;
    for (let attempt = 1; ; attempt++) {
      while (this.read() > 0);
      const state = this.queryState();
      if (attempt === STATE_ATTEMPTS || this.read() === 0) return Int32Array.from(state);
    }
  }

  grab(): void {
    const result = this.calls.ioctlValue(this.fd, EVIOCGRAB, 1);
    if (result === -Errno.EBUSY) {
      const { name, path } = this.device;
      throw new TouchlayError(
        'in-use',
        `another program has taken "${name}" (${path}) for itself`,
        `Stop it first; "sudo fuser -v ${path}" names the candidates.`,
      );
    }
    this.check('grab', result);
  }

  ungrab(): void {
    this.check('let go of', this.calls.ioctlValue(this.fd, EVIOCGRAB, 0));
  }

  /** Closing the descriptor ends the grab, as does the end of the process. */
  close(): void {
    if (this.fd < 0) return;
    this.stopWatching?.();
    this.calls.close(this.fd);
    this.fd = -1;
    this.end = 0;
  }

  /** Gives the number of words. */
  private read(): number {
    const result = this.calls.read(this.fd, this.bytes, this.bytes.length);
    return result === -Errno.EAGAIN || result === -Errno.EINTR ? 0 : this.check('read', result) >> 2;
  }

  private dispatch(listener: InputListener): void {
    const { words, wordsPerEvent: stride } = this;
    for (let at = 0; at < this.end; at += stride) {
      const type = words[at + stride - 2]! & 0xffff;
      const code = words[at + stride - 2]! >>> 16;
      this.append(type, code, words[at + stride - 1]!);
      if (type !== codes.EV_SYN || (code !== codes.SYN_REPORT && code !== codes.SYN_DROPPED)) continue;

      const timeMs = words[at]! * 1000 + words[at + ((stride - 2) >> 1)]! / 1000;
      const count = this.frameLength / 3;
      this.frameLength = 0;
      if (code === codes.SYN_REPORT) listener.onFrame(this.frame, count, timeMs);
      else listener.onOverflow(timeMs);
    }
  }

  private append(type: number, code: number, value: number): void {
    if (this.frameLength === this.frame.length) {
      const larger = new Int32Array(2 * this.frameLength);
      larger.set(this.frame);
      this.frame = larger;
    }
    const { frame } = this;
    frame[this.frameLength++] = type;
    frame[this.frameLength++] = code;
    frame[this.frameLength++] = value;
  }

  private queryState(): number[] {
    const { keys, axes } = this.description;
    const held = this.query(EVIOCGKEY, codes.KEY_CNT / 32);
    const state = keys.flatMap((key) => ((held[key >> 5]! >> (key & 31)) & 1 ? [codes.EV_KEY, key, 1] : []));
    const set = (code: number, value: number): void => {
      if (value !== (code === codes.ABS_MT_TRACKING_ID ? -1 : 0)) state.push(codes.EV_ABS, code, value);
    };
    for (const { code } of axes) if (code < codes.ABS_MT_SLOT) set(code, this.query(EVIOCGABS + code, 6)[0]!);

    const slotAxis = axes.find(({ code }) => code === codes.ABS_MT_SLOT);
    if (!slotAxis || axes.some(({ code }) => code === codes.ABS_MT_SLOT - 1)) return state;
    const slots = Math.min(slotAxis.max + 1, MAX_SLOTS);
    // Each is the axis's code, and then its value in every slot.
    const rows = axes
      .filter(({ code }) => code > codes.ABS_MT_SLOT && code <= codes.ABS_MT_TOOL_Y)
      .map(({ code }) => this.query(EVIOCGMTSLOTS, 1 + slots, code));
    for (let slot = 0; slot < slots; slot++) {
      const length = state.push(codes.EV_ABS, codes.ABS_MT_SLOT, slot);
      for (const row of rows) set(row[0]!, row[1 + slot]!);
      if (state.length === length) state.length -= 3;
    }
    state.push(codes.EV_ABS, codes.ABS_MT_SLOT, this.query(EVIOCGABS + codes.ABS_MT_SLOT, 6)[0]!);
    return state;
  }

  private query(number: number, wordCount: number, firstWord = 0): Int32Array {
    const words = new Int32Array(wordCount);
    words[0] = firstWord;
    const request = 0x80004500 + (words.byteLength << 16) + number;
    this.check('ask for the state of', this.calls.ioctl(this.fd, request, Buffer.from(words.buffer)));
    return words;
  }

  private check(action: string, result: number): number {
    if (result >= 0) return result;
    throw result === -Errno.ENODEV ? gone(this.device) : systemError(`${action} ${this.device.path}`, result);
  }
}
