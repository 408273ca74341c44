// `calibrate --take-over`, judged by real udev, libinput and Xorg: a touch must land where they had put it.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { EvemuDevice, findCopy } from '../../kernel/rig/evemu-device.js';
import { ads7846 } from '../../support/devices.js';
import { projectRoot } from '../../support/paths.js';
import { RC, rcXml, Seat, SWAY } from './seat.js';

const seat = new Seat();
const RULES = '/etc/udev/rules.d/99-mine.rules';
const XORG = '/etc/X11/xorg.conf.d/99-mine.conf';
const TURN = '0 1 0 -1 0 1';
const [u, v] = [1000 / 4095, 3000 / 4095];
const turned = [v, 1 - u];

function filesOf(root: string): Record<string, string> {
  const folder = join(projectRoot, 'test/setup/cases/roots', root);
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) =>
    /\.\w{4,5}$/.test(name),
  );
  return Object.fromEntries(names.map((name) => [`/${name}`, readFileSync(join(folder, name), 'utf8')]));
}

const section = (lines: string) =>
  `Section "InputClass"\nIdentifier "mine"\nMatchIsTouchscreen "on"\n${lines}\nEndSection\n`;
const withEvdevDriver = (files) => ({
  ...files,
  '/etc/X11/xorg.conf.d/45-driver.conf': section('Driver "evdev"'),
});
const rule = (match: string) => ({ [RULES]: `${match}, ENV{LIBINPUT_CALIBRATION_MATRIX}="${TURN}"\n` });
const script = `xinput set-prop "ADS7846 Touchscreen" "Coordinate Transformation Matrix" ${TURN} 0 0 1`;
const sway = 'xwayland disable\nswaybg_command -\ndefault_border none\n';

// biome-ignore format: a table
test.each([
  ['two-rules', 'labwc', filesOf('two-rules'), [0.756, 0.267], /99-touch.rules:1 .* on top/],
  ['goto', 'labwc', filesOf('goto'), [u, v], undefined],
  ['a rule by phys', 'labwc', rule('ATTRS{phys}!="?*", ATTRS{name}=="ADS*"'), turned, /99-mine.rules:1 .* is lost/],
  ["a rule for another's port", 'labwc', rule('KERNELS=="1-1.3"'), [u, v], undefined],
  ["labwc's matrix, over udev's", 'labwc', { ...filesOf('two-rules'), [RC]: rcXml(`<libinput><device category="touch" calibrationMatrix="${TURN}"/></libinput>`) }, turned, /rc.xml:7 has labwc/],
  ["sway's matrix", 'sway', { [SWAY]: `${sway}input type:touch {\n  calibration_matrix ${TURN}\n}\n` }, turned, /config has sway/],
  ['appended', 'X11', withEvdevDriver(filesOf('appended')), [0.216, 0.771], /99-calibration.conf:9 has X11/],
  ['two-xorg', 'X11', filesOf('two-xorg'), [0.784, 0.229], /99-calibration.conf:5 .*40-rotate.conf:4/s],
  ['spelling', 'X11', withEvdevDriver(filesOf('spelling')), [0.243, 0.2], /99-c.conf:5 .*99-c.conf:4 .*99-c.conf:6/s],
  ['comma', 'X11', filesOf('comma'), [u, v], undefined],
  ['InvertX for the libinput driver', 'X11', { [XORG]: section('Option "InvertX" "on"') }, [u, v], undefined],
  ['a start-up script', 'X11', { '/home/pi/.xsessionrc': `#!/bin/sh\n${script}\n` }, turned, /\.xsessionrc:2 has X11/],
])('%s, under %s', async (_, desktop, files, place, named) => {
  const { guest } = seat;
  const start = async (more) => {
    for (const [path, text] of Object.entries<string>({ [RC]: rcXml(), [SWAY]: sway, ...more })) await guest.writeFile(path, text);
    await guest.sh('udevadm control --reload && echo dtoverlay=evdev >/etc/touchlay/default.conf');
  };
  await seat.forgetSetup();
  await start(files);
  const evemu = await EvemuDevice.plug(guest, ads7846);
  const press = () => evemu.send('ABS_X 999, ABS_Y 2999', 'TOUCH 1, ABS_X 1000, ABS_Y 3000, ABS_PRESSURE 200', 'TOUCH 0, ABS_PRESSURE 0');
  const near = place.map((share) => expect.closeTo(share, 2));
  try {
    await seat.start(desktop);
    if (files['/home/pi/.xsessionrc']) await guest.sh(seat.inSession('sh /home/pi/.xsessionrc'));
    expect(await seat.landing(press), 'without touchlay').toEqual(near);

    const { status, stdout, stderr } = await guest.run('touchlay calibrate --take-over --save');
    if (!named) return expect([status, stderr]).toEqual([2, expect.stringContaining('no calibration to take over')]);
    expect([status, stdout], stderr).toEqual([0, expect.stringMatching(named)]);

    // As it says, the old calibration is now removed.
    const saved = await guest.sh('cat /etc/touchlay/default.conf');
    await seat.forgetSetup();
    await start({});
    await guest.writeFile('/etc/touchlay/default.conf', saved);
    await guest.sh('systemctl start touchlay@default');
    await findCopy(guest);
    await seat.start(desktop);
    expect(await seat.landing(press), 'through touchlay').toEqual(near);
  } finally {
    await evemu.unplug();
  }
});

test("setup --yes takes udev's matrix over, and leaves it to the kernel's device for when touchlay is stopped", async () => {
  const { guest } = seat;
  await seat.forgetSetup();
  await seat.writeUserFile(RC, rcXml());
  await guest.writeFile(RULES, rule('ENV{ID_INPUT_TOUCHSCREEN}=="1"')[RULES]);
  await guest.sh('udevadm control --reload');
  const evemu = await EvemuDevice.plug(guest, ads7846);
  const press = () =>
    evemu.send(
      ...[0, 1, 2, 3, 4, 5, 6].map(
        (step) => `TOUCH 1, ABS_X ${997 + step}, ABS_Y ${2997 + step}, ABS_PRESSURE 200`,
      ),
      'TOUCH 0, ABS_PRESSURE 0',
    );
  const near = turned.map((share) => expect.closeTo(share, 2));
  await seat.start('labwc');
  expect(await guest.sh('touchlay setup --yes')).toContain(`takes over the calibration in ${RULES}:1`);
  expect(await guest.sh(`cat ${RC}`)).toBe(rcXml().trim());
  expect(await seat.landing(press)).toEqual(near);
  await guest.sh('systemctl stop touchlay@default');
  expect(await seat.landing(press)).toEqual(near);
});
