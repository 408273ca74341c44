// Finds how fast the wires to a panel can go, by reads whose answers are known in advance.
import { attempt, isSilence } from '../../controllers/link.js';
import { startChip } from '../../daemon/chip/chip.js';
import { PanelLines } from '../../daemon/chip/panel-lines.js';
import { TouchlayError } from '../../errors.js';
import { whyNotDirect } from '../../linux/i2c/direct-access.js';
import type { Adapter } from '../../linux/index.js';
import type { Panel } from '../../panel/panel.js';
import { replaceCalls } from '../../world/hardware.js';
import type { Clock, I2cBus } from '../../world/index.js';
import type { Context } from '../context.js';
import { fail, type Outcome, pass, warn } from '../outcome.js';
import { complete, sleep } from '../waiting.js';

const LOOKS = 20;
const LOOK_INTERVAL_MS = 20;

class SteadyRead {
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
export async function findSteadyReads(
  context: Context,
  bus: I2cBus,
  panel: Panel,
  lines?: PanelLines,
): Promise<SteadyRead[]> {
  const reads = new Map<string, SteadyRead>();
  let lastWrite: Uint8Array | undefined;
  const tapped = replaceCalls(bus, {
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
  });
  (await complete(context, startChip(panel, tapped, lines))).read('poll');

  for (let look = 0; look < LOOKS; look++) {
    for (const read of reads.values()) read.forgetWhatChanges(bus);
    await sleep(context, LOOK_INTERVAL_MS);
  }
  return [...reads.values()].filter(({ isTelling }) => isTelling);
}

/** Each is at least a quarter above the last, which is the margin. The chips are rated for 400 kHz. */
const SPEEDS_HZ = [25_000, 50_000, 100_000, 125_000, 200_000, 250_000, 400_000] as const;
const [SLOWEST_HZ] = SPEEDS_HZ;
const USUAL_HZ = 100_000;
const READS = 200;
/** From the slowest speed to the usual one, even a read of one byte saves more of its time than this. */
const LEAST_GAIN = 0.1;
const WIRING_CURE = 'Shorten the I2C wires, and give SDA and SCL pull-ups of 2.2 to 4.7 kΩ.';

interface Timing {
  readonly speedHz: number;
  /** The mean of each read's best time, or undefined if one went wrong. */
  readonly readMs: number | undefined;
}

async function atSpeed<Result>(
  context: Context,
  panel: Panel,
  speedHz: number,
  work: (bus: I2cBus) => Result | Promise<Result>,
): Promise<Result> {
  const bus = context.hardware.openBus({ ...panel.bus, direct: { speedHz } });
  try {
    const result = await work(bus);
    // The reads block, so this is where Ctrl-C is noticed.
    await sleep(context, 1);
    return result;
  } finally {
    // The adapter would keep this speed.
    bus.close();
  }
}

function time(bus: I2cBus, clock: Clock, reads: readonly SteadyRead[]): Timing['readMs'] {
  let totalMs = 0;
  for (const read of reads) {
    let bestMs = Number.POSITIVE_INFINITY;
    for (let count = 0; count < READS / reads.length; count++) {
      const startedMs = clock.now();
      if (!attempt(() => read.comesOutRight(bus))) return undefined;
      bestMs = Math.min(bestMs, clock.now() - startedMs);
    }
    totalMs += bestMs;
  }
  return totalMs / reads.length;
}

function describe({ speedHz, readMs }: Timing): string {
  const result = readMs === undefined ? 'errors' : `no error in ${READS} reads of ${readMs.toFixed(1)} ms`;
  return `${String(speedHz / 1000).padStart(3)} kHz: ${result}`;
}

function recommend(timings: readonly Timing[], panel: Panel): Outcome {
  const detail = timings.map(describe).join('\n');
  const passed = timings.filter(({ readMs }) => readMs !== undefined);
  const withMargin = passed.at(-2)?.speedHz;
  if (withMargin === undefined) return fail(detail, WIRING_CURE);

  const parameters = `the parameter${panel.bus.direct ? '' : 's direct and'} speed=${withMargin}`;
  const advice = `Use ${parameters}, one step below the fastest that worked.`;
  if (withMargin < USUAL_HZ)
    return warn(detail, `${advice} The usual speed has no margin here. ${WIRING_CURE}`);
  if (passed.at(-1)!.readMs! > (1 - LEAST_GAIN) * passed[0]!.readMs!)
    return pass(detail, "This adapter's firmware ignores the speed. Leave that parameter out.");
  return pass(detail, advice);
}

/** Tries rising speeds until one goes wrong. The panel's bus and lines must be free. */
export async function tuneSpeed(context: Context, panel: Panel, adapter: Adapter): Promise<Outcome> {
  const obstacle = whyNotDirect(context.inspector.host, adapter);
  if (obstacle) {
    const cure =
      obstacle.kind === 'node' ? obstacle.hint : 'Only a panel alone on such an adapter can be tuned.';
    return fail(`the speed cannot be set: ${obstacle.message}`, cure);
  }

  context.ui.say('Trying speeds. Do not touch the panel...');
  // The lines stay held, or the chip might fall into reset. With a pen-down line the driver would skip its reads.
  const { gpios: _pen, ...pins } = panel.pins;
  const lines = new PanelLines(context.hardware, { ...panel, pins }, () => {});
  try {
    return await trySpeeds(context, panel, lines);
  } catch (error) {
    if (!isSilence(error)) throw error;
    return warn(
      'the chip has stopped answering, even at the slowest speed',
      'If it sleeps when idle, it cannot be tuned: leave the parameter speed out. If it does not wake, replug the adapter.',
    );
  } finally {
    lines.release();
  }
}

/** Throws if the chip falls silent at the slowest speed too. */
async function trySpeeds(context: Context, panel: Panel, lines: PanelLines): Promise<Outcome> {
  const { clock } = context;
  const reads = await atSpeed(context, panel, SLOWEST_HZ, (bus) =>
    findSteadyReads(context, bus, panel, lines),
  );
  if (reads.length === 0) {
    return warn(
      'the chip has no register with a steady value, so a wrong read cannot be told from a right one',
      'Leave the parameter speed out, or take it from the data sheet.',
    );
  }

  const timeAt = (speedHz: number): Promise<Timing['readMs']> =>
    atSpeed(context, panel, speedHz, (bus) => time(bus, clock, reads)).catch((error) => {
      // A chip that has lost count of the bits can hold the clock low, which hangs the adapter.
      if (error instanceof TouchlayError && error.code === 'adapter-unusable') return undefined;
      throw error;
    });
  const timings: Timing[] = [];
  for (const speedHz of SPEEDS_HZ) {
    timings.push({ speedHz, readMs: await timeAt(speedHz) });
    if (timings.at(-1)!.readMs === undefined) break;
  }
  const outcome = recommend(timings, panel);
  if (timings.at(-1)!.readMs !== undefined) return outcome;
  // A chip that has dozed off fails at every speed, however good its wires.
  await atSpeed(context, panel, SLOWEST_HZ, (bus) => reads[0]!.comesOutRight(bus)).catch((error) => {
    if (isSilence(error)) throw error;
  });
  if (outcome.status === 'fail') return outcome;
  // A finger changes the registers too, and that is no fault of the speed.
  if ((await timeAt(SLOWEST_HZ)) === undefined) {
    return warn(
      `${outcome.message}\nthe registers now read differently at the slowest speed too`,
      'If the panel was touched, try again. If not, replug the adapter: the last speed has upset the chip.',
    );
  }
  return outcome;
}
