// Interrupt to evdev reader. Three drivers run side by side, each with its own adapter, chip and line,
// and take turns at strokes so that the host's moods reach them all alike.
import { setTimeout as sleep } from 'node:timers/promises';
import type { SimulatedChip } from '../../../src/simulation/chips/chip.js';
import {
  type Adapter,
  boardWithMuxes,
  type Guest,
  InputReader,
  Setup,
  waitFor,
} from '../../../test/kernel/rig/index.js';
import { median, percentile, printTable, verdict } from '../report.js';

const overlays = ['ft5406', 'gt911'] as const;
type Overlay = (typeof overlays)[number];

/** Ports 1 and 2 are the kernel's, since only they are in its tree. */
const DAEMON_PORT = 3;
const PYTHON_PORT = 4;
export const latencyAdapters = 4;

const FINGER_COUNTS = [1, 2, 5];
const STROKE_FRAMES = 20;
/** V8 interprets code until it has run often, so the start and the steady state are measured apart. */
const COLD_STROKES = 3;
const WARM_UP_STROKES = 90;
/** Lets the guest go idle between frames, as it would between a real chip's scans. */
const PAUSE_MS = 6;

/** Ratios to the kernel's driver, by the number of fingers. */
const targets: Record<Overlay, Record<'bus' | 'median', Record<number, number>>> = {
  ft5406: { bus: { 1: 0.55 }, median: { 1: 0.9, 5: 1.1 } },
  gt911: { bus: {}, median: { 1: 1.1, 2: 1.1, 5: 1.1 } },
};

interface Contender {
  readonly name: string;
  readonly adapter: Adapter;
  readonly chip: SimulatedChip;
  readonly reader: InputReader;
}

interface Sample {
  readonly latencyMs: number;
  /** From the interrupt to the first USB transfer. */
  readonly wakeMs: number;
  readonly busMs: number;
  readonly transfers: number;
}

function setupOn(overlay: Overlay, port: number): Setup {
  return new Setup(`${overlay} port=${port} interrupt=${port}`);
}

export function latencyTree(): Promise<Uint8Array> {
  return boardWithMuxes(overlays.map((overlay, index) => setupOn(overlay, index + 1).blob));
}

async function startContenders(guest: Guest, overlay: Overlay): Promise<Contender[]> {
  const enter = async (
    name: string,
    port: number,
    start: (setup: Setup, bus: number) => Promise<string>,
  ): Promise<Contender> => {
    const [setup, adapter] = [setupOn(overlay, port), guest.adapters[port - 1]!];
    const chip = await setup.attachChip(guest, adapter);
    const reader = await InputReader.open(guest.shells, await start(setup, await guest.plug(adapter)));
    adapter.timed = true;
    return { name, adapter, chip, reader };
  };
  return [
    await enter('kernel', overlays.indexOf(overlay) + 1, () => guest.findInput('kernel')),
    await enter('touchlay', DAEMON_PORT, async (setup) => {
      await setup.startDaemon(guest);
      return guest.findInput();
    }),
    await enter('Python', PYTHON_PORT, async (_, bus) => {
      const python = guest.spawn(`python3 /driver.py ${overlay} ${bus} ${PYTHON_PORT}`);
      return (await python.waitForOutput(/ready (\S+)\n/))[1]!;
    }),
  ];
}

async function timeFrame(
  overlay: Overlay,
  contender: Contender,
  fingers: number,
  step: number,
): Promise<Sample> {
  const { adapter, chip, reader } = contender;
  const { busTimeMs, transfers } = adapter;
  let firstTransferMs = Number.NaN;
  adapter.once('change', () => {
    firstTransferMs = performance.now();
  });

  chip.touch(
    Array.from({ length: fingers }, (_, id) => ({ id, x: 100 * id + 5 * step, y: 50 * id + 3 * step })),
  );
  const interruptMs = performance.now();
  const { arrivalMs } = await reader.nextFrame();
  if (overlay === 'gt911') {
    await waitFor(
      adapter,
      'the acknowledgement',
      () => String(adapter.messages.at(-1)?.bytes) === '129,78,0',
    );
  }
  // Each message is followed by a transfer that asks how it went.
  await waitFor(adapter, 'the end of the transaction', () => adapter.isSettled);
  if (adapter.timed) await sleep(PAUSE_MS);
  return {
    latencyMs: arrivalMs - interruptMs,
    wakeMs: firstTransferMs - interruptMs,
    busMs: adapter.busTimeMs - busTimeMs,
    transfers: adapter.transfers - transfers,
  };
}

/** The frames of a drag, without its landing and its lift. */
async function timeStroke(overlay: Overlay, contender: Contender, fingers: number): Promise<Sample[]> {
  const samples: Sample[] = [];
  for (let step = 0; step <= STROKE_FRAMES; step++)
    samples.push(await timeFrame(overlay, contender, fingers, step));
  await timeFrame(overlay, contender, 0, 0);
  return samples.slice(1);
}

async function takeTurns(
  overlay: Overlay,
  contenders: Contender[],
  fingers: number,
  strokes: number,
): Promise<Sample[][]> {
  const results = contenders.map((): Sample[] => []);
  for (let stroke = 0; stroke < strokes; stroke++) {
    for (const [index, contender] of contenders.entries()) {
      results[index]!.push(...(await timeStroke(overlay, contender, fingers)));
    }
  }
  return results;
}

async function warmUp(overlay: Overlay, contenders: Contender[]): Promise<void> {
  for (const { adapter } of contenders) adapter.timed = false;
  for (let stroke = 0; stroke < WARM_UP_STROKES; stroke++) {
    await takeTurns(overlay, contenders, FINGER_COUNTS[stroke % FINGER_COUNTS.length]!, 1);
  }
  for (const { adapter } of contenders) adapter.timed = true;
}

export async function benchLatency(guest: Guest, overlay: Overlay, frames: number): Promise<void> {
  const contenders = await startContenders(guest, overlay);
  const strokes = Math.ceil(frames / STROKE_FRAMES);
  const busRows = [];
  const latencyRows = [];

  const cold = await takeTurns(overlay, contenders, 1, COLD_STROKES);
  await warmUp(overlay, contenders);
  for (const fingers of FINGER_COUNTS) {
    const results = await takeTurns(overlay, contenders, fingers, strokes);
    for (const [index, { name }] of contenders.entries()) {
      const of = (field: keyof Sample, which = index): number[] =>
        results[which]!.map((sample) => sample[field]);
      const compared = (field: keyof Sample, limits: Record<number, number>): (string | number)[] => {
        const ratio = median(of(field)) / median(of(field, 0));
        return [median(of(field)), ratio, name === 'touchlay' ? verdict(ratio, limits[fingers]) : ''];
      };
      const label = [String(fingers), name];
      busRows.push([...label, String(median(of('transfers'))), ...compared('busMs', targets[overlay].bus)]);
      const spread = [median(of('wakeMs')), percentile(of('latencyMs'), 99)];
      latencyRows.push([...label, ...spread, ...compared('latencyMs', targets[overlay].median)]);
    }
  }

  const [lead, tail] = [
    ['Fingers', 'Driver'],
    ['Of the kernel', 'Target'],
  ];
  printTable(
    `${overlay}: modelled bus time for a frame of a drag`,
    [...lead, 'USB transfers', 'ms', ...tail],
    busRows,
  );
  printTable(
    `${overlay}: interrupt to evdev reader in ms, timed from outside the guest, over ${strokes * STROKE_FRAMES} frames`,
    [...lead, 'To first transfer', '99th percentile', 'Median', ...tail],
    latencyRows,
  );
  const coldMs = cold.map((samples) => median(samples.map(({ latencyMs }) => latencyMs)));
  printTable(
    `${overlay}: the same for the first ${COLD_STROKES * STROKE_FRAMES} frames after a start, with one finger`,
    ['Driver', 'Median', 'Of the kernel'],
    contenders.map(({ name }, index) => [name, coldMs[index]!, coldMs[index]! / coldMs[0]!]),
  );

  for (const running of [...guest.shells.running]) await running.stop('KILL');
  await guest.sh(
    `echo mux${overlays.indexOf(overlay) + 1} >/sys/bus/platform/drivers/i2c-mux-pinctrl/unbind`,
  );
  for (const { adapter } of contenders) await guest.unplug(adapter);
}
