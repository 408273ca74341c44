// `setup` from scripts and in an image, and what it leaves behind. Each test starts where the last one ended.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { buildDeb } from '../../scripts/package/deb.js';
import type { SimulatedChip } from '../../src/simulation/chips/chip.js';
import { type Guest, InputReader, runTool, Setup } from '../kernel/rig/index.js';
import { onTerminal, report } from '../kernel/setup/user.js';
import { debianImage, runInImage } from './image.js';
import { bootDebian, property, reachesState, stageTerminal, workFolder } from './system.js';

const folder = workFolder();
const payload = workFolder();
const rootImage = join(folder, 'root.img');
const panels = ['default', 'left'];
const chips: SimulatedChip[] = [];
let guest: Guest;

const state = () =>
  guest.sh(`cd /etc; find touchlay systemd/system -path '*touchlay*' | sort; cat touchlay/*
    systemctl list-units --all --plain --no-legend --state=active,failed,activating 'touchlay@*.service'`);

beforeAll(async () => {
  await runTool('cp', ['--sparse=always', await debianImage(), rootImage]);
  const commands = panels.map(
    (name, at) =>
      `touchlay setup --yes --chip gt911 --interrupt ${5 + at} --port 1-${1 + at} --name ${name} --settings /etc/touchlay/${name}.conf`,
  );
  await runInImage(
    rootImage,
    `dpkg --install /mnt/touchlay.deb && { ${commands.join(' && ')}; } >/said 2>&1`,
    {
      'touchlay.deb': readFileSync(buildDeb('arm64', folder)),
    },
  );
  await stageTerminal(payload);
  guest = await bootDebian({ rootImage, payload, adapters: 2 });
  await guest.sh('cp /mnt/script /usr/bin');
});
afterAll(() => guest?.stop());

test('an image with two panels starts both at its first boot, each on its own adapter', async () => {
  const said = await guest.sh('cat /said');
  expect(said).toMatch(/Enabled touchlay@left.*first boot/s);
  expect(said).not.toMatch(/touchlay run|apart/);
  // The second comes first, and must not be taken for the other's.
  for (const at of [1, 0]) {
    chips[at] = await new Setup(`gt911 interrupt=${5 + at}`).attachChip(guest, guest.adapters[at]);
    await guest.plug(guest.adapters[at]);
    await reachesState(guest, 'running', `touchlay@${panels[at]}`);
  }
  for (const [at, name] of panels.entries()) {
    const node = await guest.sh(
      `ls $(dirname $(grep -lx ${name} /sys/devices/virtual/input/*/name)) | grep ^event`,
    );
    const input = await InputReader.open(guest.shells, `/dev/input/${node}`);
    await report(chips[at], { x: 100 + at, y: 200 });
    expect(await input.next()).toContain(`ABS_X ${100 + at}`);
    await report(chips[at]);
    await input.close();
    expect(await property(guest, 'NRestarts', `touchlay@${name}`)).toBe('0');
  }
});

test('a run that waits for touches and gets none fails, and keeps nothing', async () => {
  const before = await state();
  const { status, stderr } = await guest.run('touchlay setup --yes --wait 1 invx');
  expect([status, stderr]).toEqual([1, expect.stringContaining('no touch came')]);
  await reachesState(guest, 'running');
  expect(await state()).toBe(before);
});

test('Ctrl-C at the last tap of a new panel leaves no file and no unit', async () => {
  await guest.sh('systemctl stop touchlay@left');
  const before = await state();
  const flags = '--yes --wait 8 --port 1-2 --interrupt 6 --no-direct --settings /etc/touchlay/third.conf';
  const terminal = onTerminal(guest, `touchlay setup ${flags}`);
  await terminal.waitForOutput(/Enabled touchlay@third.*once more/s);
  await terminal.write('\x03');
  await terminal.exited();
  expect(terminal.output).toMatch(/nothing was changed.*status 130/s);
  expect(await state()).toBe(before);
});

test('a purge takes what setup wrote, and leaves what the user wrote with the overlay that it names', async () => {
  await guest.sh('touchlay setup --yes idle=5m && echo dtparam=invy >>/etc/touchlay/left.conf');
  await guest.sh('dpkg --purge touchlay');
  expect(await guest.sh('find /etc /var/lib -path "*touchlay*" -type f | sort')).toBe(
    '/etc/touchlay/left-panel.dts\n/etc/touchlay/left.conf',
  );
});
