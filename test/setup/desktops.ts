// A desktop, udev and X11 for a simulated machine, as far as their files and their tools' output go.
import type { Machine } from '../linux/machine.js';

export const RC = '/home/pi/.config/labwc/rc.xml';
export const OPENBOX = '<openbox_config xmlns="http://openbox.org/3.4/rc">';

/** Each output is 800 by 480, to the right of the one before, and has its turn. */
export function runDesktop(
  machine: Machine,
  command: string,
  outputs: Record<string, number> = {},
  pid = 700,
) {
  machine.file(`/proc/${pid}/cmdline`, command.replaceAll(' ', '\0'));
  machine.file(`/proc/${pid}/environ`, 'HOME=/home/pi\0');
  machine.file(`/proc/${pid}/status`, 'Uid:\t1000\nGid:\t1000\n');
  let x = 0;
  const listings = Object.entries(outputs).map(([name, turn]) => {
    machine.file(`/sys/class/drm/card0-${name}/status`, 'connected\n');
    const [left, [width, height]] = [x, turn % 180 ? [480, 800] : [800, 480]];
    x += width;
    const rotation = { 0: '', 90: 'left ', 180: 'inverted ', 270: 'right ' }[turn];
    return {
      wlr: `${name} "x"\n  800x480 px (current)\n  Position: ${left},0\n  Transform: ${turn || 'normal'}\n`,
      x11: `${name.replace('-A-', '-')} connected ${width}x${height}+${left}+0 ${rotation}(normal left)\n`,
      sway: {
        name,
        active: true,
        transform: String((360 - turn) % 360 || 'normal'),
        rect: { x: left, y: 0, width, height },
      },
    };
  });
  Object.assign(machine.programs, {
    'wlr-randr': listings.map(({ wlr }) => wlr).join(''),
    xrandr: listings.map(({ x11 }) => x11).join(''),
    swaymsg: JSON.stringify(listings.map(({ sway }) => sway)),
    'labwc --reconfigure': '',
  });
}

/** `propertiesOf` gives udev's lines for an event node. */
export function runUdev(machine: Machine, propertiesOf: (path: string) => string) {
  machine.file('/run/udev/control');
  machine.programs.udevadm = (words) =>
    `SUBSYSTEM=input\n${propertiesOf(words.at(-1).replace('--name=', ''))}\n`;
}

/** X11's properties of each event node. */
export function plugIntoX11(machine: Machine, devices: Record<string, Record<string, string>>) {
  const paths = Object.keys(devices);
  machine.programs.xinput = ([, verb, id]) => {
    if (verb === 'list') return paths.map((_, at) => `⎜   ↳ x\tid=${at}\t[slave  pointer  (2)]\n`).join('');
    const properties = { 'Device Node': `"${paths[id]}"`, ...devices[paths[id]] };
    return Object.entries(properties)
      .map(([name, value]) => `\t${name} (1):\t${value}\n`)
      .join('');
  };
}
