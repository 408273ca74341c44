// Finds how fast the wires to a panel can go.
import { attempt } from '../../controllers/link.js';
import { TouchlayError } from '../../errors.js';
import { whyNotDirect } from '../../linux/i2c/direct-access.js';
import type { Adapter } from '../../linux/index.js';
import type { Panel } from '../../panel/panel.js';
import type { I2cBus } from '../../world/index.js';
import { fail, type Outcome, pass, warn } from '../doctor/outcome.js';
import type { Machine } from '../machine.js';
import { sleep } from '../waiting.js';
import { findSteadyReads, type SteadyRead } from './steady-reads.js';

/** Each is at least a quarter above the last, which is the margin. The chips are rated for 400 kHz. */
const SPEEDS_HZ = [25_000, 50_000, 100_000, 125_000, 200_000, 250_000, 400_000] as const;
const [SLOWEST_HZ] = SPEEDS_HZ;
const USUAL_HZ = 100_000;
const READS = 200;
/** From the slowest speed to the usual one, even a read of one byte saves more of its time than this. */
const LEAST_GAIN = 0.1;
const WIRING_CURE = 'Shorten the I2C wires, and give SDA and SCL pull-ups of 2.2 to 4.7 kΩ.';

interface Trial {
  readonly speedHz: number;
  /** The mean of each read's best time, or undefined if one went wrong. */
  readonly readMs: number | undefined;
}

class Tuner {
  constructor(
    private readonly machine: Machine,
    private readonly panel: Panel,
  ) {}

  async withBus<Result>(speedHz: number, work: (bus: I2cBus) => Result | Promise<Result>): Promise<Result> {
    const bus = this.machine.hardware.openBus({ ...this.panel.bus, direct: { speedHz } });
    // The adapter would keep this speed, so Ctrl-C closes the bus before it takes its course.
    const interrupt = (): void => {
      bus.close();
      process.kill(process.pid, 'SIGINT');
    };
    process.once('SIGINT', interrupt);
    try {
      const result = await work(bus);
      await sleep(this.machine.clock, 1);
      return result;
    } finally {
      process.off('SIGINT', interrupt);
      bus.close();
    }
  }

  async trial(speedHz: number, reads: readonly SteadyRead[]): Promise<Trial> {
    try {
      return { speedHz, readMs: await this.withBus(speedHz, (bus) => this.time(bus, reads)) };
    } catch (error) {
      // A chip that has lost count of the bits can hold the clock low, which hangs the adapter.
      if (error instanceof TouchlayError && error.code === 'adapter-unusable')
        return { speedHz, readMs: undefined };
      throw error;
    }
  }

  private time(bus: I2cBus, reads: readonly SteadyRead[]): number | undefined {
    const { clock } = this.machine;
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
}

function describe({ speedHz, readMs }: Trial): string {
  const result = readMs === undefined ? 'errors' : `no error in ${READS} reads of ${readMs.toFixed(1)} ms`;
  return `${String(speedHz / 1000).padStart(3)} kHz: ${result}`;
}

function recommend(trials: readonly Trial[], panel: Panel): Outcome {
  const detail = trials.map(describe).join('\n');
  const passed = trials.filter(({ readMs }) => readMs !== undefined);
  const withMargin = passed.at(-2)?.speedHz;
  if (withMargin === undefined) return fail(detail, WIRING_CURE);

  const parameters = `the parameter${panel.bus.direct ? '' : 's direct and'} speed=${withMargin}`;
  const advice = `Use ${parameters}, one step below the fastest that worked.`;
  if (withMargin < USUAL_HZ)
    return warn(detail, `${advice} The usual speed has no margin here. ${WIRING_CURE}`);
  if (passed.at(-1)!.readMs! > (1 - LEAST_GAIN) * passed[0]!.readMs!) {
    return { ...pass(detail), cure: "This adapter's firmware ignores the speed. Leave that parameter out." };
  }
  return { ...pass(detail), cure: advice };
}

/** Tries rising speeds until one goes wrong. The chip must be out of reset, and its bus closed. */
export async function tuneSpeed(
  machine: Machine,
  panel: Panel,
  adapter: Adapter,
  tell: (text: string) => void,
): Promise<Outcome> {
  const obstacle = whyNotDirect(machine.inspector.host, adapter);
  if (obstacle) {
    const cure =
      obstacle.kind === 'node' ? obstacle.hint : 'Only a panel alone on such an adapter can be tuned.';
    return fail(`the speed cannot be set: ${obstacle.message}`, cure);
  }

  tell('Trying speeds. Do not touch the panel...');
  const tuner = new Tuner(machine, panel);
  const reads = await tuner.withBus(SLOWEST_HZ, (bus) => findSteadyReads(bus, panel, machine.clock));
  if (reads.length === 0) {
    return warn(
      'the chip has no register with a steady value, so a wrong read cannot be told from a right one',
      'Leave the parameter speed out, or take it from the data sheet.',
    );
  }

  const trials: Trial[] = [];
  for (const speedHz of SPEEDS_HZ) {
    trials.push(await tuner.trial(speedHz, reads));
    if (trials.at(-1)!.readMs === undefined) break;
  }
  const outcome = recommend(trials, panel);
  if (trials.at(-1)!.readMs !== undefined || outcome.status === 'fail') return outcome;
  // A finger changes the registers too, and that is no fault of the speed.
  if ((await tuner.trial(SLOWEST_HZ, reads)).readMs === undefined) {
    return warn(
      `${outcome.detail}\nthe registers now read differently at the slowest speed too`,
      'If the panel was touched, try again. If not, replug the adapter: the last speed has upset the chip.',
    );
  }
  return outcome;
}
