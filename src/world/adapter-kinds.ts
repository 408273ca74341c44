// What a failed transfer means. The kernel's I2C drivers do not agree on their error codes.

/** The driver at the root of a bus. A mux passes on the errors of the adapter that it hangs on. */
export type AdapterKind = keyof typeof KINDS;

interface Meanings {
  /** The errors for an address or a byte that was not acknowledged. */
  readonly unacknowledged: readonly string[];
  /** The errors for a bus with a line held low. */
  readonly stuck: readonly string[];
  /** A failure that took this long is a timeout, whatever its error. */
  readonly hangMs: number;
}

const usual: Meanings = { unacknowledged: ['ENXIO', 'EREMOTEIO'], stuck: ['ETIMEDOUT'], hangMs: 500 };

const KINDS = {
  // A USB transfer that fails gives EIO, also when it times out after two seconds.
  'i2c-tiny-usb': { ...usual, hangMs: 1500 },
  // The Pi 0 to 4. Raspberry Pi's kernel replaces EREMOTEIO with its length error, EIO, if bytes are left over.
  'i2c-bcm2835': { ...usual, unacknowledged: ['EREMOTEIO', 'EIO'] },
  // The Pi 5's RP1. While SDA is held low, it loses the arbitration at each of the kernel's tries.
  'i2c-designware': { ...usual, stuck: ['ETIMEDOUT', 'EAGAIN'] },
  // A refused data byte gives EIO. A stuck SCL gives ENXIO, after nine waits of 100 ms.
  'i2c-gpio': { ...usual, unacknowledged: ['ENXIO', 'EIO'] },
  other: usual,
} satisfies Record<string, Meanings>;

export function meaningsOn(kind: AdapterKind): Meanings {
  return KINDS[kind];
}
