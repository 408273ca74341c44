// An image into which the .deb was installed before its first boot.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { buildDeb } from '../../scripts/package/deb.js';
import { runTool } from '../kernel/rig/index.js';
import { debianImage, runInImage } from './image.js';
import { settingsText, setup, TestPanel } from './panel.js';
import { bootDebian, expectNoHungWorker, property, reachesState, unit, workFolder } from './system.js';

const folder = workFolder();
const rootImage = join(folder, 'root.img');

beforeAll(async () => {
  await runTool('cp', ['--sparse=always', await debianImage(), rootImage]);
  await runInImage(rootImage, 'dpkg --install /mnt/touchlay.deb && cp /mnt/default.conf /etc/touchlay', {
    'touchlay.deb': readFileSync(buildDeb('arm64', folder)),
    'default.conf': settingsText,
  });
});

test('the service comes up at boot, at its first attempt', async () => {
  const guest = await bootDebian({ rootImage });
  onTestFinished(() => guest.stop());
  const panel = await TestPanel.attach(guest);
  await guest.plug();
  await reachesState(guest, 'running');
  await panel.expectTap();
  expect(await property(guest, 'NRestarts')).toBe('0');
});

test("the udev rules carry the kernel's driver through replugs, and the service leaves it the chip", async () => {
  const guest = await bootDebian({ rootImage, overlays: [setup.blob] });
  onTestFinished(() => guest.stop());
  const panel = await TestPanel.attach(guest);
  await guest.sh(`systemctl stop ${unit}`);
  for (let round = 0; round < 5; round++) {
    await guest.plug();
    await panel.expectTap('kernel');
    await guest.unplug();
  }
  await guest.plug();
  await guest.findInput('kernel');
  await expectNoHungWorker(guest);

  await guest.run(`systemctl start ${unit}`);
  expect([await property(guest, 'SubState'), await property(guest, 'ExecMainStatus')]).toEqual([
    'failed',
    '78',
  ]);
  await guest.until(`journalctl -u ${unit} | grep 'belongs to the kernel driver edt_ft5x06'`);
  await panel.expectTap('kernel');
});
