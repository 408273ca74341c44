// The service over a touchscreen that has a driver, as libinput sees it. Each test starts where the last ended.
import { cpSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { buildDeb } from '../../scripts/package/deb.js';
import { loadRecording, replay } from '../../src/index.js';
import { formatEvemuHeader } from '../../src/recording/evemu.js';
import { codeName } from '../kernel/rig/evdev.js';
import { EvemuDevice, findCopy } from '../kernel/rig/evemu-device.js';
import { debianLayer, type Guest, type GuestProcess, waitFor } from '../kernel/rig/index.js';
import {
  absoluteMouse,
  ads7846,
  buttonPanel,
  device,
  keyboard,
  monitor,
  pressurePanel,
  slotAxes,
  touchpad,
} from '../support/devices.js';
import { bundled } from '../support/panels.js';
import { bootDebian, property, reachesState, unit, workFolder } from './system.js';

const penPanel = device('Pen Panel', { ABS_X: 4095, ABS_Y: 4095 }, { properties: [], keys: [0x140, 0x14a] });
const barePanel = device('Bare Panel', { X: 799, Y: 479 }, { properties: [], keys: [] });
const fuzzyPanel = device('Fuzzy Panel', { ...slotAxes, X: [0, 799, 8], Y: [0, 479, 6] });
/** evemu's text for the device with these relative axes too. */
const withRelative = (description, mask: string) =>
  `${formatEvemuHeader(description).replace('B: 00 0b', 'B: 00 0f').replace('B: 03', `B: 02 ${mask} 00 00 00 00 00 00\nB: 03`)}`;

const payload = workFolder();
let guest: Guest;
let screen: EvemuDevice;
let libinput: GuestProcess;
let seen = 0;
let nextId = 1;

const press = () => screen.send(`ID ${nextId++}, X 200, Y 120, TOUCH 1, ABS_X 200, ABS_Y 120`);
const lift = () => screen.send('ID -1, X 1, Y 1, TOUCH 0');
const nodeOf = (path: string) => path.split('/').at(-1);

/** Waits for libinput's next event of this kind from this device. */
async function hears(path: string, event: string) {
  const match = await libinput.waitForOutput(new RegExp(`${nodeOf(path)} +${event}`), seen);
  seen += match.index + match[0].length;
}

async function copyAppears() {
  await reachesState(guest, 'running');
  const copy = await findCopy(guest);
  await hears(copy, 'DEVICE_ADDED');
  return copy;
}

/** The service inverts X, so the place tells whether a tap went through it. Then no finger may be down. */
async function expectTap(path: string) {
  await press();
  await hears(path, `TOUCH_DOWN.* ${path === screen.path ? '25\\.00' : '74\\.8\\d'}/25\\.00`);
  await lift();
  await hears(path, 'TOUCH_UP');
  const count = (pattern: RegExp) => libinput.output.match(pattern)?.length ?? 0;
  await waitFor(
    libinput,
    () => `every finger to lift:\n${libinput.output}`,
    () => count(/TOUCH_DOWN/g) === count(/TOUCH_(UP|CANCEL)/g),
  );
}

async function configure(settings: string) {
  await guest.writeFile('/etc/touchlay/default.conf', settings);
  await guest.sh(`systemctl restart ${unit}`);
}

beforeAll(async () => {
  buildDeb('arm64', payload, '1');
  const tools = await debianLayer('arm64', ['busybox-static', 'evemu-tools']);
  const libraries = join(tools, 'usr/lib/aarch64-linux-gnu');
  const library = readdirSync(libraries).find((name) => /^libevemu\.so\.\d+\./.test(name));
  mkdirSync(join(payload, 'evemu'));
  cpSync(join(tools, 'usr/bin/evemu-device'), join(payload, 'evemu/evemu-device'));
  cpSync(join(libraries, library), join(payload, 'evemu', library));
  guest = await bootDebian({ payload });
  await guest.sh(`cp /mnt/evemu/evemu-device /usr/bin && cp /mnt/evemu/lib* /usr/lib && ldconfig
    modprobe --all evdev uinput`);
});
afterAll(() => guest?.stop());

test('a file that libinput record made plays to the events that it saw', async () => {
  const others = [await EvemuDevice.plug(guest, keyboard), await EvemuDevice.plug(guest, touchpad)];
  const panel = await EvemuDevice.plug(guest, monitor);
  await guest.sh('udevadm settle');
  const paths = [...others, panel].map(({ path }) => path).join(' ');
  const recorder = guest.spawn(`libinput record --with-libinput -o /tmp/record.yml ${paths}`);
  await guest.until(`ls -l /proc/${await recorder.pid()}/fd | grep -c '${panel.path}$' | grep 2`);
  const reader = await panel.read();
  await others[1].send('ID 1, X 5, Y 6, TOUCH 1', 'ID -1, TOUCH 0');
  const frames = [
    'ID 0, X 200, Y 120, TOUCH 1, ABS_X 200, ABS_Y 120',
    'X 210, ABS_X 210',
    'SLOT 1, ID 1, X 500, Y 400',
    'SLOT 0, ID -1, ABS_X 500, ABS_Y 400',
    'SLOT 1, ID -1, TOUCH 0',
  ];
  for (const frame of frames) await panel.send(frame);
  await waitFor(reader, 'the frames', () => reader.frames.length === frames.length);
  await recorder.stop('INT');
  const file = join(payload, 'record.yml');
  writeFileSync(file, await guest.sh('cat /tmp/record.yml'));

  const played = replay(bundled('evdev'), loadRecording(file));
  expect(played.device).toMatchObject({ name: monitor.name, id: monitor.id, axes: monitor.axes });
  expect(
    played.frames.map(({ events }) =>
      events.slice(0, -1).map((e) => `${codeName(e.type, e.code)} ${e.value}`),
    ),
  ).toEqual(reader.frames.map(({ events }) => events));
  const [first, last] = [reader.frames[0], reader.frames.at(-1)];
  expect(played.frames.at(-1).timeMs).toBeCloseTo(last.stampMs - first.stampMs, 0);
  await reader.close();
  for (const evemu of [...others, panel]) await evemu.unplug();
});

test("installing takes libinput's fuzz from no device, and the copy has it too", async () => {
  const fuzzOf = (path: string) =>
    guest.sh(`udevadm settle; udevadm info --query=property ${path} | grep LIBINPUT_FUZZ_3 | sort`);
  const fuzz = 'LIBINPUT_FUZZ_35=8\nLIBINPUT_FUZZ_36=6';
  const evemu = await EvemuDevice.plug(guest, fuzzyPanel);
  expect(await fuzzOf(evemu.path)).toBe(fuzz);
  expect(await guest.sh('dpkg --install /mnt/touchlay_1_arm64.deb')).toContain('sudo touchlay setup');
  expect(await fuzzOf(evemu.path)).toBe(fuzz);
  await configure('dtoverlay=evdev\n');
  await reachesState(guest, 'running');
  expect(await fuzzOf(await findCopy(guest))).toBe(fuzz);
  await evemu.unplug();
});

test('at boot the service is ready before the touchscreen, and takes it when it comes', async () => {
  await configure('dtoverlay=evdev,invx\n');
  expect(await property(guest, 'StatusText')).toMatch(/^waiting .*no touchscreen/);
  // libinput ends if it finds no device.
  await EvemuDevice.plug(guest, keyboard);
  await guest.sh('udevadm settle');
  libinput = guest.spawn('stdbuf -oL libinput debug-events');
  await libinput.waitForOutput(/DEVICE_ADDED/);
  screen = await EvemuDevice.plug(guest, monitor);
  await expectTap(await copyAppears());
});

test("the service can open a touchscreen's node, and no other", async () => {
  const status = await guest.sh(`cat /proc/${await property(guest, 'MainPID')}/status`);
  const [uid, gid, groups] = ['Uid', 'Gid', 'Groups'].map((name) =>
    new RegExp(`^${name}:\t(.*)`, 'm').exec(status)[1].trim().split(/\s/),
  );
  const group = `/sys/fs/cgroup${await property(guest, 'ControlGroup')}`;
  const opens = async (path: string) => {
    const asService = `setpriv --reuid ${uid[0]} --regid ${gid[0]} --groups ${groups.join()}`;
    await guest.sh('udevadm settle');
    return (
      (
        await guest.run(
          `/bin/sh -c 'echo $$ >${group}/cgroup.procs && exec ${asService} /bin/sh -c "exec <${path}"'`,
        )
      ).status === 0
    );
  };
  const both = { ...monitor, name: 'Both', keys: [...keyboard.keys, 0x14a] };
  const mouse = withRelative({ ...absoluteMouse, name: 'Mouse' }, '03 01');
  const keypad = { ...absoluteMouse, name: 'Keypad', keys: [2, 3, 4, 16, 0x110] };
  const wheel = withRelative({ ...absoluteMouse, name: 'With a wheel' }, '00 01');
  const gestures = { ...monitor, name: 'With gestures', keys: [17, 18, 22, 24, 103, 108, 0x14a] };
  const panels = [gestures, absoluteMouse, wheel, ads7846, buttonPanel, pressurePanel, penPanel, barePanel];
  const opened = [];
  for (const description of [keyboard, both, keypad, touchpad, mouse, ...panels]) {
    const evemu = await EvemuDevice.plug(guest, description);
    if (await opens(evemu.path)) opened.push(description);
    await evemu.unplug();
  }
  expect(opened).toEqual(panels);
});

test('a replug in mid-stroke, to a new number, lifts the finger and keeps the copy', async () => {
  const [copy, oldPath] = [await findCopy(guest), screen.path];
  await press();
  await hears(copy, 'TOUCH_DOWN');
  await screen.unplug();
  await hears(copy, 'TOUCH_UP');
  await reachesState(guest, 'waiting');

  const usurper = await EvemuDevice.plug(guest, keyboard);
  screen = await EvemuDevice.plug(guest, monitor);
  expect(screen.path).not.toBe(oldPath);
  await usurper.unplug();
  await reachesState(guest, 'running');
  await expectTap(copy);
});

test('after a stop the original works, and a finger that is down during the start lifts there', async () => {
  await guest.sh(`systemctl stop ${unit}`);
  await expectTap(screen.path);
  await press();
  await hears(screen.path, 'TOUCH_DOWN');
  await guest.sh(`systemctl start ${unit}`);
  const copy = await copyAppears();
  await lift();
  await hears(screen.path, 'TOUCH_UP');
  await untilGrabbed();
  await expectTap(copy);
});

/** Nothing announces a grab, but a daemon that sleeps has read all that was sent. */
function untilGrabbed() {
  return guest.until(`grep -q epoll /proc/$(systemctl show --value --property=MainPID ${unit})/wchan`);
}

test('kill -9 in mid-stroke ends the touch, the original works at once, and the service comes back', async () => {
  const copy = await findCopy(guest);
  // The restart waits for the test, however slow the machine.
  await guest.writeFile(
    `/run/systemd/system/${unit}.d/wait.conf`,
    '[Service]\nExecStartPre=+/bin/sh -c "until rm /run/go; do sleep 0.2; done"\n',
  );
  await guest.sh('systemctl daemon-reload');
  await press();
  await hears(copy, 'TOUCH_DOWN');
  await guest.sh(`kill -9 ${await property(guest, 'MainPID')}`);
  await hears(copy, 'DEVICE_REMOVED');
  await lift();
  await expectTap(screen.path);

  await guest.sh('touch /run/go');
  await expectTap(await copyAppears());
  await guest.sh(`rm -r /run/systemd/system/${unit}.d && systemctl daemon-reload`);
});

test('libinput calls the copy of an ADS7846 a touchscreen, and doctor knows of a rule that turns it', async () => {
  await screen.unplug();
  const rule = `ATTRS{name}=="${ads7846.name}", ENV{LIBINPUT_CALIBRATION_MATRIX}="1 0 0 0 -1 1"\n`;
  await guest.writeFile('/etc/udev/rules.d/99-turn.rules', rule);
  await guest.sh('udevadm control --reload');
  screen = await EvemuDevice.plug(guest, ads7846);
  await configure('dtoverlay=evdev,minx=1000,sizex=3000\n');
  const copy = await copyAppears();
  expect(libinput.output).toMatch(new RegExp(`${nodeOf(copy)} +DEVICE_ADDED +ADS7846 Touchscreen.*cap:t`));
  await screen.send('TOUCH 1, ABS_X 1500, ABS_Y 1024, ABS_PRESSURE 100');
  await hears(copy, 'TOUCH_DOWN.* 25\\.00/7[45]\\.');
  await screen.send('TOUCH 0, ABS_PRESSURE 0');
  await hears(copy, 'TOUCH_UP');

  const { stdout } = await guest.run('touchlay doctor --settings /etc/touchlay/default.conf');
  expect(stdout).toMatch(/ok +service +touchlay@default is running/);
  expect(stdout).toMatch(/FAIL +calibration +\/etc\/udev\/rules.d\/99-turn.rules:1 /);
});

test.each([
  ['a pen', penPanel, '', 'TOUCH', 1024],
  ['a mouse', absoluteMouse, `,source=${absoluteMouse.name}`, 'LEFT', 8192],
])(
  'a panel that poses as %s reaches libinput as a touchscreen',
  async (_, description, source, key, quarter) => {
    await screen.unplug();
    screen = await EvemuDevice.plug(guest, description);
    await guest.sh('udevadm settle');
    seen = libinput.output.length;
    await configure(`dtoverlay=evdev${source}\n`);
    await reachesState(guest, 'running');
    const copy = await findCopy(guest);
    await hears(copy, `DEVICE_ADDED +${description.name}.*cap:t\\b`);
    await screen.send(`ABS_X ${quarter}, ABS_Y ${2 * quarter}, ${key} 1`);
    await hears(copy, 'TOUCH_DOWN.* 25\\.00/50\\.00');
    await screen.send(`${key} 0`);
    await hears(copy, 'TOUCH_UP');
  },
);
