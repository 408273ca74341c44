// The service and a backlight, in order: each test starts where the last one ended.

import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { buildDeb } from '../../scripts/package/deb.js';
import { backlightLine, backlightOverlay } from '../kernel/rig/display.js';
import { debianKernel, type Guest, moduleLayer, poll } from '../kernel/rig/index.js';
import { SETTINGS, serveWith, setup } from './panel.js';
import { bootDebian, property, unit, workFolder } from './system.js';

const payload = workFolder();
let guest: Guest;

beforeAll(async () => {
  buildDeb('arm64', payload, '1');
  const modules = join(await moduleLayer(['gpio_backlight']), 'lib/modules', (await debianKernel()).release);
  cpSync(join(modules, 'gpio_backlight.ko'), join(payload, 'gpio_backlight.ko'));
  guest = await bootDebian({ payload, overlays: [backlightOverlay()] });
  await setup.attachChip(guest);
  await guest.plug();
  await guest.sh('dpkg --install /mnt/touchlay_1_arm64.deb');
});
afterAll(() => guest?.stop());

const becomes = (light: 'lit' | 'dark') =>
  poll(`the display to be ${light}`, () => guest.pins[backlightLine].output === Number(light === 'lit'));

/** The files under /sys and the mounts of it that the service may write, as itself and in its sandbox. */
async function writableFiles() {
  const pid = await property(guest, 'MainPID');
  const status = await guest.sh(`cat /proc/${pid}/status`);
  const [uid, groups] = [/^Uid:\t(\d+)/m, /^Groups:\t(.*\d)/m].map((field) => field.exec(status)![1]);
  const user = `setpriv --reuid=${uid} --regid=${uid} --groups=${groups.replaceAll(' ', ',')}`;
  const found = await guest.run(
    `nsenter --mount --target ${pid} ${user} find /sys /run/touchlay-backlights -type f -writable`,
  );
  // From version 254, systemd lets every service watch the pressure on its own memory.
  return found.stdout
    .trim()
    .split('\n')
    .filter((path) => !path.endsWith(`${unit}/memory.pressure`))
    .sort();
}
const ownFiles = ['bl_power', 'brightness'].map((name) => `/run/touchlay-backlights/lamp-7/${name}`);

test('a backlight is served although it appears after the service, and nothing else under /sys is writable', async () => {
  await serveWith(guest, 'idle=2');
  await guest.until(`journalctl -u ${unit} | grep 'there is no backlight'`);
  await guest.sh('insmod /mnt/gpio_backlight.ko');
  await guest.until('grep -x 4 /sys/class/backlight/lamp-7/bl_power');
  await becomes('dark');

  // Raspberry Pi OS opens files like this one to groups that the service is in.
  await guest.sh(
    'chgrp gpio /sys/devices/platform/lamp-7/uevent; chmod g+w /sys/devices/platform/lamp-7/uevent',
  );
  expect(await writableFiles()).toEqual(ownFiles);
});

test('a backlight is served after its driver was loaded anew, and after a restart', async () => {
  await guest.sh('rmmod gpio_backlight; insmod /mnt/gpio_backlight.ko');
  await guest.until('grep -x 4 /sys/class/backlight/lamp-7/bl_power');
  await guest.sh(`systemctl stop ${unit}`);
  await becomes('lit');
  await serveWith(guest, 'idle=2');
  await becomes('dark');
  expect(await writableFiles()).toEqual(ownFiles);
});

test('a script lights it by either file, and its writes run no rule of ours', async () => {
  const folder = '/sys/class/backlight/lamp-7';
  // The rule would give the group its write access back.
  await guest.sh(
    `udevadm settle; chmod g-w ${folder}/brightness; echo 0 >${folder}/brightness; udevadm settle`,
  );
  expect(await guest.sh(`stat --format=%a ${folder}/brightness; chmod g+w ${folder}/brightness`)).toBe('644');
  for (const write of [`echo 1 >${folder}/brightness`, `echo 0 >${folder}/bl_power`]) {
    await Promise.all([becomes('lit'), guest.sh(write)]);
    await guest.until(`grep -x 4 ${folder}/bl_power`);
    await becomes('dark');
  }
});

test('a backlight is on after a crash, even if the restart fails', async () => {
  await guest.writeFile(SETTINGS, 'nonsense\n');
  await guest.sh(`kill -KILL ${await property(guest, 'MainPID')}`);
  await guest.until(`systemctl is-failed ${unit}`);
  expect(guest.pins[backlightLine].output).toBe(1);
});
