// The README and the guide's first page, followed on a fresh Debian that has only its own packages, Node among them.
// Each test starts where the last one ended.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import type { SimulatedChip } from '../../src/simulation/chips/chip.js';
import { InputReader } from '../kernel/rig/evdev.js';
import { EvemuDevice } from '../kernel/rig/evemu-device.js';
import { type Guest, type GuestProcess, packageLayer, runTool } from '../kernel/rig/index.js';
import { corners, onTerminal } from '../kernel/setup/user.js';
import { projectRoot } from '../support/cli.js';
import { monitor } from '../support/devices.js';
import { addUser, stageCheckout, toolsDisk, typeAsUser } from './checkout.js';
import { debianImage, suite } from './image.js';
import { commandsAfter, expectChipUpright, plugChip, setUpChip, toChip, typeSetup } from './setting-up.js';
import { bootDebian, property, reachesState, stageEvemu, stageTerminal, workFolder } from './system.js';

const [payload, disk] = [workFolder(), workFolder()];
const rootImage = join(disk, 'root.img');
const firstPage = 'docs/guide/getting-started.md';
/** The guest has no network, but has Node and npm already. */
const onThePi = commandsAfter('README.md', 'nodejs npm').slice(0, 2);
const install = 'dpkg --install /home/pi/touchlay/out/*.deb';
const purge = 'dpkg --purge touchlay && rm -rf /etc/touchlay';
let guest: Guest;
let chip: SimulatedChip;

/** By the mains switch, as a kiosk's goes. */
async function reboot() {
  await guest.sh('sync');
  await guest.stop();
  guest = await bootDebian({ rootImage, keepsChanges: true });
}

beforeAll(async () => {
  await stageCheckout(payload);
  await stageTerminal(payload);
  await stageEvemu(payload);
  const local = join(await packageLayer('arm64'), 'usr/local');
  cpSync(local, join(payload, 'local'), { recursive: true, verbatimSymlinks: true });
  await runTool('cp', ['--sparse=always', await debianImage(), rootImage]);
  const qemuArguments = [...(await toolsDisk()), '-m', '512'];
  guest = await bootDebian({ rootImage, keepsChanges: true, payload, qemuArguments });
  await addUser(guest);
  await guest.sh(
    'cp /mnt/script /mnt/evemu/evemu-device /usr/bin && cp /mnt/evemu/lib* /usr/lib && ldconfig',
  );
});
afterAll(() => guest?.stop());

test('on a board of 512 MB, one command builds and installs the package, and only apt gets root', async () => {
  if (!suite) expect(await guest.sh('node --version')).toMatch(/^v18\.20\./);
  expect(Number(await guest.sh(`awk '/MemTotal/ { print $2 }' /proc/meminfo`))).toBeLessThan(512 * 1024);
  const { output, peakMb } = await typeAsUser(guest, onThePi[0]);
  console.log(`The build's peak of memory was ${Math.round(peakMb)} MB.`);
  expect(peakMb).toBeLessThan(300);
  expect(output).not.toMatch(/warn|unsandboxed/i);
  expect(await guest.sh('grep -o COMMAND=.* /run/sudo.log')).toMatch(
    /^COMMAND=\S+apt-get install --yes \S+$/,
  );
  expect(await guest.sh('ls /home/pi/touchlay/out')).toMatch(/^touchlay_[\d.]+_arm64\.deb$/);
  expect(await guest.sh('ls /usr/lib/touchlay/node_modules')).not.toContain('esbuild');
  expect(await property(guest, 'StatusText')).toMatch(/no panel has been set up.*touchlay setup/);
});

test('one more sets a chip right, and it stays so after a reboot', async () => {
  await setUpChip(guest, await plugChip(guest), 'chip');
  await reboot();
  chip = await plugChip(guest);
  await expectChipUpright(guest, chip);
});

test("the guide's first page begins as the README does, and the rest of it works as written", async () => {
  const [installing, settingUp, status, check, reload, ...others] = commandsAfter(firstPage, 'nodejs npm');
  expect([installing, settingUp, ...others]).toEqual(onThePi);
  const asUser = 'setpriv --reuid=65534 --regid=65534 --clear-groups';
  const type = (line: string) => guest.sh(line.startsWith('sudo ') ? line.slice(5) : `${asUser} ${line}`);
  expect(await type(status)).toMatch(/Status: "running.* frames?/);

  const settings = '/etc/touchlay/default.conf';
  const before = await guest.sh(`cat ${settings}`);
  const [, addition] = /^```ini\n(.*?)^```/ms.exec(readFileSync(join(projectRoot, firstPage), 'utf8'));
  await guest.writeFile(settings, `${before}\n${addition}`);
  expect(await type(check)).toContain('a right click after 700 ms');
  await type(reload);
  const findPointer = `grep -A9 ' buttons"' /proc/bus/input/devices | grep ABS=`;
  await guest.until(findPointer);

  await guest.writeFile(settings, `${before}\n`);
  await type(reload);
  await guest.until(`! ${findPointer} && echo gone`);
});

test('a command that needs the hardware borrows it from the service, and even a kill gives it back', async () => {
  const record = onTerminal(guest, `sh -c 'echo $$ >/run/record.pid; exec touchlay record -o /tmp/a.touch'`);
  await record.waitForOutput(/Recording/);
  expect(await property(guest, 'StatusText')).toMatch(/"touchlay record" has borrowed/);
  await guest.sh('kill -KILL $(cat /run/record.pid)');
  await expectChipUpright(guest, chip);
  await guest.unplug();
});

test("one command sets a kernel's touchscreen right too", async () => {
  await guest.sh(`${purge} && ${install} && modprobe evdev`);
  let screen = await EvemuDevice.plug(guest, monitor);
  let id = 0;
  const press = ({ x, y }) => `ID ${++id}, X ${x}, Y ${y}, TOUCH 1, ABS_X ${x}, ABS_Y ${y}`;
  const tap = async (across: number, down: number) => {
    await screen.send(press(toChip(across, down)));
    await screen.send('ID -1, TOUCH 0');
  };
  const before = async (terminal: GuestProcess) => {
    for (const [name, across, down] of corners) {
      await terminal.waitForOutput(new RegExp(name));
      await tap(across, down);
    }
  };
  await typeSetup(guest, 'kernel', before, () => tap(0.5, 0.5));

  await reboot();
  await guest.sh('modprobe evdev');
  screen = await EvemuDevice.plug(guest, monitor);
  await reachesState(guest, 'running');
  // The evemu device came first, and the device with the wake key last.
  expect(await guest.sh('cat /sys/class/input/event1/device/phys')).toBe('touchlay');
  const copy = await InputReader.open(guest.shells, '/dev/input/event1');
  await tap(0.25, 1);
  expect(await copy.next()).toEqual(expect.arrayContaining(['ABS_X 200', 'ABS_Y 479']));
  await screen.unplug();
});

test('and it needs no more from the point where npm has installed the package', async () => {
  await guest.sh(`${purge} && cp -a /mnt/local /usr && modprobe --remove i2c-dev`);
  chip = await plugChip(guest);
  await setUpChip(guest, chip, 'npm');
  await expectChipUpright(guest, chip);
});
