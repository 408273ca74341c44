// The README's commands, typed on a fresh Debian from the point where npm has installed the package.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { packageLayer, Setup } from '../kernel/rig/index.js';
import { onTerminal, report, terminalLayer, touchCorners } from '../kernel/setup/user.js';
import { mounted } from '../setup/bench.js';
import { projectRoot } from '../support/cli.js';
import { bootDebian, reachesState, workFolder } from './system.js';

const payload = workFolder();
const readme = readFileSync(join(projectRoot, 'README.md'), 'utf8');
const lines = [...readme.matchAll(/^```sh\n(.*?)^```/gms)].flatMap(([, block]) => block.trim().split('\n'));
const commands = lines.slice(lines.findIndex((line) => line.includes('npm install')) + 1);

test('the README leads from a panel that is upside down to a service that has it right', async () => {
  cpSync(join(await packageLayer('arm64'), 'usr/local'), join(payload, 'local'), {
    recursive: true,
    verbatimSymlinks: true,
  });
  cpSync(join(await terminalLayer(), 'usr/bin/script'), join(payload, 'script'));
  const guest = await bootDebian({ payload });
  onTestFinished(() => guest.stop());
  await guest.sh('cp -a /mnt/local /usr && cp /mnt/script /usr/bin');
  const chip = await new Setup('gt911 interrupt=5').attachChip(guest);
  await guest.plug();

  await guest.writeFile('/root/readme.sh', ['set -e', 'sudo() { "$@"; }', ...commands, ''].join('\n'));
  const terminal = onTerminal(guest, 'sh /root/readme.sh');
  await terminal.waitForOutput(/goodix,gt911 at 0x5d.*INT pin/s);
  await terminal.write('5\r');
  await terminal.waitForOutput(/RST pin/);
  await terminal.write('\r');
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
});
