import type { Panel } from '../../panel/panel.js';
import type { Finger } from '../../touch/scan.js';
import type { Clock, Level } from '../../world/index.js';
import { InterruptOutput } from './interrupt-output.js';
import { commonQuirks, Drowsiness, parseVariant, type Quirk } from './quirks.js';

export interface ChipOptions {
  /** A FocalTech firmware or a Goodix product id, and any quirks, joined by `+`: `m09+dozes`. */
  readonly variant?: string;
  /** Defaults to the panel's `reg`. */
  readonly address?: number;
  /** The size that the chip reports, if it can. Defaults to the panel's. */
  readonly width?: number;
  readonly height?: number;
  /** With a clock, the chip ignores the bus for a while after each reset. */
  readonly now?: () => number;
  /** @internal With timers on that clock, a chip can act between two touches. */
  readonly createTimer?: Clock['createTimer'];
}

const STALE_FINGER: Finger = { id: 0, x: 77, y: 77 };

/** A touch controller as its pins see it: registers and state, with no idea of who drives it. */
export abstract class SimulatedChip {
  address: number;
  readonly interrupt: InterruptOutput;
  /** The largest coordinates and the most fingers that it can sense. */
  abstract readonly limits: { readonly x: number; readonly y: number; readonly fingers: number };
  /** Whether a correct overlay marks the reset line active low. */
  readonly resetFlaggedActiveLow: boolean = true;

  protected readonly firmware: string | undefined;
  protected readonly quirks: ReadonlySet<Quirk>;
  protected readonly now: () => number;
  protected fingers: readonly Finger[] = [];
  protected keys = 0;
  protected readonly bootMs: number = 0;
  private readonly factoryContents: [readonly number[], Uint8Array][] = [];
  private readonly drowsiness: Drowsiness;
  private state: 'running' | 'in-reset' | 'latched-up' = 'running';
  private isFrameUnread = false;
  /** A scan that is held back, to land between two of the host's transfers. */
  private lateScan: (() => void) | undefined;
  private bootedAtMs = Number.NEGATIVE_INFINITY;

  constructor(
    panel: Panel,
    private readonly options: ChipOptions,
    ownQuirks: readonly Quirk[] = [],
  ) {
    const { firmware, quirks } = parseVariant(options.variant, [...commonQuirks, ...ownQuirks]);
    this.firmware = firmware;
    this.quirks = quirks;
    this.now = options.now ?? (() => performance.now());
    this.drowsiness = new Drowsiness(quirks, this.now);
    this.address = options.address ?? panel.address;
    this.interrupt = new InterruptOutput(panel.interrupt?.trigger, quirks.has('pulses'));
  }

  /** Whether whoever keeps the time should call `chatter` a hundred times a second. */
  get chatters(): boolean {
    return this.quirks.has('chatters');
  }

  protected get isRunning(): boolean {
    return this.state === 'running';
  }

  /** Fills the registers as after power-up. */
  protected abstract powerOn(): void;
  /** Puts `this.fingers` into the registers and signals it. */
  protected abstract scan(previous: readonly Finger[]): void;
  protected abstract receive(bytes: Uint8Array): void;
  protected abstract send(length: number): Uint8Array;
  /** Sets what a read after `command` returns. For most chips that is a register's address. */
  abstract load(command: readonly number[], bytes: ArrayLike<number>): void;

  /** One I2C write. False if the chip does not acknowledge its address. */
  write(bytes: Uint8Array): boolean {
    if (!this.answers()) return false;
    if (bytes.length > 0) this.receive(bytes);
    return true;
  }

  /** One I2C read. Undefined if the chip does not acknowledge its address. */
  read(length: number): Uint8Array | undefined {
    if (!this.answers()) return undefined;
    const reply = this.drowsiness.spoil(this.send(length));
    this.lateScan?.();
    return reply;
  }

  /** One scan of the panel. Fingers beyond the chip's number of them go unseen. */
  touch(fingers: readonly Finger[], keys = 0): void {
    this.lateScan?.();
    this.drowsiness.touch(fingers.length > 0 || keys !== 0);
    if (this.quirks.has('tears') && this.isFrameUnread) this.lateScan = () => this.sense(fingers, keys);
    else this.sense(fingers, keys);
  }

  chatter(): void {
    if (this.isRunning && this.fingers.length === 0) this.interrupt.pulse();
  }

  /** @internal Stops answering and sensing until it is reset or loses its supply, as after a static discharge. */
  latchUp(): void {
    if (this.state === 'running') this.state = 'latched-up';
    this.interrupt.release();
  }

  /** @internal A capture's read is over. What a chip measures afresh for each read must not outlast it. */
  endCapturedRead(): void {}

  /** As `load`, but the contents come back after each reset. */
  loadPermanently(command: readonly number[], bytes: Uint8Array): void {
    this.factoryContents.push([command, bytes]);
    this.load(command, bytes);
  }

  /** Forgets all that the host has written, as after a dip in the supply. */
  restart(): void {
    if (this.state === 'latched-up') this.state = 'running';
    this.interrupt.muffle(() => this.lateScan?.());
    this.drowsiness.restart();
    this.isFrameUnread = false;
    this.powerOn();
    for (const [command, bytes] of this.factoryContents) this.load(command, bytes);
    if (this.fingers.length > 0) this.scan([]);
    else if (this.quirks.has('leftovers')) this.storeStaleFrame();
  }

  /** The level on the reset pin, which holds every supported chip in reset while it is low. */
  driveReset(level: Level): void {
    if (level === 0) {
      this.state = 'in-reset';
      this.interrupt.release();
    } else if (this.state === 'in-reset') {
      this.state = 'running';
      this.leaveReset();
    }
  }

  /** The level that the host drives on the interrupt pin, or undefined once it lets go. */
  driveInterrupt(_level: Level | undefined): void {}

  protected leaveReset(): void {
    this.bootedAtMs = this.options.now ? this.options.now() + this.bootMs : Number.NEGATIVE_INFINITY;
    this.restart();
  }

  /** The host has come for the frame, which ends the interrupt. */
  protected handOver(frame: Uint8Array): Uint8Array {
    const isIdle = !this.isFrameUnread && this.fingers.length === 0 && this.keys === 0;
    this.isFrameUnread = false;
    if (!this.quirks.has('slow-pulses')) this.interrupt.release();
    if (isIdle && this.quirks.has('idle-ff')) return frame.fill(0xff);
    return isIdle && this.quirks.has('idle-zeros') ? frame.fill(0x00) : frame;
  }

  private sense(fingers: readonly Finger[], keys: number): void {
    const { limits, fingers: previous } = this;
    this.lateScan = undefined;
    this.fingers = [...fingers]
      .sort((a, b) => a.id - b.id)
      .slice(0, limits.fingers)
      .map((finger) => ({ ...finger, x: Math.min(finger.x, limits.x), y: Math.min(finger.y, limits.y) }));
    this.keys = keys;
    if (!this.isRunning) return;
    this.isFrameUnread = true;
    this.scan(previous);
  }

  private storeStaleFrame(): void {
    this.fingers = [STALE_FINGER];
    this.interrupt.muffle(() => this.scan(this.fingers));
    this.fingers = [];
  }

  private answers(): boolean {
    return this.isRunning && !this.drowsiness.isAsleep && (this.options.now?.() ?? 0) >= this.bootedAtMs;
  }
}

/** A chip whose first bytes in a write set an address, which counts up with each byte after that. */
export abstract class RegisterChip extends SimulatedChip {
  protected readonly memory: Uint8Array;
  protected pointer = 0;

  constructor(
    panel: Panel,
    options: ChipOptions,
    private readonly addressBytes = 1,
    ownQuirks?: readonly Quirk[],
  ) {
    super(panel, options, ownQuirks);
    this.memory = new Uint8Array(addressBytes === 2 ? 0x10000 : 0x100);
  }

  /** The register that the host reads to collect a frame, which ends the interrupt. */
  protected abstract readonly frameRegister: number;

  load(command: readonly number[], bytes: ArrayLike<number>): void {
    const register = command.reduce((sum, byte) => sum * 256 + byte, 0);
    this.store(register, bytes);
  }

  protected store(register: number, bytes: ArrayLike<number>): void {
    for (let i = 0; i < bytes.length; i++) this.memory[(register + i) % this.memory.length] = bytes[i]!;
  }

  protected receive(bytes: Uint8Array): void {
    if (bytes.length < this.addressBytes) return;
    this.pointer = bytes.subarray(0, this.addressBytes).reduce((sum, byte) => sum * 256 + byte, 0);
    this.store(this.pointer, bytes.subarray(this.addressBytes));
  }

  protected send(length: number): Uint8Array {
    const start = this.pointer;
    const reply = new Uint8Array(length).map((_, i) => this.memory[(start + i) % this.memory.length]!);
    if (this.addressBytes > 0) this.pointer = (start + length) % this.memory.length;
    return start <= this.frameRegister && this.frameRegister < start + length ? this.handOver(reply) : reply;
  }
}

export function bigEndian16(value: number): [number, number] {
  return [(value >> 8) & 0xff, value & 0xff];
}

export function littleEndian16(value: number): [number, number] {
  return [value & 0xff, (value >> 8) & 0xff];
}

/** The size that a chip is told to report. */
export function reportedSize(panel: Panel, options: ChipOptions): { width: number; height: number } {
  return {
    width: options.width ?? panel.touch.x.size ?? 800,
    height: options.height ?? panel.touch.y.size ?? 480,
  };
}

/** Replies by command, for chips that have no address space. Reads go on where the last one ended. */
export class ReplyTable {
  private readonly replies = new Map<string, Uint8Array>();
  private selected = '';
  private position = 0;

  set(command: ArrayLike<number>, bytes: ArrayLike<number>): void {
    this.replies.set(Array.from(command).join(), Uint8Array.from(bytes));
  }

  select(command: ArrayLike<number>): void {
    this.selected = Array.from(command).join();
    this.position = 0;
  }

  read(length: number): Uint8Array {
    const reply = new Uint8Array(length);
    reply.set(this.replies.get(this.selected)?.subarray(this.position, this.position + length) ?? []);
    this.position += length;
    return reply;
  }
}
