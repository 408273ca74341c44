// Counts the bytes that ten fingers allocate in the pipeline, with every rule of the clean stage at work.
import { GCProfiler, getHeapSpaceStatistics, type HeapSpaceStatistics } from 'node:v8';
import { Geometry } from '../../src/touch/geometry.js';
import { Pipeline } from '../../src/touch/pipeline.js';
import { Scan } from '../../src/touch/scan.js';
import type { ChipProfile, TouchSettings } from '../../src/touch/settings.js';
import { verdict } from './report.js';

const FINGERS = 10;
const WARM_UP = 300_000;
const FRAMES = 1_000_000;
const FRAME_INTERVAL_MS = 8;
const CYCLE = 256;
/** Reading the heap's statistics allocates too. */
const COUNTING_BYTES = 4096;

const profile: ChipProfile = { name: 'Bench', slots: FINGERS, x: { max: 799 }, y: { max: 479 } };
const settings: TouchSettings = {
  ...{ x: { inverted: false }, y: { inverted: false }, swapped: false },
  ...{ settleMs: 20, bridgeMs: 30, maxFingers: 8, maxHoldMs: 1000, debounceMs: 25, maxContactSize: 30 },
  masks: [{ left: 0, top: 0, right: 5, bottom: 100 }],
};

/** Each finger lands, drops out, lifts and leaves a ghost, in its own time. The first is masked, the second grows, and the last rests. */
function scanAt(frame: number): Scan {
  const scan = new Scan(FINGERS);
  for (let id = 0; id < FINGERS; id++) {
    const step = (frame + 7 * id) % CYCLE;
    const isDown = (step < 230 && step !== 100) || step === 243;
    if (isDown)
      scan.add(id, 10 + 80 * id, id === FINGERS - 1 ? 100 : 100 + step, 0, id === 1 && step > 200 ? 40 : 8);
  }
  return scan;
}

const scans = Array.from({ length: CYCLE }, (_, frame) => scanAt(frame));

function youngBytes(): number {
  return getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space')!.space_used_size;
}

/** What the heap took while `work` ran, with all that was collected meanwhile. */
function allocatedBy(work: () => void): number {
  const profiler = new GCProfiler();
  profiler.start();
  const before = youngBytes();
  work();
  const kept = youngBytes() - before;
  const youngOf = ({ heapSpaceStatistics }: { heapSpaceStatistics: HeapSpaceStatistics[] }): number =>
    heapSpaceStatistics.find(({ spaceName }) => spaceName === 'new_space')!.spaceUsedSize;
  return profiler
    .stop()
    .statistics.reduce((sum, gc) => sum + youngOf(gc.beforeGC) - youngOf(gc.afterGC), kept);
}

const pipeline = new Pipeline(profile, settings, new Geometry(profile, settings));
// Fractions, as a real clock gives. The undefined makes V8 box them here, once, and not in the loop below.
const timesMs = [
  ...Array.from({ length: WARM_UP + FRAMES }, (_, frame) => frame * FRAME_INTERVAL_MS + 0.125),
  undefined,
];

function play(from: number, count: number): void {
  for (let frame = from; frame < from + count; frame++)
    pipeline.process(scans[frame % CYCLE]!, timesMs[frame]!);
}

for (let frame = 0; frame < WARM_UP; frame += 1000) play(frame, 1000);
const bytes = allocatedBy(() => play(WARM_UP, FRAMES));
console.log(`${FINGERS} fingers through the whole stage, which acted on ${JSON.stringify(pipeline.counts)}.`);
console.log(
  `${FRAMES} frames allocated ${bytes} bytes, the counting included; ${verdict(bytes, COUNTING_BYTES)}.`,
);
