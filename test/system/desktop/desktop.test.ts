// The service on a machine with a display, in order: each test starts where the last one ended.
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { buildDeb } from '../../../scripts/package/deb.js';
import { formatItem } from '../../../src/config/settings.js';
import type { SimulatedChip } from '../../../src/simulation/chips/chip.js';
import { GREEN, see, touchCrosses } from '../../kernel/kiosk/crosses.js';
import { Monitor } from '../../kernel/rig/display.js';
import {
  daemonModules,
  type Guest,
  type GuestProcess,
  poll,
  quote,
  waitFor,
} from '../../kernel/rig/index.js';
import { report, tap } from '../../kernel/setup/user.js';
import { mounted } from '../../setup/simulated-pi.js';
import { SETTINGS, serveWith, setup } from '../panel.js';
import { bootDebian, reachesState, unit, workFolder } from '../system.js';
import { desktops, eventsIn } from './desktops.js';
import { desktopImage } from './image.js';

/** Something in it is syntax to each of the desktops. */
const NAME = `Tom's "A&B" <$x> #1 [*] \\n é`;

const payload = workFolder();
const monitor = new Monitor();
let guest: Guest;
let chip: SimulatedChip;

beforeAll(async () => {
  buildDeb('arm64', payload, '1');
  guest = await bootDebian({
    payload,
    rootImage: await desktopImage(),
    modules: [...daemonModules, 'virtio-gpu'],
    qemuArguments: [...monitor.qemuArguments, '-device', 'virtio-gpu-pci,id=card,xres=800,yres=480'],
  });
  chip = await setup.attachChip(guest);
  await guest.plug();
  await guest.sh('dpkg --force-depends --install /mnt/touchlay_1_arm64.deb');
});
afterAll(async () => {
  await guest?.stop();
  monitor.close();
});

describe('under a desktop', () => {
  beforeAll(async () => {
    await serveWith(
      guest,
      `swallow,long-press=4000,${formatItem({ name: 'device-name', value: NAME.replace('\\', '\\\\') })}`,
    );
    await guest.spawn('seatd -g video').waitForOutput(/seatd started/);
  });

  async function doctor() {
    const { stdout } = await guest.run(`touchlay doctor --settings ${SETTINGS} --json`);
    return JSON.parse(stdout).steps.find(({ step }) => step === 'desktop');
  }

  describe.each(desktops)('$name', (desktop) => {
    const user =
      'setpriv --reuid=pi --regid=pi --init-groups env HOME=/home/pi XDG_RUNTIME_DIR=/run/user/1000';
    const inSession = (command: string) =>
      `${user} DISPLAY=:0 sh -c ${quote(`export WAYLAND_DISPLAY=$(cd /run/user/1000; ls -d wayland-? 2>/dev/null)\n${command}`)}`;
    const programs: GuestProcess[] = [];
    let client: GuestProcess;
    let seen = 0;

    function launch(command: string) {
      programs.unshift(guest.spawn(command));
      return programs[0];
    }

    async function startDesktop() {
      const server = launch(
        desktop.name === 'X11' ? desktop.start : `${user} WLR_RENDERER=pixman ${desktop.start}`,
      );
      await guest.until(inSession(desktop.turn)).catch((error) => {
        throw new Error(`${error.message}\n${server.output}`);
      });
    }

    async function stopAll() {
      for (const program of programs.splice(0)) await program.stop();
    }

    /** Expects that these are all that the client has got since the last call. */
    async function expectEvents(...events: string[]) {
      const news = () => eventsIn(client.output).slice(seen);
      await waitFor(
        client,
        () => `${events} in:\n${client.output}`,
        () => news().length >= events.length,
      );
      expect(news()).toEqual(events);
      seen += events.length;
    }

    /** A quarter across the panel and three quarters down, which the turn makes a quarter of each. */
    async function expectTap() {
      await tap(chip, { x: 200, y: 360 });
      await expectEvents('press 120,200', 'release');
    }

    afterAll(stopAll);

    test("doctor's lines map the device", async () => {
      const { config, reload } = desktop;
      if (config) await guest.writeFile(config.path, config.text(''));
      await startDesktop();
      const before = await doctor();
      expect(before).toMatchObject({
        status: 'fail',
        detail: expect.stringContaining(`${desktop.name} on Virtual-1: "${NAME}" is not mapped`),
      });
      const lines = before.cure.match(/(?<=^ {2}).*/gm).join('\n');
      if (config) {
        expect(before.cure).toContain(config.path);
        await guest.writeFile(config.path, config.text(lines));
        if (reload) await guest.sh(inSession(reload));
        else await stopAll().then(startDesktop);
      } else {
        await guest.sh(inSession(`set -e\n${lines}`));
      }
      expect(await doctor()).toMatchObject({ status: 'pass' });
    });

    test('a tap arrives where it belongs on the turned output', async () => {
      client = launch(inSession(`exec ${desktop.client}`));
      await client.waitForOutput(
        /width: 480; height: 800.*wl_keyboard\] enter|wl_keyboard\] enter.*width: 480; height: 800|MapNotify/s,
      );
      await expectTap();
    });

    test('a hold is one right click at the finger, also when it is where the last one was', async () => {
      for (let round = 0; round < 2; round++) {
        await report(chip, { x: 600, y: 120 });
        await expectEvents('right 360,600', 'right-release');
        await report(chip);
        // The guard after the gesture.
        await sleep(1000);
        await expectTap();
      }
    });

    test.runIf(desktop.blank)('the touch that wakes the output gives the client nothing', async () => {
      const { watcher, now } = desktop.blank!;
      if (now) await guest.sh(inSession(now));
      if (watcher) {
        const program = launch(inSession(`exec ${watcher}`));
        await program.waitForOutput(/Register with timeout/);
        await program.signal('USR1');
      }
      await guest.until('grep -x Off /sys/class/drm/card0-Virtual-1/dpms');
      await tap(chip, { x: 400, y: 240 });
      await guest.until('grep -x On /sys/class/drm/card0-Virtual-1/dpms');
      await sleep(1000);
      await expectTap();
    });

    test('calibrate --screen takes the display, and gives it back', async () => {
      await guest.sh(`systemctl stop ${unit}`);
      const look = () => monitor.dump('card');
      const [console, picture] = [await guest.sh('cat /sys/class/tty/tty0/active'), await look()];
      const calibrate = launch(`touchlay calibrate --settings ${SETTINGS} --screen --no-save`);
      const toChip = mounted('', { x: [0, 799], y: [0, 479] });
      await touchCrosses(look, calibrate, chip, toChip);
      await tap(chip, toChip(...(await see(look, GREEN))));
      expect(await calibrate.exited(), calibrate.output).toBe(0);
      expect(calibrate.output).not.toMatch(/inverted|swapped/);
      expect(await guest.sh('cat /sys/class/tty/tty0/active')).toBe(console);
      await poll("the desktop's picture", async () =>
        (await look()).pixels.subarray(0, 24_000).equals(picture.pixels.subarray(0, 24_000)),
      );
      await guest.sh(`systemctl start ${unit}`);
      await reachesState(guest, 'running');
    });
  });
});
