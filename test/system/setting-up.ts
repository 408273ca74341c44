// The README's commands for setting up a panel, typed on a terminal.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { type Guest, Setup } from '../kernel/rig/index.js';
import { onTerminal, report, touchCorners } from '../kernel/setup/user.js';
import { mounted } from '../setup/bench.js';
import { projectRoot } from '../support/cli.js';
import { reachesState } from './system.js';

/** The commands of a page's blocks of shell text, after the first that has these words. */
export function commandsAfter(page: string, words: string): string[] {
  const text = readFileSync(join(projectRoot, page), 'utf8');
  const lines = [...text.matchAll(/^```sh\n(.*?)^```/gms)].flatMap(([, block]) => block.trim().split('\n'));
  const first = lines.findIndex((line) => line.includes(words));
  expect(first).toBeGreaterThanOrEqual(0);
  return lines.slice(first + 1);
}

/** The commands must lead from a panel that is upside down to a service that has it right. */
export async function expectSetUpBy(guest: Guest, commands: string[]): Promise<void> {
  const chip = await new Setup('gt911 interrupt=5').attachChip(guest);
  await guest.plug();

  await guest.writeFile('/root/readme.sh', ['set -e', 'sudo() { "$@"; }', ...commands, ''].join('\n'));
  const terminal = onTerminal(guest, 'sh /root/readme.sh');
  await terminal.waitForOutput(/goodix,gt911 at 0x5d.*INT pin/s);
  await terminal.write('5\r');
  await terminal.waitForOutput(/RST pin/);
  await terminal.write('\r');
  await terminal.waitForOutput(/alone on/);
  await terminal.write('y');
  const toChip = mounted('invx invy', { x: [0, 799], y: [0, 479] });
  await touchCorners(terminal, chip, toChip);
  await terminal.waitForOutput(/Save it in/);
  await terminal.write('\r');
  await terminal.exited();
  expect(terminal.output).toContain('status 0, restored');

  await reachesState(guest, 'running');
  const input = await guest.openInput();
  await report(chip, toChip(0.25, 1));
  expect(await input.next()).toEqual(expect.arrayContaining(['ABS_X 200', 'ABS_Y 479']));

  expect(await guest.run('touchlay monitor --settings /etc/touchlay/default.conf')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/the service touchlay@default.service is using .*sudo systemctl stop/s),
  });
}
