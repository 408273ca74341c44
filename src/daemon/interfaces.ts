// What the daemon needs from the world. src/linux and src/simulation each provide all of it.
// Every call is synchronous and fails with a TouchlayError. Times are CLOCK_MONOTONIC milliseconds.

/** A node of the base tree, as an overlay names it: `&gpio` or `&{/soc/gpio}`. */
export type NodeReference = { readonly label: string } | { readonly path: string };

export interface UsbId {
  readonly vendor: number;
  readonly product: number;
}

export type BusLocation =
  | {
      readonly kind: 'usb';
      /** Empty means any known USB adapter. */
      readonly ids: readonly UsbId[];
      /** The `reg` of each USB node from the root hub down. It only chooses among several adapters. */
      readonly ports: readonly number[];
    }
  | { readonly kind: 'node'; readonly node: NodeReference }
  | { readonly kind: 'number'; readonly number: number }
  | { readonly kind: 'path'; readonly path: string };

export interface LineLocation {
  readonly controller: NodeReference;
  readonly offset: number;
}

/** An open I2C adapter. Failed transfers throw TransferError. */
export interface I2cBus {
  /** For messages, such as `/dev/i2c-3`. */
  readonly name: string;
  /** The longest single read that this adapter is known to survive. */
  readonly maxReadLength: number;
  /** Fails with `address-busy` if a kernel driver owns the address. No bus traffic. */
  claim(address: number): void;
  write(address: number, bytes: Uint8Array): void;
  /**
   * Writes `command`, then reads `length` bytes after a repeated start, into `into` at `offset`.
   * An empty command makes it a bare read. It runs for every frame, so it must not allocate.
   */
  read(address: number, command: Uint8Array, into: Uint8Array, offset: number, length: number): void;
  /** False once the adapter is unplugged. No bus traffic, so it answers at once if the adapter hangs. */
  isPresent(): boolean;
  /** Calls back, until `close`, when the adapter may have gone. Without it the next transfer finds out. */
  watchRemoval?(callback: () => void): void;
  close(): void;
}

/** Levels and edges are always physical: 1 is high, whatever the overlay calls active. */
export type Level = 0 | 1;
export type Edge = 'rising' | 'falling' | 'both';
export type Bias = 'as-is' | 'pull-up' | 'pull-down' | 'disabled';

export type LineMode =
  | { readonly direction: 'input'; readonly bias: Bias }
  | {
      readonly direction: 'output';
      readonly level: Level;
      readonly drive?: 'open-drain' | 'open-source';
    }
  | {
      readonly direction: 'interrupt';
      readonly bias: Bias;
      readonly edge: Edge;
      /** Called once for all queued edges, with the time of the newest. */
      readonly onEdge: (timeMs: number) => void;
    };

/** A GPIO line, held from `openLine` until `close`. */
export interface GpioLine {
  /** For messages, such as `pinctrl-rp1 line 27`. */
  readonly name: string;
  /** Changes the mode or the output level without letting go of the line. */
  configure(mode: LineMode): void;
  level(): Level;
  close(): void;
}

export interface AxisDescription {
  readonly code: number;
  readonly min: number;
  readonly max: number;
  readonly fuzz: number;
  /** Units per millimetre, or 0 if unknown. */
  readonly resolution: number;
}

export interface DeviceDescription {
  readonly name: string;
  readonly phys?: string;
  readonly id: {
    readonly bustype: number;
    readonly vendor: number;
    readonly product: number;
    readonly version: number;
  };
  readonly properties: readonly number[];
  readonly keys: readonly number[];
  readonly axes: readonly AxisDescription[];
}

/** An input device. Like the kernel's input core, it drops repeated values and applies fuzz. */
export interface InputSink {
  /** One frame, SYN_REPORT included: `count` events, each three numbers (type, code, value). */
  write(events: Int32Array, count: number, timeMs: number): void;
  close(): void;
}

export interface Hardware {
  /** Looks the adapter up afresh on each call, since its number can change. */
  openBus(location: BusLocation): I2cBus;
  openLine(location: LineLocation, mode: LineMode): GpioLine;
  createInput(description: DeviceDescription): InputSink;
}

export interface Timer {
  /** Replaces any earlier deadline. A deadline in the past fires after pending I/O has had its turn. */
  setDeadline(timeMs: number): void;
  cancel(): void;
}

export interface Clock {
  now(): number;
  createTimer(callback: () => void): Timer;
}

/** The part of pino's interface that the daemon uses. */
export type Logger = Record<'debug' | 'info' | 'warn' | 'error', (fields: object, message: string) => void>;
