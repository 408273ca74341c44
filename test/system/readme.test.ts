// The README, followed on a fresh Debian that has only its own packages, Node among them.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { buildDeb } from '../../scripts/package/deb.js';
import { packageLayer } from '../kernel/rig/index.js';
import { suite } from './image.js';
import { commandsAfter, expectSetUpBy } from './setting-up.js';
import { bootDebian, stageTerminal, workFolder } from './system.js';

const [debPayload, npmPayload] = [workFolder(), workFolder()];
const settingUp = commandsAfter('README.md', 'apt install');

async function boot(payload: string) {
  await stageTerminal(payload);
  const guest = await bootDebian({ payload });
  onTestFinished(() => guest.stop());
  await guest.sh('cp /mnt/script /usr/bin');
  return guest;
}

test('from the .deb, init, calibrate and the service set a panel right', async () => {
  buildDeb('arm64', debPayload, '1');
  const guest = await boot(debPayload);
  if (!suite) expect(await guest.sh('node --version')).toMatch(/^v18\.20\./);
  await guest.sh('dpkg --install /mnt/touchlay_1_arm64.deb');
  await expectSetUpBy(guest, settingUp);
});

test('and so they do from the point where npm has installed the package', async () => {
  cpSync(join(await packageLayer('arm64'), 'usr/local'), join(npmPayload, 'local'), {
    recursive: true,
    verbatimSymlinks: true,
  });
  const guest = await boot(npmPayload);
  await guest.sh('cp -a /mnt/local /usr');
  await guest.sh(commandsAfter('docs/reference/install.md', 'npm install --global')[0].replace('sudo ', ''));
  await expectSetUpBy(guest, settingUp);
});
