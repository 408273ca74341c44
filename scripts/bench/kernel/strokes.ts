// Frames, timed from the interrupt until a reader of /dev/input has passed them out of the guest.
import { setTimeout as sleep } from 'node:timers/promises';
import type { BusMessage } from '../../../test/kernel/rig/adapter.js';
import { waitFor } from '../../../test/kernel/rig/index.js';
import type { Contender, Overlay } from './contenders.js';

export const STROKE_FRAMES = 20;
/** Lets the guest go idle between frames, as it would between a real chip's scans. */
const PAUSE_MS = 6;
/** These chips scan again only once they have been sent this. */
const acknowledgements: Partial<Record<Overlay, string>> = { gt911: '129,78,0', iqs550: '238,238,0' };

export interface Sample {
  readonly latencyMs: number;
  /** From the interrupt to the first USB transfer. */
  readonly wakeMs: number;
  /** From the start of the last read, whose time on the bus it includes, until the reader has the frame. */
  readonly deliverMs: number;
  readonly busMs: number;
  readonly transfers: number;
}

async function timeFrame(
  overlay: Overlay,
  { name, adapter, chip, reader }: Contender,
  fingers: number,
  step: number,
): Promise<Sample> {
  const { busTimeMs, transfers } = adapter;
  const [frames, messages] = [reader.frames.length, adapter.messages.length];
  let firstTransferMs = Number.NaN;
  adapter.once('change', () => {
    firstTransferMs = performance.now();
  });
  let readMs = Number.NaN;
  const noteRead = ({ direction }: BusMessage): void => {
    if (direction === 'read') readMs = performance.now();
  };
  adapter.on('message', noteRead);

  chip.touch(
    Array.from({ length: fingers }, (_, id) => ({ id, x: 100 * id + 5 * step, y: 50 * id + 3 * step })),
  );
  const interruptMs = performance.now();
  const goal = (): string =>
    `step ${step} of ${fingers} fingers from ${name}, after ${reader.frames.at(-1)?.events}`;
  const { arrivalMs } = await waitFor(reader, goal, () => reader.frames[frames]);
  adapter.off('message', noteRead);
  if (acknowledgements[overlay]) {
    await waitFor(adapter, `the acknowledgement of ${name}`, () =>
      adapter.messages.slice(messages).some(({ bytes }) => String(bytes) === acknowledgements[overlay]),
    );
  }
  if (adapter.timed) await sleep(PAUSE_MS);
  return {
    latencyMs: arrivalMs - interruptMs,
    wakeMs: firstTransferMs - interruptMs,
    deliverMs: arrivalMs - readMs,
    busMs: adapter.busTimeMs - busTimeMs,
    transfers: adapter.transfers - transfers,
  };
}

/** The landing and so many moves. The lift is not among the samples. */
export async function timeStroke(
  overlay: Overlay,
  contender: Contender,
  fingers: number,
  moves = STROKE_FRAMES,
): Promise<Sample[]> {
  const samples: Sample[] = [];
  for (let step = 0; step <= moves; step++) samples.push(await timeFrame(overlay, contender, fingers, step));
  await timeFrame(overlay, contender, 0, 0);
  return samples;
}

/** V8 interprets code until it has run often. The bus takes no time meanwhile. */
export async function warmUp(
  overlay: Overlay,
  contender: Contender,
  frames: number,
  fingers = [1, 2, 5],
): Promise<void> {
  contender.adapter.timed = false;
  for (let stroke = 0; stroke < frames / STROKE_FRAMES; stroke++) {
    await timeStroke(overlay, contender, fingers[stroke % fingers.length]!);
  }
  contender.adapter.timed = true;
}
