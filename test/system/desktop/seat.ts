// A machine with a desktop, a client that fills the panel's output, and a user at the panel and on SSH.
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect } from 'vitest';
import { buildDeb } from '../../../scripts/package/deb.js';
import { daemonModules, type Guest, type GuestProcess, quote, waitFor } from '../../kernel/rig/index.js';
import { corners, onTerminal } from '../../kernel/setup/user.js';
import { bootDebian, stageEvemu, stageTerminal, workFolder } from '../system.js';
import { desktopImage } from './image.js';

export const PANEL = 'Virtual-1';
export const OTHER = 'Virtual-2';
export const RC = '/home/pi/.config/labwc/rc.xml';
export const SWAY = '/home/pi/.config/sway/config';

/** Where a place of the picture lies on the glass, for each of Wayland's turns. All in shares. */
export const glassOf = {
  0: (x, y) => [x, y],
  90: (x, y) => [y, 1 - x],
  180: (x, y) => [1 - x, 1 - y],
  270: (x, y) => [1 - y, x],
};

/** Taps a place of the glass. */
export type Finger = (across: number, down: number) => Promise<void>;

export const rcXml = (lines = '') => `<?xml version="1.0"?>
<!-- Mine -->
<openbox_config xmlns="http://openbox.org/3.4/rc">
  <windowRules><windowRule identifier="wev">
    <action name="MoveToOutput" output="${PANEL}"/><action name="ToggleFullscreen"/>
  </windowRule></windowRules>
${lines}</openbox_config>
`;

const USER = 'setpriv --reuid=pi --regid=pi --init-groups env HOME=/home/pi XDG_RUNTIME_DIR=/run/user/1000';
const WLROOTS = 'WLR_RENDERER=pixman WLR_LIBINPUT_NO_DEVICES=1';
const commands = {
  labwc: `${USER} ${WLROOTS} labwc -m`,
  sway: `${USER} ${WLROOTS} sway`,
  cage: `${USER} ${WLROOTS} cage -- sh -c 'exec tail --pid=$PPID -f /dev/null'`,
  X11: 'Xorg :0 -noreset -ac -logfile /tmp/Xorg.log',
};

export class Seat {
  guest: Guest;
  desktop: keyof typeof commands;
  turn = 0;
  #programs: GuestProcess[] = [];
  #client: GuestProcess;

  /** Boots for the length of a test file, with the package installed. */
  constructor() {
    const payload = workFolder();
    beforeAll(async () => {
      buildDeb('arm64', payload, '1');
      await Promise.all([stageTerminal(payload), stageEvemu(payload)]);
      this.guest = await bootDebian({
        payload,
        rootImage: await desktopImage(),
        modules: [...daemonModules, 'virtio-gpu'],
        qemuArguments: ['-device', 'virtio-gpu-pci,xres=800,yres=480,max_outputs=2'],
      });
      await this.guest.sh(`cp /mnt/script /mnt/evemu/evemu-device /usr/bin && cp /mnt/evemu/lib* /usr/lib && ldconfig
        echo on >/sys/class/drm/card0-${OTHER}/status
        dpkg --force-depends --install /mnt/touchlay_1_arm64.deb && cp /etc/touchlay/default.conf /mnt`);
      await this.guest.spawn('seatd -g video').waitForOutput(/seatd started/);
    });
    afterAll(() => this.guest?.stop());
  }

  inSession(command: string): string {
    const script = `export WAYLAND_DISPLAY=$(cd /run/user/1000; ls -d wayland-? 2>/dev/null)\n${command}`;
    return `${USER} DISPLAY=:0 sh -c ${quote(script)}`;
  }

  async writeUserFile(path: string, text: string): Promise<void> {
    await this.guest.writeFile(path, text);
    await this.guest.sh('chown -R pi:pi /home/pi');
  }

  /** As if touchlay had only been installed. */
  async forgetSetup(): Promise<void> {
    await this.stop();
    await this.guest.sh(`systemctl stop touchlay@default
      rm -rf /etc/touchlay/* /etc/udev/rules.d/* /etc/X11/xorg.conf.d/* /home/pi/.config /home/pi/.xsessionrc
      cp /mnt/default.conf /etc/touchlay && udevadm control --reload`);
  }

  /** With two outputs, the other lies to the left. */
  async start(desktop: Seat['desktop'], turn = 0, outputs = 1): Promise<void> {
    await this.stop();
    Object.assign(this, { desktop, turn });
    const server = this.guest.spawn(commands[desktop]);
    this.#programs.push(server);
    const x = outputs > 1 ? 640 : 0;
    const rotation = { 0: 'normal', 90: 'left', 180: 'inverted', 270: 'right' }[turn];
    const arrange =
      desktop === 'X11'
        ? `xrandr --output ${OTHER} ${outputs > 1 ? '--mode 640x480 --pos 0x0' : '--off'} --output ${PANEL} --mode 800x480 --pos ${x}x0 --rotate ${rotation}`
        : `wlr-randr --output ${OTHER} ${outputs > 1 ? '--mode 640x480 --pos 0,0' : '--off'} --output ${PANEL} --pos ${x},0 --transform ${turn || 'normal'}`;
    await this.guest.until(this.inSession(arrange)).catch((error) => {
      throw new Error(`${error.message}\n${server.output}`);
    });
    const [width, height] = this.size;
    const client =
      desktop === 'X11'
        ? `xev -geometry ${width}x${height}+${x}+0 -bw 0 -event button -event structure`
        : 'wev';
    this.#client = this.guest.spawn(this.inSession(`exec stdbuf -oL ${client}`));
    this.#programs.unshift(this.#client);
    await this.#client.waitForOutput(new RegExp(`width: ${width}; height: ${height}|MapNotify`));
  }

  async stop(): Promise<void> {
    // cage would wait for its application to end first.
    for (const program of this.#programs.splice(0))
      await program.stop(this.desktop === 'cage' ? 'KILL' : 'TERM');
  }

  get size(): number[] {
    return this.turn % 180 ? [480, 800] : [800, 480];
  }

  /** Where in its picture the client gets this touch, in shares. */
  async landing(touch: (attempt: number) => Promise<void>): Promise<number[]> {
    const client = this.#client;
    const from = client.output.length;
    const pattern = /wl_touch\] down:.*x, y: (\S+), (\S+)\n|^ButtonPress .*\n.*?, \((-?\d+),(-?\d+)\)/m;
    // A desktop takes a moment to notice a new device.
    for (let attempt = 0; attempt < 10 && !pattern.test(client.output.slice(from)); attempt++) {
      await touch(attempt);
      for (let look = 0; look < 20 && !pattern.test(client.output.slice(from)); look++) await sleep(100);
    }
    const found = pattern.exec(client.output.slice(from));
    expect(found, `a touch in:\n${client.output.slice(from)}`).toBeTruthy();
    return found
      .slice(1)
      .filter(Boolean)
      .map((pixels, axis) => Number(pixels) / this.size[axis]);
  }

  /** Three places, which tell any wrong turn, mirror or scale. */
  async expectRightAtThePicture(finger: Finger): Promise<void> {
    for (const place of [
      [0.1, 0.2],
      [0.85, 0.3],
      [0.4, 0.9],
    ]) {
      // The kernel drops a position that repeats, and X11's evdev driver does not know one from before it came.
      const nudged = (attempt: number) => place.map((share) => share + 0.003 * (attempt % 2));
      const [x, y] = await this.landing((attempt) => finger(...glassOf[this.turn](...nudged(attempt))));
      expect(
        Math.max(Math.abs(x - place[0]), Math.abs(y - place[1])),
        `${place} landed at ${x},${y}`,
      ).toBeLessThan(0.01);
    }
  }

  /** Types the command on a terminal outside the session, takes each default, and touches what is asked for. */
  async setUp(finger: Finger, flags = ''): Promise<string> {
    const terminal = onTerminal(this.guest, `touchlay setup ${flags}`, 'rows 40 cols 200');
    const onPicture = (x, y) => finger(...glassOf[this.turn](x, y));
    const reactions: [RegExp, () => Promise<unknown>][] = [
      [
        /◆.*Which display/,
        async () => {
          await waitFor(
            terminal,
            () => 'the choices',
            () => /●.*Virtual-\d/s.test(terminal.output.slice(seen)),
          );
          await terminal.write(
            /●\S* (Virtual-\d)/.exec(terminal.output.slice(seen))[1] === PANEL ? '\r' : '\x1b[B\r',
          );
        },
      ],
      [/◆.*\?/, () => terminal.write('\r')],
      [
        /tap the panel anywhere/,
        async () => {
          for (let count = 0; !/enough|INT: /.test(terminal.output); count++) {
            await finger(0.3, 0.3);
            await sleep(400 + 70 * (count % 3));
          }
        },
      ],
      ...corners.map(([name, x, y]): [RegExp, () => Promise<void>] => [
        new RegExp(`${name}  `),
        () => onPicture(x, y),
      ]),
      [/once more, to/, () => onPicture(0.5, 0.5)],
    ];
    let seen = 0;
    const next = () =>
      reactions
        .map(([pattern, react]) => ({ found: pattern.exec(terminal.output.slice(seen)), react }))
        .filter(({ found }) => found)
        .sort((a, b) => a.found.index - b.found.index)[0];
    for (;;) {
      await waitFor(
        terminal,
        () => `more of:\n${terminal.output}`,
        () => next() || terminal.status !== undefined,
      );
      const step = next();
      if (!step && process.env.TRANSCRIPTS)
        appendFileSync(join(process.env.TRANSCRIPTS, 'desktop.raw'), terminal.output);
      if (!step) return terminal.output;
      seen += step.found.index + step.found[0].length;
      await step.react();
    }
  }

  /** The steps that did not pass. */
  async doctor(): Promise<{ ok: boolean; troubles: string }> {
    const { ok, steps } = JSON.parse((await this.guest.run('touchlay doctor --json')).stdout);
    const troubles = steps.filter(({ status }) => status === 'fail' || status === 'warn');
    return {
      ok,
      troubles: troubles.map(({ step, status, detail }) => `${status} ${step}: ${detail}`).join('\n'),
    };
  }
}
