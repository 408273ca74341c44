// What `setup` does about a desktop, on the simulated Pi. The system tests judge it at a real one's client.
import { chmodSync, chownSync, mkdirSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { monitor } from '../support/devices.js';
import { OPENBOX, RC, runDesktop, runUdev } from './desktops.js';
import { SetupUser } from './setup-user.js';

const NAME = 'Goodix Capacitive TouchScreen';
const WORKS = 'Touch works';
const given = { interrupt: 27, direct: false };
const plain = { x: { inverted: false }, y: { inverted: false }, swapped: false };

/** The panel is on the last of the outputs, and is mounted straight. */
function underLabwc(outputs: Record<string, number>, rc?: string, panel: string | object = 'gt911') {
  const user = new SetupUser(panel);
  const { machine } = user.pi;
  runDesktop(machine, 'labwc -m', outputs);
  if (rc !== undefined) machine.file(RC, `${OPENBOX}\n${rc}</openbox_config>\n`);
  if (Object.values(outputs).at(-1) === 90) user.toGlass = (x, y) => [y, 1 - x];
  return Object.assign(user, { rc: () => machine.host.sysfs.text(RC), commands: machine.commands });
}

test('with two outputs it asks which before the corners, leaves the turn to the desktop, and has that reload', async () => {
  const user = underLabwc({ 'HDMI-A-1': 0, 'HDMI-A-2': 90 });
  user.onOutput = (text) => text.includes('top left') && expect(user.asked.join()).toContain('Which display');
  await user.run({ 'Which display': 'HDMI-A-2' }, { given });
  expect(user.panel.touch).toMatchObject(plain);
  expect(user.rc()).toContain(`<touch deviceName="${NAME}" mapToOutput="HDMI-A-2" mouseEmulation="no"/>`);
  expect(user.files['default.conf']).toContain('\noutput=HDMI-A-2\n');
  expect([user.commands.includes('labwc --reconfigure'), user.output]).toEqual([
    true,
    expect.stringContaining(WORKS),
  ]);

  await user.run({});
  expect(user.output).toMatch(/needs no change.*Touch works/s);
});

test.each([
  ['--yes', undefined, {}],
  ['--no-desktop', {}, { desktop: false }],
  ['a no', { 'That edits': false }, {}],
])("with %s it edits no file of the user's, and says what is left", async (_, answers, options) => {
  const user = underLabwc({ 'DSI-1': 90 });
  await user.run(answers, { given, waitSeconds: 30, ...options });
  expect([user.rc(), user.output.includes(WORKS), user.commands.includes('labwc --reconfigure')]).toEqual([
    undefined,
    false,
    false,
  ]);
  expect(user.output).toMatch(/This is left.*DSI-1 is turned, and the touches are not.*<touch deviceName/s);
  expect(user.panel.touch, 'the line that it prints must not turn them twice').toMatchObject(plain);
});

test('with two outputs and nobody to ask, it guesses none', async () => {
  const user = underLabwc({ 'HDMI-A-1': 0, 'DSI-1': 90 });
  await expect(user.run(undefined, { given, desktop: true })).rejects.toMatchObject({
    hint: expect.stringContaining('--output'),
  });
  await expect(user.run(undefined, { given, output: 'DSI-2' })).rejects.toMatchObject({
    hint: expect.stringContaining('HDMI-A-1, DSI-1'),
  });
  await user.run(undefined, { given, waitSeconds: 30 });
  expect([user.output.includes('top left'), user.output.includes(WORKS)]).toEqual([false, false]);
  await user.run(undefined, { waitSeconds: 30, desktop: true, output: 'dsi-1' });
  expect([user.output, user.rc()]).toEqual([
    expect.stringContaining(WORKS),
    expect.stringContaining('"DSI-1"'),
  ]);
});

test("touch that is right in the user's own way stays so, unless setup may put the mapping in its place", async () => {
  for (const parameters of ['invy,swapxy', 'rotate=90']) {
    const user = underLabwc({ 'DSI-1': 90 });
    const text = `dtoverlay=gt911,poll,${parameters}\n`;
    writeFileSync(user.file, text);
    await user.run(undefined, { waitSeconds: 30 });
    expect([user.files, user.output]).toEqual([{ 'default.conf': text }, expect.stringContaining(WORKS)]);
    await user.run({});
    expect([user.panel.touch, user.output]).toMatchObject([plain, expect.stringContaining(WORKS)]);
    expect(user.panel.touch.rotation).toBeFalsy();
  }
});

test('a matrix in rc.xml is named and taken over, and a new name escapes it too', async () => {
  const user = underLabwc(
    { 'HDMI-A-1': 0, 'DSI-1': 0 },
    '<libinput><device category="touch" calibrationMatrix="-1 0 1 0 1 0"/></libinput><touch mapToOutput="DSI-1"/>\n',
  );
  user.orientation = 'invx';
  await user.run({}, { given });
  expect(user.output).toMatch(/rc.xml:2 has labwc apply.*takes it over.*Touch works/s);
  expect(user.tryTap(0.25, 1)).toMatch(/X 200, .*Y 479/);
  await user.run({}, { given: { name: 'Left' } });
  expect(user.output).not.toContain('This is left');
  expect(user.rc()).toMatch(/category="Left"><calibrationMatrix>1 0 0 0 1 0</s);
});

test('a new name keeps the mapping that the old one had', async () => {
  const user = underLabwc(
    { 'DSI-1': 0, 'HDMI-A-1': 0 },
    `<touch deviceName="${NAME}" mapToOutput="HDMI-A-1"/>\n`,
  );
  writeFileSync(user.file, 'dtoverlay=gt911\n');
  await user.run(undefined, { given: { name: 'Left' }, desktop: true });
  expect(user.rc()).toContain('"Left" mapToOutput="HDMI-A-1"');
});

test("the output of Raspberry Pi OS's entry for a USB panel on its port is carried over", async () => {
  const entry = (port, output) =>
    `<touch deviceName="${monitor.name} (USB ${port})" mapToOutput="${output}"/>\n`;
  const user = underLabwc(
    { 'HDMI-A-1': 0, 'HDMI-A-2': 0 },
    entry('1-1.2', 'HDMI-A-1') + entry('1-1.3', 'HDMI-A-2'),
    monitor,
  );
  runUdev(user.pi.machine, () => 'DEVPATH=/devices/usb1/1-1/1-1.3/1-1.3:1.0/input/input5/event0');
  await user.run(undefined, { desktop: true });
  expect(user.rc()).toContain(`deviceName="${monitor.name}" mapToOutput="HDMI-A-2"`);
});

test('a second panel of the same name gets another, and leaves the first its display', async () => {
  const user = underLabwc(
    { 'HDMI-A-1': 0, 'HDMI-A-2': 0 },
    `<touch deviceName="${NAME}" mapToOutput="HDMI-A-1"/>\n`,
  );
  writeFileSync(`${user.folder}/left.conf`, 'dtoverlay=gt911\noutput=HDMI-A-1\n');
  await user.run(undefined, { given, desktop: true, output: 'HDMI-A-2' });
  expect(user.rc()).toMatch(/Screen" mapToOutput="HDMI-A-1".*"touchlay default" mapToOutput="HDMI-A-2"/s);
});

test("a run that is cancelled or gets no touch leaves the desktop's folder as it was", async () => {
  const user = underLabwc({ 'DSI-1': 90 });
  user.onOutput = (text) => {
    user.obeys &&= !text.includes('Wrote');
  };
  await expect(user.run({}, { given })).rejects.toMatchObject({ code: 'no-touch' });
  expect([user.output.includes('rc.xml'), user.pi.machine.host.sysfs.exists('/home')]).toEqual([true, false]);
});

test.each([
  ['LXDE-pi-labwc', RC, '<touch deviceName="touchlay default" mapToOutput="HDMI-A-1"'],
  [
    'LXDE-pi-wayfire',
    '/home/pi/.config/wayfire.ini',
    '[core]\n\n[input-device:touchlay default]\noutput = HDMI-A-1',
  ],
  [
    'rpd-x',
    '/etc/X11/Xsession.d/90zz-touchlay-default',
    "xinput map-to-output 'pointer:touchlay default' HDMI-1 ||",
  ],
])('in an image that logs into %s, --desktop writes %s', async (session, path, text) => {
  const user = new SetupUser(monitor);
  const { machine } = user.pi;
  const run = () =>
    user.run(undefined, {
      service: undefined,
      given: { chip: 'goodix,gt911' },
      desktop: true,
      output: 'HDMI-A-1',
    });
  await expect(run()).rejects.toThrow('none is installed');
  for (const name of ['labwc', 'wayfire', 'Xorg']) machine.file(`/usr/bin/${name}`);
  machine.file('/etc/wayfire/template.ini', '[core]\n');
  machine.file('/etc/lightdm/lightdm.conf', `#autologin-session=x\nautologin-session=${session}\n`);
  machine.file('/etc/passwd', 'root:x:0:0::/root:/bin/sh\npi:x:1000:1000::/home/pi:/bin/sh\n');
  machine.folder('/home/pi');
  await run();
  expect([machine.host.sysfs.text(path), user.panel.touch.deviceName]).toEqual([
    expect.stringContaining(text),
    'touchlay default',
  ]);
});

test.runIf(process.getuid() === 0)(
  "it writes as the file's owner, so a link cannot lead it to a file of root's",
  async () => {
    const user = underLabwc({ 'DSI-1': 0 });
    const { root } = user.pi.machine;
    mkdirSync(`${root}/home/pi`, { recursive: true });
    chownSync(`${root}/home/pi`, 1000, 1000);
    chmodSync(root, 0o755);
    symlinkSync(`${root}/sys`, `${root}/home/pi/.config`);
    await expect(user.run(undefined, { given, desktop: true })).rejects.toThrow(
      /cannot write .*rc.xml: permission denied/,
    );
    rmSync(`${root}/home/pi/.config`);
    await user.run(undefined, { given, desktop: true });
    expect(['/home/pi/.config', RC].map((path) => statSync(root + path).uid)).toEqual([1000, 1000]);
    expect(statSync(user.file).uid).toBe(0);
    writeFileSync(`${root}/sys/root-again`, '');
  },
);
