// The daemon's own work on a frame, from the edge to the bytes for uinput, with no system calls.
import { createSimulatedChip, Daemon, type Hardware, type LineMode, loadPanel } from '../../src/index.js';
import { createUinput } from '../../src/linux/input/uinput.js';
import { localHost } from '../../src/linux/system/host.js';

const FINGERS = 10;
const FRAMES = 1_000_000;
const BATCH = 10_000;
const FRAME_INTERVAL_MS = 8;
const TARGET_US = 10;

/** Starts a daemon on a chip whose fingers all move in every frame. Gives the way to play one frame. */
function startDaemon(parameters: string[]): { playFrame(): void; bytesWritten(): number } {
  const panel = loadPanel('ft5406', ['chip=ft5506', ...parameters]);
  const chip = createSimulatedChip(panel);
  const snapshots = Array.from({ length: 64 }, (_, step) => {
    chip.touch(Array.from({ length: FINGERS }, (_, id) => ({ id, x: 60 * id + step, y: 400 - 5 * step })));
    chip.write(Uint8Array.of(0));
    return chip.read(256)!;
  });

  let frame = 0;
  let bytesWritten = 0;
  let onEdge: (timeMs: number) => void;
  const nothing = (): void => {};
  const configure = (mode: LineMode): void => {
    if (mode.direction === 'interrupt') onEdge = mode.onEdge;
  };
  const calls = {
    ...{ pointerSize: 8, open: () => 3, ioctl: () => 0, ioctlValue: () => 0 },
    write(_fd: number, _bytes: Buffer, length: number): number {
      bytesWritten += length;
      return length;
    },
  };
  const hardware: Hardware = {
    openBus: () => ({
      ...{ name: 'memory', maxReadLength: 256, claim: nothing, write: nothing, close: nothing },
      isPresent: () => true,
      read(_address, command, into, offset, length) {
        const registers = snapshots[frame % snapshots.length]!;
        for (let i = 0; i < length; i++) into[offset + i] = registers[command[0]! + i]!;
      },
    }),
    openLine(_location, mode) {
      configure(mode);
      return { name: 'memory', close: nothing, level: () => 1, configure };
    },
    createInput: (description) =>
      createUinput({ sysfs: localHost.sysfs, calls: calls as never }, description),
  };
  const clock = {
    now: () => frame * FRAME_INTERVAL_MS + 0.5,
    createTimer: () => ({ setDeadline: nothing, cancel: nothing }),
  };
  new Daemon({ panel, hardware, clock }).start();
  return {
    playFrame() {
      frame++;
      onEdge(clock.now());
    },
    bytesWritten: () => bytesWritten,
  };
}

function main(): void {
  const { playFrame, bytesWritten } = startDaemon(['invx', 'swapxy']);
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
