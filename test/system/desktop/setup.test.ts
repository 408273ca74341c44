// `setup` and its answers alone, judged by where a client of the desktop gets each touch.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { EvemuDevice } from '../../kernel/rig/evemu-device.js';
import { Setup } from '../../kernel/rig/index.js';
import { tap } from '../../kernel/setup/user.js';
import { mounted } from '../../setup/simulated-pi.js';
import { monitor } from '../../support/devices.js';
import { isThorough } from '../../support/slow.js';
import { type Finger, OTHER, PANEL, RC, rcXml, Seat, SWAY } from './seat.js';

const seat = new Seat();
/** The panels are mirrored, which no turn makes up for. */
const toChip = mounted('invx', { x: [0, 799], y: [0, 479] });
const HALF_TURN = '-1 0 1 0 -1 1';
const profile = (category: string) =>
  `  <libinput><device category="${category}"><calibrationMatrix>${HALF_TURN}</calibrationMatrix></device></libinput>\n`;
const WORKS = /Touch works.*status 0, restored/s;

async function expectNamed(link: RegExp) {
  expect(await seat.doctor()).toEqual({ ok: false, troubles: expect.stringMatching(link) });
}

const edit = (script: string, file = RC) => seat.guest.sh(`sed -i -E '${script}' ${file}`);

/** Each spoils one link of a chain that was right, and gives what doctor must then say. */
const breakages = {
  async mapping() {
    await edit('/<touch /d');
    return /fail desktop: .* is not mapped/;
  },
  async output() {
    await edit(`s/mapToOutput="${PANEL}"/mapToOutput="${OTHER}"/`);
    return new RegExp(`fail desktop: .* is mapped to ${OTHER}`);
  },
  async matrix(name: string) {
    await edit(`s|</openbox_config>|${profile(name).trim()}&|`);
    return /fail calibration: \S+rc.xml:\d+ has labwc apply/;
  },
  async udev() {
    await seat.guest.writeFile(
      '/etc/udev/rules.d/99-turn.rules',
      `ENV{ID_INPUT_TOUCHSCREEN}=="1", ENV{LIBINPUT_CALIBRATION_MATRIX}="${HALF_TURN}"\n`,
    );
    await seat.guest.sh('udevadm control --reload && systemctl restart touchlay@default');
    return /fail calibration: \S+99-turn.rules:1 has libinput apply/;
  },
  async rotate() {
    await seat.guest.sh('echo dtparam=rotate=90 >>/etc/touchlay/default.conf');
    return /fail desktop: .*turned twice/s;
  },
};

/** A case takes a minute, so it runs on the source that it names. `THOROUGH=1` runs each on both. */
const labwcCases = [
  [0, 1, 'a second setup', 'udev', 'chip'],
  [90, 1, 'a second setup', 'mapping', 'kernel'],
  [180, 1, 'a restart', 'matrix', 'chip'],
  [270, 1, 'a matrix by category', 'rotate', 'kernel'],
  [0, 2, 'a restart', 'mapping', 'kernel'],
  [90, 2, 'a second setup', 'output', 'chip'],
  [180, 2, 'a matrix by name', 'output', 'kernel'],
  [270, 2, 'a restart', 'udev', 'chip'],
];

describe.each(['chip', 'kernel'])('from a %s', (source) => {
  const name = source === 'chip' ? 'Goodix Capacitive TouchScreen' : monitor.name;
  const flags = source === 'chip' ? '--interrupt 5 --no-direct' : '';
  let finger: Finger;
  let evemu: EvemuDevice;

  beforeAll(async () => {
    if (source === 'chip') {
      const chip = await new Setup('gt911 interrupt=5').attachChip(seat.guest);
      await seat.guest.plug();
      finger = (across, down) => tap(chip, toChip(across, down));
      return;
    }
    evemu = await EvemuDevice.plug(seat.guest, monitor);
    let id = 0;
    finger = (across, down) => {
      const { x, y } = toChip(across, down);
      return evemu.send(`ID ${++id}, X ${x}, Y ${y}, TOUCH 1, ABS_X ${x}, ABS_Y ${y}`, 'ID -1, TOUCH 0');
    };
  });
  afterAll(async () => {
    await seat.forgetSetup();
    await (evemu ? evemu.unplug() : seat.guest.unplug());
  });

  test.each(labwcCases.filter((row) => isThorough || row.at(-1) === source))(
    'under labwc, turned by %i with %i outputs, touch is right after %s; doctor names a broken %s',
    async (turn, outputs, trial, breakage) => {
      await seat.forgetSetup();
      const mine = rcXml(trial.includes('matrix') ? profile(trial.includes('name') ? name : 'touch') : '');
      await seat.writeUserFile(RC, mine);
      await seat.start('labwc', turn, outputs);
      expect(await seat.setUp(finger, flags)).toMatch(WORKS);
      await seat.expectRightAtThePicture(finger);
      expect(await seat.guest.sh(`stat -c %U ${RC} ${RC}.bak; cat ${RC}.bak`)).toBe(`pi\npi\n${mine.trim()}`);

      if (trial === 'a second setup')
        expect(await seat.setUp(finger)).toMatch(/needs no change.*Touch works/s);
      if (trial === 'a restart') await seat.start('labwc', turn, outputs);
      if (!trial.includes('matrix')) await seat.expectRightAtThePicture(finger);
      if (trial === 'a restart') expect(await seat.doctor()).toEqual({ ok: true, troubles: '' });
      await expectNamed(await breakages[breakage](name));
    },
  );

  test.runIf(source === 'chip')('under sway, turned and with a matrix in its configuration', async () => {
    await seat.forgetSetup();
    const mine = `xwayland disable\nswaybg_command -\ndefault_border none\nassign [app_id=wev] output ${PANEL}`;
    await seat.writeUserFile(SWAY, `${mine}\ninput type:touch calibration_matrix ${HALF_TURN}\n`);
    await seat.start('sway', 90, 2);
    expect(await seat.setUp(finger, flags)).toMatch(WORKS);
    await seat.expectRightAtThePicture(finger);
    await seat.start('sway', 90, 2);
    await seat.expectRightAtThePicture(finger);
    expect(await seat.setUp(finger)).toMatch(/needs no change.*Touch works/s);
    await seat.expectRightAtThePicture(finger);
    await edit('/map_to_output/d', SWAY);
    await expectNamed(/fail desktop: sway .* is not mapped/);
  });

  test.runIf(source === 'kernel')(
    "under X11, turned and with the evdev driver's options, beside a device of the same name",
    async () => {
      await seat.forgetSetup();
      const options = 'Driver "evdev"\nOption "InvertY" "on"\nOption "Calibration" "100 700 50 400"';
      await seat.guest.writeFile(
        '/etc/X11/xorg.conf.d/99-mine.conf',
        `Section "InputClass"\nIdentifier "mine"\nMatchProduct "${name}"\n${options}\nEndSection\n`,
      );
      await seat.start('X11', 90, 2);
      expect(await seat.setUp(finger, flags)).toMatch(WORKS);
      await seat.expectRightAtThePicture(finger);
      expect(await seat.setUp(finger)).toMatch(/needs no change.*Touch works/s);
      await seat.expectRightAtThePicture(finger);
      await seat.start('X11', 90, 2);
      await seat.expectRightAtThePicture(finger);
      await seat.guest.sh('systemctl restart touchlay@default');
      await seat.expectRightAtThePicture(finger);
      expect(await seat.doctor()).toEqual({ ok: true, troubles: '' });
      await seat.guest.sh(seat.inSession(`xrandr --output ${PANEL} --rotate normal`));
      await expectNamed(
        /fail calibration: .*Coordinate Transformation Matrix.*fail desktop: X11 .* is not mapped/s,
      );
    },
  );

  test.runIf(source === 'kernel')('under cage, which maps nothing, touchlay turns the touches', async () => {
    await seat.forgetSetup();
    await seat.start('cage', 270);
    expect(await seat.setUp(finger, flags)).toMatch(/rotate=270 will.*Touch works/s);
    await seat.expectRightAtThePicture(finger);
  });
});
