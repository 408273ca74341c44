// Reads whose answers are known in advance. Every family has some among those that its driver makes anyway.
import { driverFor } from '../../controllers/drivers.js';
import { ChipLink } from '../../controllers/link.js';
import type { Panel } from '../../panel/panel.js';
import { Scan } from '../../touch/scan.js';
import type { Clock, I2cBus } from '../../world/index.js';
import { complete, sleep } from '../waiting.js';

const LOOKS = 20;
const LOOK_INTERVAL_MS = 20;

export class SteadyRead {
  /** With holes where a byte has been seen to change. */
  private readonly expected: (number | undefined)[];

  constructor(
    private readonly address: number,
    /** For a chip that takes no repeated start, the command as a write of its own. */
    private readonly preamble: Uint8Array | undefined,
    private readonly command: Uint8Array,
    reply: Uint8Array,
  ) {
    this.expected = [...reply];
  }

  /** A line that is stuck gives nothing but zeros or nothing but ones, so those bytes prove nothing. */
  get isTelling(): boolean {
    return this.expected.some((byte) => byte !== undefined && byte !== 0x00 && byte !== 0xff);
  }

  forgetWhatChanges(bus: I2cBus): void {
    for (const [at, byte] of this.read(bus).entries()) {
      if (byte !== this.expected[at]) this.expected[at] = undefined;
    }
  }

  comesOutRight(bus: I2cBus): boolean {
    return this.read(bus).every((byte, at) => byte === (this.expected[at] ?? byte));
  }

  private read(bus: I2cBus): Uint8Array {
    const reply = new Uint8Array(this.expected.length);
    if (this.preamble) bus.write(this.address, this.preamble);
    bus.read(this.address, this.command, reply, 0, reply.length);
    return reply;
  }
}

/** Listens while the driver starts the chip and fetches a frame, and keeps the reads that stay the same. */
export async function findSteadyReads(bus: I2cBus, panel: Panel, clock: Clock): Promise<SteadyRead[]> {
  const reads = new Map<string, SteadyRead>();
  let lastWrite: Uint8Array | undefined;
  const tapped: I2cBus = {
    name: bus.name,
    maxReadLength: bus.maxReadLength,
    claim: (address) => bus.claim(address),
    isPresent: () => bus.isPresent(),
    close: () => bus.close(),
    write(address, bytes) {
      bus.write(address, bytes);
      // A longer write stores something, and garbled by speed could store it anywhere.
      lastWrite = bytes.length === 1 ? Uint8Array.from(bytes) : undefined;
    },
    read(address, command, into, offset, length) {
      bus.read(address, command, into, offset, length);
      const preamble = command.length === 0 ? lastWrite : undefined;
      const reply = into.subarray(offset, offset + length);
      const read = new SteadyRead(address, preamble, Uint8Array.from(command), reply);
      reads.set(`${preamble} ${command.join()} ${length}`, read);
      lastWrite = undefined;
    },
  };
  const link = new ChipLink(tapped, panel.address, undefined, panel.maxReadLength);
  const controller = driverFor(panel.compatible).create(link, panel);
  await complete(clock, controller.start());
  controller.read(new Scan(), 'poll');

  for (let look = 0; look < LOOKS; look++) {
    for (const read of reads.values()) read.forgetWhatChanges(bus);
    await sleep(clock, LOOK_INTERVAL_MS);
  }
  return [...reads.values()].filter(({ isTelling }) => isTelling);
}
