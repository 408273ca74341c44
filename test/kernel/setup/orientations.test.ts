// From no overlay to touches in the right place, and then the same overlay under the kernel's driver.
import { beforeAll, describe, expect, test } from 'vitest';
import { compile } from '../../../src/devicetree/index.js';
import { mounted, orientations } from '../../setup/simulated-pi.js';
import { sampled, useGuest } from '../fixtures.js';
import { type Guest, Setup } from '../rig/index.js';
import { report, touchCorners } from './user.js';

/** The touch layer is larger than the picture, and the chip does not tell its size. */
const AREA = { x: [60, 1850], y: [110, 990] };
const POINTS = [
  [0.03, 0.04],
  [0.8, 0.25],
  [0.35, 0.97],
];
const hardware = new Setup('ft5406 interrupt=5 sizex=2048 sizey=2048');
let last: { source: string; orientation: string };

async function expectTouchesInPlace(guest: Guest, chip, orientation: string, maker) {
  const input = await guest.openInput(maker);
  const { axes } = await guest.describeInput(input.device);
  for (const [across, down] of POINTS) {
    await report(chip, mounted(orientation, AREA)(across, down));
    const values = Object.fromEntries((await input.next()).map((event) => event.split(' ')));
    const share = (axis) => (values[axis] - axes[axis].min) / (axes[axis].max - axes[axis].min);
    expect(Math.abs(share('ABS_X') - across)).toBeLessThan(0.01);
    expect(Math.abs(share('ABS_Y') - down)).toBeLessThan(0.01);
  }
  await report(chip);
}

describe('the daemon', () => {
  const guest = useGuest({ adapters: 3 });
  beforeAll(() => guest().plug(guest().adapters[2]));

  test.each(sampled(orientations))('init, calibrate and run, mounted as "%s"', async (orientation) => {
    const chip = await hardware.attachChip(guest(), guest().adapters[2]);
    expect(await guest().sh('cd /tmp; rm -f panel.dts*; touchlay init --interrupt 5')).toContain(
      'edt,edt-ft5406 at 0x38',
    );

    const calibrate = guest().spawn('touchlay calibrate /tmp/panel.dts --save');
    await touchCorners(calibrate, chip, mounted(orientation, AREA));
    expect([await calibrate.exited(), calibrate.output]).toEqual([
      0,
      expect.stringContaining('panel.dts.bak'),
    ]);

    await guest()
      .spawn('touchlay run /tmp/panel.dts')
      .waitForOutput(/ is running: /);
    await expectTouchesInPlace(guest(), chip, orientation, 'uinput');
    last = { source: await guest().sh('cat /tmp/panel.dts'), orientation };
  });
});

describe("the kernel's driver", () => {
  const guest = useGuest(async () => ({
    adapters: 3,
    node: false,
    overlays: [compile(last.source, { symbols: true }).blob],
  }));

  test('binds to the overlay from init, on the port that was in use, and obeys its calibration', async () => {
    const chip = await hardware.attachChip(guest(), guest().adapters[2]);
    await guest().plug(guest().adapters[2]);
    await guest().sh('modprobe edt-ft5x06; modprobe i2c-mux-pinctrl');
    await expectTouchesInPlace(guest(), chip, last.orientation, 'kernel');
  });
});
