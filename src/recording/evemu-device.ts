// A device's description as the evemu tools write it, in both directions. Format 2 uses it too.
import { TouchlayError } from '../errors.js';
import { hex, printable } from '../printable.js';
import * as codes from '../touch/codes.js';
import type { AxisDescription, DeviceDescription } from '../world/index.js';

/** No mask of the kernel's has more than 96 bytes. */
const MAX_MASK_BYTES = 1024;
/** In place of an event type. */
export const PROPERTIES = -1;

export function isDeviceLine(line: string): boolean {
  return /^[NIPBA]:/.test(line);
}

/** Collects the lines that describe a device. */
export class DeviceLines {
  readonly axes = new Map<number, AxisDescription>();
  name = 'Recorded touchscreen';
  private id = { bustype: 0, vendor: 0, product: 0, version: 0 };
  /** The bytes of the properties' mask, and of each event type's. */
  private readonly masks = new Map<number, number[]>();

  get hasKeys(): boolean {
    return this.masks.has(codes.EV_KEY);
  }

  /** In the order of struct input_id. */
  setId([bustype = 0, vendor = 0, product = 0, version = 0]: readonly number[]): void {
    this.id = { bustype, vendor, product, version };
  }

  /** In the order of struct input_absinfo, from its minimum. */
  setAxis(code: number, [min = 0, max = 0, fuzz = 0, , resolution = 0]: readonly number[]): void {
    this.axes.set(code, { code, min, max, fuzz, resolution });
  }

  /** Sets one bit of a mask. */
  declare(type: number, code: number): void {
    const mask = this.masks.get(type) ?? [];
    mask[code >> 3] = (mask[code >> 3] ?? 0) | (1 << (code & 7));
    this.masks.set(type, mask);
  }

  /** Tells whether the line made sense. */
  add(raw: string): boolean {
    const line = raw.trimStart();
    // A name may hold a #, and may end in spaces.
    if (line.startsWith('N:')) {
      this.name = printable(line.slice(2).replace(/^ /, '')) || this.name;
      return true;
    }
    const words = line.slice(2).split('#')[0]!.trim().split(/\s+/);
    if (line.startsWith('A:')) return this.addAxis(words);
    const form = line.startsWith('I:') ? /^[\da-f]{1,4}$/i : /^[\da-f]{1,2}$/i;
    if (!words.every((word) => form.test(word))) return false;
    const numbers = words.map((word) => Number.parseInt(word, 16));
    if (line.startsWith('I:')) {
      this.setId(numbers);
      return numbers.length === 4;
    }
    const type = line.startsWith('P:') ? PROPERTIES : numbers.shift()!;
    const mask = (this.masks.get(type) ?? []).concat(numbers);
    if (mask.length <= MAX_MASK_BYTES) this.masks.set(type, mask);
    return mask.length <= MAX_MASK_BYTES;
  }

  describe(fileName: string): DeviceDescription {
    if (this.axes.size === 0) {
      throw new TouchlayError(
        'bad-recording',
        `${fileName} describes no device`,
        'Put the output of evemu-describe before its first step.',
      );
    }
    return {
      name: this.name,
      id: this.id,
      properties: this.bits(PROPERTIES, 32),
      keys: this.bits(codes.EV_KEY, codes.KEY_CNT),
      axes: [...this.axes.values()].sort((a, b) => a.code - b.code),
      ...(this.bits(codes.EV_MSC, 8).includes(codes.MSC_TIMESTAMP) && { hasClock: true }),
    };
  }

  private bits(type: number, count: number): number[] {
    const mask = this.masks.get(type) ?? [];
    return Array.from({ length: count }, (_, bit) => bit).filter(
      (bit) => ((mask[bit >> 3] ?? 0) >> (bit & 7)) & 1,
    );
  }

  private addAxis([first = '', ...rest]: string[]): boolean {
    const code = /^[\da-f]+$/i.test(first) ? Number.parseInt(first, 16) : codes.ABS_CNT;
    const numbers = rest.map((word) => (/^-?\d+$/.test(word) ? Number(word) + 0 : Number.NaN));
    const isWhole =
      (numbers.length === 4 || numbers.length === 5) && numbers.every((one) => (one | 0) === one);
    if (code >= codes.ABS_CNT || !isWhole) return false;
    this.setAxis(code, numbers);
    return true;
  }
}

/** A bit mask, eight bytes to a line. */
function maskLines(prefix: string, bits: readonly number[], lineCount: number): string[] {
  const bytes = new Uint8Array(lineCount * 8);
  for (const bit of bits) bytes[bit >> 3]! |= 1 << (bit & 7);
  return Array.from({ length: lineCount }, (_, line) =>
    [prefix, ...Array.from(bytes.subarray(line * 8, line * 8 + 8), (byte) => hex(byte, 2))].join(' '),
  );
}

export function formatDeviceLines(device: DeviceDescription): string[] {
  const { name, id, properties, keys, axes, hasClock } = device;
  const axisCodes = axes.map((axis) => axis.code);
  return [
    `N: ${printable(name).replaceAll('\n', ' ')}`,
    `I: ${[id.bustype, id.vendor, id.product, id.version].map((value) => hex(value, 4)).join(' ')}`,
    ...maskLines('P:', properties, 1),
    ...maskLines('B: 00', [codes.EV_SYN, codes.EV_KEY, codes.EV_ABS, ...(hasClock ? [codes.EV_MSC] : [])], 1),
    ...maskLines('B: 01', keys, 12),
    ...maskLines('B: 03', axisCodes, 1),
    ...(hasClock ? maskLines('B: 04', [codes.MSC_TIMESTAMP], 1) : []),
    ...axes.map(
      (axis) => `A: ${hex(axis.code, 2)} ${axis.min} ${axis.max} ${axis.fuzz} 0 ${axis.resolution}`,
    ),
  ];
}
