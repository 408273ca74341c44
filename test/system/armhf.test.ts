// The armhf .deb, with 32-bit Node and libraries beside the guest's 64-bit systemd.
import { cpSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { buildDeb } from '../../scripts/package/deb.js';
import { downloadPackages } from '../kernel/rig/index.js';
import { packNode } from './image.js';
import { settingsText, TestPanel } from './panel.js';
import { bootDebian, ourFiles, property, reachesState, unit, workFolder } from './system.js';

const payload = workFolder();

test('the armhf package installs, serves a panel inside its sandbox, and goes', async () => {
  for (const file of await downloadPackages('armhf', ['libc6', 'libstdc++6', 'libatomic1'])) {
    cpSync(file, join(payload, 'runtime', basename(file)));
  }
  await packNode('armhf', join(payload, 'node'), join(payload, 'runtime/nodejs.deb'));
  buildDeb('armhf', payload, '1');
  const guest = await bootDebian({ payload });
  onTestFinished(() => guest.stop());
  const panel = await TestPanel.attach(guest);
  await guest.sh('dpkg --add-architecture armhf && dpkg --purge nodejs');
  await guest.sh('dpkg --force-unsafe-io --install /mnt/runtime/*.deb');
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

  await guest.sh('dpkg --purge touchlay');
  expect(await ourFiles(guest)).toBe('');
});
