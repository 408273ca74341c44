// The armhf .deb, with 32-bit Node and libraries beside the guest's 64-bit systemd.
import { cpSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { buildDeb } from '../../scripts/package/deb.js';
import { downloadPackages } from '../kernel/rig/index.js';
import { suite } from './image.js';
import { settingsText, TestPanel } from './panel.js';
import { expectChipUpright, plugChip, setUpChip } from './setting-up.js';
import { bootDebian, ourFiles, property, reachesState, stageTerminal, unit, workFolder } from './system.js';

const payload = workFolder();

/** Node and its libraries. The tools that they depend on stay 64-bit. */
async function stageRuntime(folder: string) {
  for (const file of await downloadPackages('armhf', ['nodejs'], suite)) {
    const isWanted = /^(lib|gcc|zlib|openssl-provider|nodejs).*_armhf/.test(basename(file));
    if (isWanted) cpSync(file, join(folder, basename(file)));
  }
}

test('the armhf package installs, serves a panel inside its sandbox, sets another up, and goes', async () => {
  await stageRuntime(join(payload, 'runtime'));
  await stageTerminal(payload);
  buildDeb('armhf', payload, '1');
  const guest = await bootDebian({ payload });
  onTestFinished(() => guest.stop());
  const panel = await TestPanel.attach(guest);
  await guest.sh('dpkg --add-architecture armhf && dpkg --force-depends --purge nodejs');
  await guest.sh('dpkg --force-depends --force-unsafe-io --install /mnt/runtime/*.deb');
  expect(await guest.sh('node -p process.arch')).toBe('arm');

  await guest.sh('dpkg --install /mnt/touchlay_1_armhf.deb');
  expect(await property(guest, 'ActiveState'), await guest.sh(`journalctl -u ${unit}`)).toBe('active');
  await guest.writeFile('/etc/touchlay/default.conf', settingsText);
  await guest.sh(`systemctl reload ${unit}`);
  for (let round = 0; round < 2; round++) {
    await guest.plug();
    await reachesState(guest, 'running');
    await panel.expectTap();
    await guest.unplug();
  }
  expect(await property(guest, 'NRestarts')).toBe('0');

  await guest.sh('cp /mnt/script /usr/bin');
  const chip = await plugChip(guest);
  await setUpChip(guest, chip, 'armhf');
  await expectChipUpright(guest, chip);

  await guest.sh('dpkg --purge touchlay');
  expect(await ourFiles(guest)).toBe('');
});
