// A daemon whose bus and uinput are memory, so that a frame makes no system call.
import {
  createSimulatedChip,
  Daemon,
  type DaemonObserver,
  type Hardware,
  type LineMode,
  loadPanel,
} from '../../src/index.js';
import { createUinput } from '../../src/linux/input/uinput.js';
import { localHost } from '../../src/linux/system/host.js';

const FRAME_INTERVAL_MS = 8;

/** Starts a daemon on a chip whose fingers all move in every frame. Gives the way to play one frame. */
export function startDaemon(
  fingers: number,
  parameters: string[],
  { observer, onWrite }: { observer?: DaemonObserver; onWrite?(): void } = {},
): { daemon: Daemon; playFrame(): void; bytesWritten(): number } {
  const panel = loadPanel('ft5406', ['chip=ft5506', ...parameters]);
  const chip = createSimulatedChip(panel);
  const snapshots = Array.from({ length: 64 }, (_, step) => {
    chip.touch(Array.from({ length: fingers }, (_, id) => ({ id, x: 60 * id + step, y: 400 - 5 * step })));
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
      onWrite?.();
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
  const daemon = new Daemon({ panel, hardware, clock, observer });
  daemon.start();
  return {
    daemon,
    playFrame() {
      frame++;
      onEdge(clock.now());
    },
    bytesWritten: () => bytesWritten,
  };
}
