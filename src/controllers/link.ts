import { isDeepStrictEqual } from 'node:util';
import { TouchlayError, TransferError } from '../errors.js';
import { hex } from '../printable.js';
import type { Clock, I2cBus, Steps } from '../world/index.js';

/** A GPIO in the overlay's terms: asserted is logical 1, after the polarity flag. */
export interface Pin {
  set(asserted: boolean): void;
  /** Stops driving the line. */
  float(): void;
  isAsserted(): boolean;
}

export interface ChipWiring {
  /** The line that a `*-gpios` property names, if the overlay has it. */
  pin(property: string): Pin | undefined;
  /** The interrupt line as a pin that is asserted while high, for a chip that must have it driven. */
  interruptPin?(): Pin | undefined;
  /** Undefined when there is no interrupt line. */
  isInterrupting(): boolean | undefined;
  /** Tells the user of something odd that does not stop the chip from working. */
  warn(message: string, hint: string): void;
  /** @internal Neither the chip nor the overlay states the panel's size. */
  warnOfNoSize?(): void;
  /** @internal A file where the kernel looks for firmware, if it is there. */
  readFirmware?(name: string): Uint8Array | undefined;
}

const unwired: ChipWiring = { pin: () => undefined, isInterrupting: () => undefined, warn: () => {} };

export const NO_COMMAND = new Uint8Array(0);

/** A driver's access to its chip: I2C transfers at one address, and the GPIO lines. */
export class ChipLink {
  readonly maxReadLength: number;
  /** The value of every byte read since `forgetReplies`, or -1 if they differ. */
  uniformByte: number | undefined;
  /** @internal For a chip that refuses its address until it is ready to listen: how often to try again at once. */
  retries = 0;
  /** @internal It times the tries. */
  clock: Pick<Clock, 'now'> = performance;
  private triedAtMs = 0;

  constructor(
    private readonly bus: I2cBus,
    public address: number,
    readonly wiring: ChipWiring = unwired,
    maxReadLength = bus.maxReadLength,
  ) {
    this.maxReadLength = Math.min(maxReadLength, bus.maxReadLength);
  }

  /** Switches to another address, unless a kernel driver owns it. */
  moveTo(address: number): void {
    this.bus.claim(address);
    this.address = address;
  }

  write(bytes: Uint8Array): void {
    for (let left = this.retries; ; left--) {
      if (left > 0) this.triedAtMs = this.clock.now();
      try {
        this.bus.write(this.address, bytes);
        return;
      } catch (error) {
        if (left === 0 || !this.isRefusal(error)) throw error;
      }
    }
  }

  /** One read, for a reply that cannot be fetched in pieces. */
  readInto(command: Uint8Array, into: Uint8Array, offset: number, length: number): void {
    if (length > this.maxReadLength) {
      throw new TouchlayError(
        'adapter-unusable',
        `${this.bus.name} reads at most ${this.maxReadLength} bytes at once, and this chip sends ${length}`,
        'Use another adapter, or raise touchlay,max-read-length if the overlay sets it.',
      );
    }
    for (let left = this.retries; ; left--) {
      if (left > 0) this.triedAtMs = this.clock.now();
      try {
        this.bus.read(this.address, command, into, offset, length);
        break;
      } catch (error) {
        if (left === 0 || !this.isRefusal(error)) throw error;
      }
    }
    this.uniformByte ??= into[offset];
    for (let i = 0; i < length && this.uniformByte !== -1; i++) {
      if (into[offset + i] !== this.uniformByte) this.uniformByte = -1;
    }
  }

  /** Resets `uniformByte`, as a frame's read begins or starts over. */
  forgetReplies(): void {
    this.uniformByte = undefined;
  }

  read(command: readonly number[], length: number): Buffer {
    const reply = Buffer.alloc(length);
    this.readInto(Uint8Array.from(command), reply, 0, length);
    return reply;
  }

  /** On i2c-gpio, a stuck bus gives the error of a refusal, but only after a second. */
  private isRefusal(error: unknown): boolean {
    return isSilence(error) && !(error as TransferError).isHang(this.clock.now() - this.triedAtMs);
  }
}

/** The registers of a chip whose address counts up as it is read, so that long reads can be split. */
export class Registers {
  private readonly pointer: Uint8Array;

  constructor(
    private readonly link: ChipLink,
    addressBytes: 1 | 2 = 1,
  ) {
    this.pointer = new Uint8Array(addressBytes);
  }

  readInto(register: number, into: Uint8Array, offset: number, length: number): void {
    const piece = this.link.maxReadLength;
    for (let done = 0; done < length; done += piece) {
      this.link.readInto(this.pointTo(register + done), into, offset + done, Math.min(piece, length - done));
    }
  }

  read(register: number, length: number): Buffer {
    const values = Buffer.alloc(length);
    this.readInto(register, values, 0, length);
    return values;
  }

  readByte(register: number): number {
    return this.read(register, 1)[0]!;
  }

  write(register: number, value: number): void {
    this.link.write(Uint8Array.of(...this.pointTo(register), value));
  }

  private pointTo(register: number): Uint8Array {
    this.pointer[0] = register >> 8;
    this.pointer[this.pointer.length - 1] = register;
    return this.pointer;
  }
}

/** Resets the chip and waits for it to boot, if the overlay has `reset-gpios`. */
export function* pulseReset({ wiring }: ChipLink, holdMs: number, bootMs: number): Steps<void> {
  const reset = wiring.pin('reset-gpios');
  if (!reset) return;
  reset.set(true);
  yield holdMs;
  reset.set(false);
  yield bootMs;
}

/** The bus works, and the chip did not acknowledge. */
export function isSilence(error: unknown): boolean {
  return error instanceof TransferError && error.isSilence;
}

/** The result of `transfer`, or undefined if the chip did not answer. */
export function attempt<Result>(transfer: () => Result): Result | undefined {
  try {
    return transfer();
  } catch (error) {
    if (error instanceof TransferError) return undefined;
    throw error;
  }
}

/**
 * Reads until two answers in a row agree. The input device is made from what a chip first says of
 * itself and then kept for good, so noise must not get into it.
 */
export function confirmed<Result>(read: () => Result): Result {
  let previous = read();
  for (let tries = 0; tries < 3; tries++) {
    const next = read();
    if (isDeepStrictEqual(next, previous)) return next;
    previous = next;
  }
  throw unsteadyChip();
}

export function unsteadyChip(): TouchlayError {
  return new TouchlayError(
    'chip-unexpected',
    'the chip describes itself differently each time it is asked',
    'Shorten the I2C wires, and check their pull-ups.',
  );
}

export function hexAddress(address: number): string {
  return `0x${hexByte(address)}`;
}

export function hexByte(value: number): string {
  return hex(value, 2);
}
