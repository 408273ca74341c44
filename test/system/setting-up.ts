// The README's command for setting up a panel, typed on a terminal.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import type { SimulatedChip } from '../../src/simulation/chips/chip.js';
import { type Guest, type GuestProcess, Setup } from '../kernel/rig/index.js';
import { answer, onTerminal, report, tap, tapUntil, touchCorners } from '../kernel/setup/user.js';
import { mounted } from '../setup/simulated-pi.js';
import { projectRoot } from '../support/cli.js';
import { reachesState } from './system.js';

/** The panels are upside down. */
export const toChip = mounted('invx invy', { x: [0, 799], y: [0, 479] });

/** The commands of a page's blocks of shell text, after the first that has these words. */
export function commandsAfter(page: string, words: string): string[] {
  const text = readFileSync(join(projectRoot, page), 'utf8');
  const lines = [...text.matchAll(/^```sh\n(.*?)^```/gms)].flatMap(([, block]) => block.trim().split('\n'));
  const first = lines.findIndex((line) => line.includes(words));
  expect(first).toBeGreaterThanOrEqual(0);
  return lines.slice(first + 1);
}

/**
 * Types the README's one command and two answers, so any further question would stall it. `before` and `last`
 * make the touches that come before and after those. With TRANSCRIPTS=FOLDER, the output is kept there.
 */
export async function typeSetup(
  guest: Guest,
  name: string,
  before: (terminal: GuestProcess) => Promise<void>,
  last: () => Promise<void>,
): Promise<void> {
  const [command] = commandsAfter('README.md', 'scripts/install.js');
  const terminal = onTerminal(guest, command.replace(/^sudo | *#.*/g, ''));
  try {
    await before(terminal);
    await answer(terminal, [/ghost touches/, '\r'], [/dark display/, 'y']);
    await terminal.waitForOutput(/once more/);
    await last();
    await terminal.exited();
  } finally {
    if (process.env.TRANSCRIPTS) writeFileSync(join(process.env.TRANSCRIPTS, `${name}.raw`), terminal.output);
  }
  expect(terminal.output).toMatch(/Touch works.*status 0, restored/s);
}

export async function plugChip(guest: Guest): Promise<SimulatedChip> {
  const chip = await new Setup('gt911 interrupt=5').attachChip(guest);
  await guest.plug();
  return chip;
}

export async function setUpChip(guest: Guest, chip: SimulatedChip, name: string): Promise<void> {
  const before = async (terminal: GuestProcess) => {
    await terminal.waitForOutput(/goodix,gt911 at 0x5d.*tap the panel/s);
    await tapUntil(terminal, chip, /enough/);
    await terminal.waitForOutput(/INT: +GPIO 5.*alone on its adapter/s);
    await touchCorners(terminal, chip, toChip);
  };
  await typeSetup(guest, name, before, () => tap(chip, toChip(0.5, 0.5)));
}

export async function expectChipUpright(guest: Guest, chip: SimulatedChip): Promise<void> {
  await reachesState(guest, 'running');
  const input = await guest.openInput();
  await report(chip, toChip(0.25, 1));
  expect(await input.next()).toEqual(expect.arrayContaining(['ABS_X 200', 'ABS_Y 479']));
  // The device may outlast this call, and sends only what has changed.
  await report(chip, toChip(0.5, 0.5));
  await report(chip);
  await input.close();
}
