// Someone at the panel and at the keyboard of the guest.
import { setTimeout } from 'node:timers/promises';
import { vi } from 'vitest';
import type { SimulatedChip } from '../../../src/simulation/chips/chip.js';
import { debianLayer, type Guest, type GuestProcess, poll, quote } from '../rig/index.js';

/** One report, which the host must have fetched before the next. */
export async function report(chip: SimulatedChip, ...points: { x: number; y: number }[]) {
  chip.touch(points.map((point, id) => ({ id, ...point })));
  await poll('the host to read the frame', async () => chip.interrupt.level === 1);
  await setTimeout(20);
}

/** It lasts for three reads and two edges: a touch after a rest is confirmed, and one at the start vouched for. */
export async function tap(chip: SimulatedChip, point: { x: number; y: number }) {
  await report(chip, point);
  const read = vi.spyOn(chip, 'read');
  await poll('a second read', () => read.mock.calls.length > 0);
  read.mockRestore();
  await report(chip, point);
  await report(chip);
}

/** Taps twice a second or so, until the command prints this. The chip is being polled. */
export async function tapUntil(command: GuestProcess, chip: SimulatedChip, enough: RegExp) {
  for (let count = 0; !enough.test(command.output) && command.status === undefined; count++) {
    for (let scan = 0; scan < 12; scan++) {
      chip.touch([{ id: 0, x: 100 + 10 * (count % 30) + scan, y: 200 }]);
      await setTimeout(15);
    }
    chip.touch([]);
    await setTimeout(400 + 70 * (count % 3));
  }
}

/** In the order in which `calibrate` asks for them. */
export const corners = [
  ['top left', 0, 0],
  ['top right', 1, 0],
  ['bottom right', 1, 1],
  ['bottom left', 0, 1],
] as const;

/** Touches each corner when `calibrate` asks for it. */
export async function touchCorners(calibrate: GuestProcess, chip: SimulatedChip, toChip) {
  for (const [name, across, down] of corners) {
    await calibrate.waitForOutput(new RegExp(name));
    await tap(chip, toChip(across, down));
  }
}

/** Has script(1), for `onTerminal`. */
export const terminalLayer = () => debianLayer('arm64', ['bsdutils']);

/** Runs shell text on a pseudo-terminal. The output ends with its status, and whether the terminal was restored. */
export function onTerminal(guest: Guest, command: string, size = 'rows 24 cols 80'): GuestProcess {
  const script = `stty ${size}; before=$(stty -g); trap : INT; ${command}; status=$?
    [ "$before" = "$(stty -g)" ] && echo "status $status, restored"`;
  return guest.shells.start(
    `mkdir -p /dev/pts; [ -e /dev/pts/ptmx ] || mount -t devpts devpts /dev/pts
     TERM=xterm-256color SHELL=/bin/sh exec /usr/bin/script -qec ${quote(script)} /dev/null`,
  );
}

/** Types each text once its question has appeared. */
export async function answer(command: GuestProcess, ...exchanges: [question: RegExp, keys: string][]) {
  for (const [question, keys] of exchanges) {
    await command.waitForOutput(question);
    await command.write(keys);
  }
}
