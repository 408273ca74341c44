import type { NodeReference } from './node-reference.js';

export interface UsbId {
  readonly vendor: number;
  readonly product: number;
}

/** The panel is alone on an i2c-tiny-usb adapter, so the kernel's driver for that may be passed by. */
export interface DirectAccess {
  readonly speedHz?: number;
}

export type BusLocation = BusPlace & { readonly direct?: DirectAccess };

type BusPlace =
  | {
      readonly kind: 'usb';
      /** Empty means any known USB adapter. */
      readonly ids: readonly UsbId[];
      /** The `reg` of each USB node from the root hub down. It only chooses among several adapters. */
      readonly ports: readonly number[];
      /** The host controller or hub that `ports` start from. It too only chooses among several adapters. */
      readonly controller?: NodeReference;
      /** @internal A port such as 1-1.3. An adapter on any other is never taken. */
      readonly onlyPort?: string;
    }
  | { readonly kind: 'node'; readonly node: NodeReference }
  | { readonly kind: 'number'; readonly number: number }
  | { readonly kind: 'path'; readonly path: string };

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
