// The daemon's own work on a frame, from the edge to the bytes for uinput, with no system calls.
import { startDaemon } from './memory-daemon.js';

const FINGERS = 10;
const FRAMES = 1_000_000;
const BATCH = 10_000;
const TARGET_US = 10;

function main(): void {
  const { playFrame, bytesWritten } = startDaemon(FINGERS, ['invx', 'swapxy']);
  const batchesUs: number[] = [];
  const residentMb: number[] = [];
  for (let played = 0; played < FRAMES; played += BATCH) {
    const startMs = performance.now();
    for (let i = 0; i < BATCH; i++) playFrame();
    batchesUs.push(((performance.now() - startMs) * 1000) / BATCH);
    residentMb.push(process.memoryUsage.rss() / 2 ** 20);
  }

  const medianUs = batchesUs.toSorted((a, b) => a - b)[batchesUs.length >> 1]!;
  const verdict = medianUs < TARGET_US ? 'met' : 'MISSED';
  console.log(`${FINGERS} moving fingers, ${Math.round(bytesWritten() / FRAMES / 24)} events in each frame.`);
  console.log(`Decode to encoded frame: ${medianUs.toFixed(2)} µs (target under ${TARGET_US}: ${verdict})`);
  const [early, late] = [residentMb[residentMb.length / 10 - 1]!, residentMb.at(-1)!];
  console.log(`Resident memory from frame ${FRAMES / 10} to ${FRAMES}: ${(late - early).toFixed(1)} MB more`);
}

main();
