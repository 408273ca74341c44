// Each desktop with its output turned by 90 degrees, and a client that fills it and prints what it gets.

export interface TestDesktop {
  readonly name: string;
  /** The file that doctor's lines belong in, and its text around them. Without it they are commands. */
  readonly config?: { readonly path: string; text(lines: string): string };
  readonly start: string;
  /** Succeeds once the desktop is up, and turns its output if the configuration does not. */
  readonly turn: string;
  /** What doctor says to do after the edit. Without it, the desktop is started anew. */
  readonly reload?: string;
  readonly client: string;
  /** Turns the output off until the next input. */
  readonly blank?: { readonly watcher?: string; readonly now?: string };
}

const wev = 'stdbuf -oL wev';
/** As Raspberry Pi OS does it, but SIGUSR1 stands in for the ten minutes. */
const watcher = `swayidle -d -w timeout 600 'wlopm --off \\*' resume 'wlopm --on \\*'`;
const turn = 'wlr-randr --output Virtual-1 --transform 90';

export const desktops: readonly TestDesktop[] = [
  {
    name: 'labwc',
    config: {
      path: '/home/pi/.config/labwc/rc.xml',
      text: (lines) => `<labwc_config>
        <windowRules><windowRule identifier="wev"><action name="ToggleFullscreen"/></windowRule></windowRules>
        ${lines}
      </labwc_config>`,
    },
    start: 'labwc -m',
    turn,
    reload: 'pkill -HUP -x labwc',
    client: wev,
    blank: { watcher },
  },
  {
    name: 'sway',
    config: {
      path: '/home/pi/.config/sway/config',
      text: (lines) =>
        `xwayland disable\nswaybg_command -\ndefault_border none\noutput * transform 270\n${lines}\n`,
    },
    start: 'sway',
    turn: 'wlr-randr | grep "Transform: 90"',
    // swaymsg waits only three seconds for an answer, and a reload can take longer under emulation.
    reload: `export SWAYSOCK=$(ls /run/user/1000/sway-ipc.*.sock)
      swaymsg reload || for try in $(seq 20); do swaymsg -t get_version && break; done`,
    client: wev,
    blank: { watcher },
  },
  {
    name: 'X11',
    start: 'Xorg :0 -noreset -ac -logfile /tmp/Xorg.log',
    turn: 'xrandr --output Virtual-1 --rotate left',
    client: 'stdbuf -oL xev -geometry 480x800+0+0 -bw 0 -event button -event structure',
    blank: { now: 'xset dpms force off' },
  },
];

/** A client's output as `press 120,200`, `release`, `right 120,200` and `right-release`. */
export function eventsIn(output: string): string[] {
  const events: string[] = [];
  let pointer = '';
  const place = (x: string, y: string) =>
    `${Math.round(Number(x) / 10) * 10},${Math.round(Number(y) / 10) * 10}`;
  const press = (isRight: boolean, isDown: boolean, at: string) =>
    events.push(isDown ? `${isRight ? 'right' : 'press'} ${at}` : `${isRight ? 'right-' : ''}release`);

  for (const [, kind, x, y, button] of output.matchAll(
    /^Button(\w+) .*?root:\((\d+),(\d+)\).*?button (\d)/gms,
  )) {
    press(button === '3', kind === 'Press', place(x, y));
  }
  for (const [, device, kind, rest] of output.matchAll(/wl_(touch|pointer)\] (\w+):(.*)\n/g)) {
    const [, x, y] = /x, y: (\S+), (\S+)/.exec(rest) ?? [];
    if (device === 'touch' && (kind === 'down' || kind === 'up')) press(false, kind === 'down', place(x, y));
    else if (kind === 'button') press(rest.includes('button: 273'), rest.includes('state: 1'), pointer);
    else if (device === 'pointer' && x) pointer = place(x, y);
  }
  return events;
}
