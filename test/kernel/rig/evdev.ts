// Input devices as an application in the guest sees them.
import { EventEmitter } from 'node:events';
import type { GuestProcess, Shells } from './shell.js';
import { waitFor } from './wait.js';

const eventLength = 24;

// Written out again rather than imported, so that a wrong number in src/ cannot agree with itself.
const codeNames: Record<string, string> = {
  '0:0': 'SYN_REPORT',
  '0:3': 'SYN_DROPPED',
  '1:125': 'KEY_LEFTMETA',
  '1:330': 'BTN_TOUCH',
  '3:0': 'ABS_X',
  '3:1': 'ABS_Y',
  '3:24': 'ABS_PRESSURE',
  '3:47': 'ABS_MT_SLOT',
  '3:48': 'ABS_MT_TOUCH_MAJOR',
  '3:50': 'ABS_MT_WIDTH_MAJOR',
  '3:53': 'ABS_MT_POSITION_X',
  '3:54': 'ABS_MT_POSITION_Y',
  '3:57': 'ABS_MT_TRACKING_ID',
  '3:58': 'ABS_MT_PRESSURE',
};

export const codeName = (type: number, code: number): string =>
  codeNames[`${type}:${code}`] ?? `${type}:${code}`;

export interface Frame {
  /** Such as `ABS_X 120`, in order, without the closing SYN_REPORT. */
  readonly events: string[];
  /** The kernel's timestamp, on the guest's wall clock. */
  readonly stampMs: number;
  /** When it reached the host, by `performance.now()`. */
  readonly arrivalMs: number;
}

export interface InputDescription {
  name: string;
  phys: string;
  /** Bus, vendor, product and version. */
  id: number[];
  properties: string[];
  keys: string[];
  axes: Record<string, { min: number; max: number; fuzz: number; flat: number; resolution: number }>;
}

/** Asks evemu-describe, which makes the same ioctls as any application. */
export async function describeInput(shells: Shells, device: string): Promise<InputDescription> {
  const phys = `/sys/class/input/${device.split('/').at(-1)}/device/phys`;
  const { status, stdout, stderr } = await shells.run(
    `evemu-describe ${device} && echo "phys: $(cat ${phys})"`,
  );
  if (status !== 0) throw new Error(`Cannot describe ${device}: ${stderr}`);
  const all = (pattern: RegExp) => [...stdout.matchAll(pattern)].map((match) => match[1]!);
  const hex = (text: string) => text.split(' ').map((word) => Number.parseInt(word, 16));
  const keyBits = all(/^B: 01 (.*)/gm).flatMap(hex);
  const keyCodes = Array.from({ length: 8 * keyBits.length }, (_, code) => code);
  const axes = all(/^A: (.*)/gm).map((line) => {
    const [min, max, fuzz, flat, resolution] = line.split(' ').slice(1).map(Number);
    return [codeName(3, hex(line)[0]!), { min, max, fuzz, flat, resolution }];
  });
  return {
    name: all(/^N: (.*)/gm)[0]!,
    phys: all(/^phys: (.*)/gm)[0]!,
    id: all(/^I: (.*)/gm).flatMap(hex),
    properties: all(/\((INPUT_PROP_\w+)\)/g),
    keys: keyCodes.filter((code) => (keyBits[code >> 3]! >> (code & 7)) & 1).map((code) => codeName(1, code)),
    axes: Object.fromEntries(axes),
  };
}

/** `cat` on an event device, decoded here. */
export class InputReader extends EventEmitter {
  readonly frames: Frame[] = [];
  #events: string[] = [];
  #decoded = 'open'.length;
  #taken = 0;

  static async open(shells: Shells, device: string): Promise<InputReader> {
    const cat = shells.start(`exec <${device}; printf open; exec cat 2>/dev/null`);
    await cat.waitForOutput(/^open/);
    return new InputReader(device, cat);
  }

  private constructor(
    readonly device: string,
    private readonly cat: GuestProcess,
  ) {
    super();
    cat.on('change', () => this.#decode());
    this.#decode();
  }

  /** True once the device has gone away. */
  get ended(): boolean {
    return this.cat.status !== undefined;
  }

  /** The oldest frame that no earlier call has given. */
  async nextFrame(): Promise<Frame> {
    const index = this.#taken++;
    const goal = () => `frame ${index} from ${this.device}, after [${this.frames.at(-1)?.events ?? ''}]`;
    return waitFor(this, goal, () => {
      if (this.ended && !this.frames[index]) throw new Error(`The device went away before ${goal()}`);
      return this.frames[index];
    });
  }

  /** The events of the next frame. */
  async next(): Promise<string[]> {
    return (await this.nextFrame()).events;
  }

  async close(): Promise<void> {
    await this.cat.stop();
  }

  #decode(): void {
    const arrivalMs = performance.now();
    for (; this.#decoded + eventLength <= this.cat.raw.length; this.#decoded += eventLength) {
      const event = Buffer.from(this.cat.raw.slice(this.#decoded, this.#decoded + eventLength), 'latin1');
      // The shell's closing mark is text, and may arrive in pieces. No event has such a type.
      if (event.readUInt16LE(16) > 0x1f) break;
      const name = codeName(event.readUInt16LE(16), event.readUInt16LE(18));
      if (name === 'SYN_REPORT') {
        const stampMs = Number(event.readBigInt64LE(0)) * 1000 + Number(event.readBigInt64LE(8)) / 1000;
        this.frames.push({ events: this.#events, stampMs, arrivalMs });
        this.#events = [];
      } else {
        this.#events.push(`${name} ${event.readInt32LE(20)}`);
      }
    }
    // Every chunk would copy all that came before it, which shows in the benchmark's latencies.
    this.cat.raw = this.cat.raw.slice(this.#decoded);
    this.#decoded = 0;
    this.emit('change');
  }
}
