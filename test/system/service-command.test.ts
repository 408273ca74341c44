// `touchlay service`, with Node and the package in a private home folder, as nvm leaves them.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { packageLayer } from '../kernel/rig/index.js';
import { settingsText, TestPanel } from './panel.js';
import {
  bootDebian,
  expectDeviceGroups,
  hurryUdev,
  ourFiles,
  property,
  reachesState,
  restartWith,
  unit,
  workFolder,
} from './system.js';

const payload = workFolder();
const home = '/home/pi/my 100% $HOME';
const touchlay = `'${home}/node' '${home}/node_modules/.bin/touchlay'`;

test('one command installs the service and one removes it', async () => {
  const modules = join(await packageLayer('arm64'), 'usr/local/lib/node_modules');
  cpSync(modules, join(payload, 'node_modules'), { recursive: true, verbatimSymlinks: true });
  const guest = await bootDebian({ payload });
  onTestFinished(() => guest.stop());
  const panel = await TestPanel.attach(guest);
  await guest.sh(`mkdir -p '${home}' && mv /usr/bin/node /mnt/node_modules '${home}' && chmod 700 /home/pi`);
  await guest.plug();

  await hurryUdev(guest);
  await guest.sh(`${touchlay} service install --no-start`);
  await expectDeviceGroups(guest);
  expect(await property(guest, 'ActiveState')).toBe('inactive');
  await guest.writeFile('/etc/touchlay/default.conf', settingsText);
  const installed = await guest.run(`umask 077; ${touchlay} service install`);
  expect(installed.stdout, installed.stderr + (await guest.sh(`journalctl -u ${unit}`))).toContain(
    `Started ${unit}`,
  );
  expect(await guest.run(`systemd-analyze verify --man=no ${unit}`)).toEqual({
    status: 0,
    stdout: '',
    stderr: '',
  });
  await reachesState(guest, 'running');
  await panel.expectTap();

  // The optional back ends work inside the sandbox too, with the documented change for onoff.
  await guest.sh('printf "i2c_backend=i2c-bus\\ngpio_backend=onoff\\n" >>/etc/touchlay/default.conf');
  await restartWith(guest, 'ProtectKernelTunables=no');
  await panel.expectTap();
  expect(await guest.sh('cat /sys/class/gpio/gpio[0-9]*/edge')).toBe('falling');
  expect(await property(guest, 'NRestarts')).toBe('0');

  await guest.sh(`${touchlay} service remove`);
  expect(await ourFiles(guest)).toBe('/etc/touchlay');
  expect(await guest.sh('ls /etc/touchlay; systemctl is-system-running')).toBe('default.conf\nrunning');
  expect((await guest.run('ls -d /sys/devices/virtual/input/input*')).status).not.toBe(0);
});
