// With the kernel's gpio-backlight. The light is the level on its line, seen from outside the guest.
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, expect, test } from 'vitest';
import { monitor } from '../../support/devices.js';
import { useGuest } from '../fixtures.js';
import { backlightLine, backlightOverlay } from '../rig/display.js';
import { EvemuDevice } from '../rig/evemu-device.js';
import { daemonModules, InputReader, poll, Setup } from '../rig/index.js';
import { report, tap } from '../setup/user.js';

const BACKLIGHT = '/sys/class/backlight/lamp-7';
const guest = useGuest({ modules: [...daemonModules, 'gpio_backlight'], overlays: [backlightOverlay()] });
beforeAll(() => guest().plug());

const becomes = (light: 'lit' | 'dark') =>
  poll(`the display to be ${light}`, () => guest().pins[backlightLine].output === Number(light === 'lit'));

async function start(parameters: string) {
  const setup = new Setup(`ft5406 interrupt=5 ${parameters}`);
  return { setup, chip: await setup.attachChip(guest()), daemon: await setup.startDaemon(guest()) };
}

async function open(isButtons: boolean) {
  const name = `grep ${isButtons ? '-l' : '-L'} buttons /sys/class/input/event*/device/name`;
  return InputReader.open(guest().shells, `/dev/input/${/event\d+/.exec(await guest().sh(name))}`);
}

/** The waking gesture is at 100, 100, so the first frame shows whether any of it came through. */
async function expectOnlySecondTouch(chip, input: InputReader) {
  await report(chip, { x: 100, y: 100 });
  await becomes('lit');
  await report(chip, { x: 110, y: 100 }, { x: 300, y: 300 });
  await report(chip);
  // The guard after the gesture.
  await sleep(1000);
  await tap(chip, { x: 400, y: 200 });
  expect(await input.next()).toEqual(expect.arrayContaining(['BTN_TOUCH 1', 'ABS_X 400', 'ABS_Y 200']));
  expect(await input.next()).toContain('BTN_TOUCH 0');
}

test('the touch that ends the idle time gives no event, and the next one does', async () => {
  const { chip, daemon } = await start('idle=5');
  const input = await open(false);
  await becomes('dark');
  await expectOnlySecondTouch(chip, input);
  await daemon.stop();
});

test('a kernel device that taps itself gives no event, and does not keep the light on', async () => {
  const evemu = await EvemuDevice.plug(guest(), monitor);
  const daemon = guest().spawn('touchlay run evdev settle=100 idle=5');
  await daemon.waitForOutput(/ is running: /);
  const copy = await InputReader.open(
    guest().shells,
    await guest().sh(`for input in /sys/devices/virtual/input/*; do
      grep -qx touchlay $input/phys && ! grep -q buttons $input/name && echo /dev/input/$(basename $input/event*); done; true`),
  );
  const [press, lift] = ['ID 7, X 10, Y 20, TOUCH 1', 'ID -1, TOUCH 0'];
  const isLit = () => guest().pins[backlightLine].output === 1;
  await becomes('lit');

  // Twelve ghosts outlast the idle time, and three more come in the dark.
  let ghosts = 0;
  for (; isLit() && ghosts < 12; ghosts++) await evemu.send(press, lift).then(() => sleep(500));
  for (let more = 0; more < 3; more++) await evemu.send(press, lift).then(() => sleep(500));
  expect([ghosts > 0, isLit(), copy.frames]).toEqual([true, false, []]);

  await evemu.send(press);
  await becomes('lit');
  await daemon.stop();
});

test.each(['echo 4 >bl_power', 'echo 0 >brightness'])(
  'swallow lights a display after "%s"',
  async (command) => {
    const { chip } = await start('swallow');
    const [input, buttons] = [await open(false), await open(true)];
    await guest().sh(`cd ${BACKLIGHT} && ${command}`);
    await becomes('dark');
    await expectOnlySecondTouch(chip, input);
    expect([await buttons.next(), await buttons.next()]).toEqual([['1:143 1'], ['1:143 0']]);
  },
);

test.each(['TERM', 'INT'])('the light is on after SIG%s', async (signal) => {
  const { daemon } = await start('idle=1');
  await becomes('dark');
  expect(await daemon.stop(signal)).toBe(0);
  expect(await guest().sh(`cat ${BACKLIGHT}/actual_brightness; ls /run/touchlay`)).toBe('1');
  await becomes('lit');
});

test('the light is on after a reload, also to settings that leave it alone', async () => {
  await guest().writeFile('/tmp/panel.conf', 'dtoverlay=ft5406,interrupt=5,idle=1\n');
  await new Setup('ft5406 interrupt=5').attachChip(guest());
  const daemon = guest().spawn('touchlay run --settings /tmp/panel.conf');
  await becomes('dark');
  await guest().writeFile('/tmp/panel.conf', 'dtoverlay=ft5406,interrupt=5\n');
  await daemon.signal('HUP');
  await becomes('lit');
});

test('the light is on after the restart that follows a crash, though the adapter is gone', async () => {
  const { daemon } = await start('idle=1');
  await becomes('dark');
  await daemon.stop('KILL');
  await guest().unplug();
  await becomes('dark');
  guest().spawn('touchlay run ft5406 interrupt=5 idle=1');
  await becomes('lit');

  await guest().plug();
  await becomes('dark');
  await guest().unplug();
  await becomes('lit');
});
