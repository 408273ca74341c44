import { afterAll, beforeAll, expect, test } from 'vitest';
import { mounted, orientations } from '../../setup/simulated-pi.js';
import { sampled, useGuest } from '../fixtures.js';
import { Monitor } from '../rig/display.js';
import { daemonModules, Setup } from '../rig/index.js';
import { report, tap } from '../setup/user.js';
import { GREEN, ORANGE, see, touchCrosses, WHITE } from './crosses.js';

/** The touch layer is larger than the picture. */
const AREA = { x: [60, 1850], y: [110, 990] };
const hardware = new Setup('ft5406 interrupt=5 sizex=2048 sizey=2048');
const cards = [
  { card: 'deep', depth: '32', flags: '--screen', fb: 'fb0' },
  { card: 'shallow', depth: '16', flags: '--framebuffer /dev/fb1', fb: 'fb1' },
];

const monitor = new Monitor();
const guest = useGuest({
  modules: [...daemonModules, 'virtio-gpu', 'cirrus', 'virtio_input'],
  qemuArguments: [
    ...monitor.qemuArguments,
    ...[
      '-device',
      'virtio-gpu-pci,id=deep,xres=800,yres=480',
      '-device',
      'cirrus-vga,id=shallow,addr=8,romfile=',
    ],
    ...['-device', 'virtio-keyboard-pci'],
  ],
});
beforeAll(async () => {
  // No video BIOS has run, which would have moved the card's registers to where its driver looks, and
  // unlocked the one that chooses between 15 and 16 bits.
  await guest().sh(`cd /sys/bus/pci/devices/0000:00:08.0 && rmmod cirrus && echo 1 >enable
    base=$(sed -n '2s/ .*//p' resource)
    devmem $((base + 2)) 8 1 && devmem $((base + 6)) 8 255 && modprobe cirrus`);
  await guest().plug();
});
afterAll(() => monitor.close());

const activeConsole = 'cat /sys/class/tty/tty0/active';

const mountings = orientations.map((orientation, index) => ({
  orientation,
  ...cards[index % 3 === 1 ? 1 : 0],
}));

test.each(sampled(mountings))(
  'mounted as "$orientation", at $depth bits a pixel',
  async ({ orientation, card, depth, flags, fb }) => {
    expect(await guest().sh(`cat /sys/class/graphics/${fb}/bits_per_pixel`)).toBe(depth);
    const chip = await hardware.attachChip(guest());
    const toChip = mounted(orientation, AREA);
    const look = () => monitor.dump(card);
    const calibrate = guest().spawn(`touchlay calibrate ${hardware.text} ${flags}`);
    await touchCrosses(look, calibrate, chip, toChip);

    // The drag ends on a button, and must not press it.
    for (const [across, down] of [[0.06, 0.9], [0.85, 0.12], await see(look, ORANGE)]) {
      await report(chip, toChip(across, down));
      await see(look, WHITE, ([x, y]) => Math.abs(x - across) < 0.01 && Math.abs(y - down) < 0.01);
    }
    await report(chip);
    await tap(chip, toChip(...(await see(look, GREEN))));
    expect(await calibrate.exited(), calibrate.output).toBe(0);
    expect(await guest().sh(activeConsole)).toBe('tty1');
    expect((await look()).find(GREEN)).toBeUndefined();

    await guest()
      .spawn(/To run it: +(.*)/.exec(calibrate.output)![1])
      .waitForOutput(/ is running: /);
    const input = await guest().openInput();
    const { axes } = await guest().describeInput(input.device);
    for (const place of [
      [0.02, 0.03],
      [0.97, 0.6],
    ]) {
      await report(chip, toChip(place[0], place[1]));
      const values = Object.fromEntries((await input.next()).map((event) => event.split(' ')));
      for (const [index, axis] of ['ABS_X', 'ABS_Y'].entries()) {
        const { min, max } = axes[axis];
        expect(Math.abs((values[axis] - min) / (max - min) - place[index])).toBeLessThan(0.01);
      }
    }
  },
);

test.each(
  sampled([
    ['Ctrl-C', (calibrate) => calibrate.signal('INT'), 130],
    ['a dropped connection', (calibrate) => calibrate.signal('HUP'), 130],
    ["Escape on the machine's own keyboard", () => monitor.press('esc'), 130],
    ['Alt-F1', () => monitor.press('alt', 'f1'), 130],
    ['SIGKILL', (calibrate) => calibrate.signal('KILL'), 137],
  ]),
)('the console comes back after %s', async (_, end, status) => {
  await hardware.attachChip(guest());
  await guest().sh(String.raw`printf '\033[2J\033[?25l\033[5;5H\033]P230c040\033[42m   \033[m' >/dev/tty1`);
  const look = () => monitor.dump('deep');
  const mark = await see(look, GREEN);

  const calibrate = guest().spawn(`touchlay calibrate ${hardware.text} --screen`);
  await calibrate.waitForOutput(/top left/);
  await see(look, WHITE);
  await end(calibrate);
  expect(await calibrate.exited(), calibrate.output).toBe(status);
  await guest().until(`${activeConsole} | grep -x tty1`);
  expect(await see(look, GREEN)).toEqual(mark);
  await guest().sh(String.raw`printf '\033[2J' >/dev/tty1`);
});

test.each([
  ['800x480,rotate=180', 'turns /dev/fb0'],
  ['1024x768', 'is 800x480 and covers only a part'],
])('with video=%s for its output, the framebuffer is refused', async (options, reason) => {
  await hardware.attachChip(guest());
  const { status, stderr } = await guest().run(`cd /sys/class/graphics/fb0/device/drm/card*
    echo "video=$(ls -d card*-* | cut -d- -f2-):${options}" >/tmp/cmdline; mount --bind /tmp/cmdline /proc/cmdline
    touchlay calibrate ${hardware.text} --screen; status=$?; umount /proc/cmdline; exit $status`);
  expect([status, stderr]).toEqual([1, expect.stringContaining(reason)]);
});
