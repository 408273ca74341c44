import type { Panel, Trigger } from '../../panel/panel.js';
import type { Level } from '../../world/index.js';

/** In the chip's own coordinates. */
export interface Finger {
  readonly id: number;
  readonly x: number;
  readonly y: number;
  readonly pressure?: number;
  readonly size?: number;
}

export interface ChipOptions {
  /** FocalTech: m06, m09, m12, evervision or generic. Goodix: the product id, such as 911. */
  readonly variant?: string;
  /** Defaults to the panel's `reg`. */
  readonly address?: number;
  /** The size that the chip reports, if it can. Defaults to the panel's. */
  readonly width?: number;
  readonly height?: number;
  /** With a clock, the chip ignores the bus for a while after each reset. */
  readonly now?: () => number;
}

/** A chip's interrupt pin. It stays asserted until the host has come for the data. */
export class InterruptOutput {
  level: Level;
  onChange: ((level: Level) => void) | undefined;
  private readonly activeLevel: Level;

  constructor(trigger: Trigger | undefined) {
    this.activeLevel = trigger === 'rising' || trigger === 'high' ? 1 : 0;
    this.level = this.activeLevel ? 0 : 1;
  }

  /** Makes a fresh edge, even if the last one is still unanswered. */
  raise(): void {
    this.release();
    this.set(this.activeLevel);
  }

  hold(): void {
    this.set(this.activeLevel);
  }

  release(): void {
    this.set(this.activeLevel ? 0 : 1);
  }

  set(level: Level): void {
    if (level === this.level) return;
    this.level = level;
    this.onChange?.(level);
  }
}

/** A touch controller as its pins see it: registers and state, with no idea of who drives it. */
export abstract class SimulatedChip {
  address: number;
  readonly interrupt: InterruptOutput;
  /** The largest coordinates and the most fingers that it can sense. */
  abstract readonly limits: { readonly x: number; readonly y: number; readonly fingers: number };
  /** Whether a correct overlay marks the reset line active low. */
  readonly resetFlaggedActiveLow: boolean = true;

  protected fingers: readonly Finger[] = [];
  protected keys = 0;
  protected readonly bootMs: number = 0;
  private readonly factoryContents: [readonly number[], Uint8Array][] = [];
  private isInReset = false;
  private bootedAtMs = Number.NEGATIVE_INFINITY;

  constructor(
    panel: Panel,
    private readonly options: ChipOptions,
  ) {
    this.address = options.address ?? panel.address;
    this.interrupt = new InterruptOutput(panel.interrupt?.trigger);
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
    return this.answers() ? this.send(length) : undefined;
  }

  /** One scan of the panel. Fingers beyond the chip's number of them go unseen. */
  touch(fingers: readonly Finger[], keys = 0): void {
    const previous = this.fingers;
    const { limits } = this;
    this.fingers = [...fingers]
      .sort((a, b) => a.id - b.id)
      .slice(0, limits.fingers)
      .map((finger) => ({ ...finger, x: Math.min(finger.x, limits.x), y: Math.min(finger.y, limits.y) }));
    this.keys = keys;
    if (!this.isInReset) this.scan(previous);
  }

  /** As `load`, but the contents come back after each reset. */
  loadPermanently(command: readonly number[], bytes: Uint8Array): void {
    this.factoryContents.push([command, bytes]);
    this.load(command, bytes);
  }

  /** Forgets all that the host has written, as after a dip in the supply. */
  restart(): void {
    this.interrupt.release();
    this.powerOn();
    for (const [command, bytes] of this.factoryContents) this.load(command, bytes);
    if (this.fingers.length > 0) this.scan([]);
  }

  /** The level on the reset pin, which holds every supported chip in reset while it is low. */
  driveReset(level: Level): void {
    const wasInReset = this.isInReset;
    this.isInReset = level === 0;
    if (this.isInReset) this.interrupt.release();
    else if (wasInReset) this.leaveReset();
  }

  /** The level that the host drives on the interrupt pin, or undefined once it lets go. */
  driveInterrupt(_level: Level | undefined): void {}

  protected leaveReset(): void {
    this.bootedAtMs = this.options.now ? this.options.now() + this.bootMs : Number.NEGATIVE_INFINITY;
    this.restart();
  }

  private answers(): boolean {
    return !this.isInReset && (this.options.now?.() ?? 0) >= this.bootedAtMs;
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
  ) {
    super(panel, options);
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
    if (start <= this.frameRegister && this.frameRegister < start + length) this.interrupt.release();
    return reply;
  }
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
