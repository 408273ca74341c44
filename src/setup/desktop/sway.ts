// sway's configuration: the `input` commands that map a device, and that give it a matrix.

import { basename, dirname, resolve } from 'node:path';
import { BUILT_IN } from '../../linux/display/framebuffer.js';
import type { DesktopSession } from '../../linux/display/session.js';
import { formatMatrix, IDENTITY, toMatrix, turns } from '../matrix.js';
import { appendLines, changeUserFile, configHome, pathOption, readConfig } from './config-files.js';
import {
  compositorLinks,
  type Desktop,
  type Device,
  hasDesktopLink,
  type Route,
  type Scene,
} from './desktop.js';
import { type Layout, layoutOf, outputsOf } from './layout.js';

const SYSTEM_FILE = '/etc/sway/config';
/** sway counts its turns clockwise, and Wayland the other way. */
const waylandTurns: Record<string, string> = {
  90: '270',
  270: '90',
  'flipped-90': 'flipped-270',
  'flipped-270': 'flipped-90',
};

interface InputCommand {
  readonly identifier: string;
  readonly name: string;
  readonly values: readonly string[];
  readonly place: string;
}

/** sway turns each byte that is no printable ASCII, and each space, into an underscore. */
function identifierOf({ name, id }: Device): string | undefined {
  const bytes = Buffer.from(name.trim()).toString('latin1');
  return id && `${id.vendor}:${id.product}:${bytes.replace(/[^!-~]/g, '_')}`;
}

/** Variables are replaced inside quotes too. `\x` will not do: sway undoes only the first of a word. */
function quote(word: string): string {
  return `"${word.replace(/["\\]/g, '\\$&').replace(/\$/g, '$$$$')}"`;
}

function wordsOf(line: string): string[] {
  return [...line.matchAll(/"((?:\\.|[^"\\])*)"|'([^']*)'|\S+/g)].map(([bare, double, single]) =>
    (double ?? single ?? bare).replace(/\\(["'\\])|\$(\$)/g, '$1$2'),
  );
}

/** The configuration's `input` commands, through includes, variables and blocks. */
function readInputCommands({ sysfs }: Scene, session: DesktopSession, file: string): InputCommand[] {
  const commands: InputCommand[] = [];
  const variables = new Map([['$HOME', session.environment?.HOME ?? '']]);
  const seen = new Set<string>();

  const expand = (pattern: string, from: string): string[] => {
    const fromHome = pattern.replace(/^(~|\$HOME)(?=\/)/, () => variables.get('$HOME')!);
    const path = resolve(dirname(from), fromHome);
    const [start, end] = basename(path).split('*');
    if (end === undefined) return [path];
    const names = sysfs.list(dirname(path)).filter((name) => name.startsWith(start!) && name.endsWith(end));
    return names.sort().map((name) => `${dirname(path)}/${name}`);
  };
  const read = (path: string): void => {
    if (seen.has(path)) return;
    seen.add(path);
    const blocks: string[][] = [];
    for (const line of (sysfs.text(path) ?? '').replace(/\\\n|\n(?=\s*\{\s*$)/gm, ' ').split('\n')) {
      const words = line.trim().startsWith('#') ? [] : wordsOf(line);
      if (words[0] === 'set') variables.set(words[1]!, words[2] ?? '');
      const command = [...blocks.flat(), ...words].map((word) => variables.get(word) ?? word);
      if (words.at(-1) === '{') blocks.push(words.slice(0, -1));
      else if (words[0] === '}') blocks.pop();
      else if (command[0] === 'include') expand(command[1] ?? '', path).forEach(read);
      else if (command[0] === 'input' && command.length > 3)
        commands.push({ identifier: command[1]!, name: command[2]!, values: command.slice(3), place: path });
    }
  };
  read(file);
  return commands;
}

function askLayout(session: DesktopSession): Layout {
  type Output = {
    name: string;
    active: boolean;
    transform?: string;
    rect: Record<'x' | 'y' | 'width' | 'height', number>;
  };
  const outputs: Output[] = JSON.parse(session.ask('swaymsg', '--raw', '--type', 'get_outputs') ?? '[]');
  return layoutOf(
    outputs.flatMap(({ name, active, transform = 'normal', rect }) =>
      active ? { name, ...rect, turn: turns[waylandTurns[transform] ?? transform]! } : [],
    ),
  );
}

export function readSway(scene: Scene, session: DesktopSession): Desktop {
  const { sysfs, touchscreen, pointer } = scene;
  const usual = `${configHome(session)}/sway/config`;
  const old = `${session.environment?.HOME}/.sway/config`;
  const own = pathOption(session) ?? (sysfs.exists(old) ? old : usual);
  const commands = readInputCommands(scene, session, sysfs.exists(own) ? own : SYSTEM_FILE);
  const layout = askLayout(session);
  const outputs = outputsOf(layout, scene.outputs);

  const typeOf = (device: Device): string => (device === pointer ? 'type:pointer' : 'type:touch');
  /** The command in force for a device. One for `*` undoes all before it. */
  const find = (device: Device, name: string): InputCommand | undefined => {
    const all = commands.filter((command) => command.name === name);
    const lastForAll = all.findLastIndex(({ identifier }) => identifier === '*');
    const inForce = all.slice(Math.max(lastForAll, 0));
    return [identifierOf(device), typeOf(device), '*']
      .map((wanted) => inForce.findLast(({ identifier }) => identifier === wanted))
      .find(Boolean);
  };
  const routeOf = (device: Device): Route => {
    const { place = '', values } = find(device, 'calibration_matrix') ?? {};
    const links = compositorLinks('sway', device, place, toMatrix(values?.join(' ').split(' ')));
    // sway itself maps a touchscreen on the board to the one display on the board.
    const [builtIn, another] = outputs.filter((name) => BUILT_IN.test(name));
    const implied = device.udev?.ID_PATH?.startsWith('platform-') && !another ? builtIn : undefined;
    return { links, output: find(device, 'map_to_output')?.values[0] ?? implied };
  };

  return {
    name: 'sway',
    outputs,
    layout,
    routeOf,
    edit(output, overrides) {
      // In an image the device's ids are not known.
      const head = (device: Device, name: string): string =>
        `input ${quote(identifierOf(device) ?? typeOf(device))} ${name} `;
      const known = scene.devices.filter((device) => device === touchscreen || device.id);
      const mapped = (device: Device): [string, string] => [head(device, 'map_to_output'), output];
      const missing = known.filter((device) => routeOf(device).output !== output).map(mapped);
      const neutral: [string, string] = [head(touchscreen, 'calibration_matrix'), formatMatrix(IDENTITY)];
      if (overrides && hasDesktopLink(routeOf(touchscreen))) missing.push(neutral);

      // A file of the user's hides the system's.
      const text = readConfig(sysfs, own) ?? (sysfs.exists(SYSTEM_FILE) ? `include ${SYSTEM_FILE}\n` : '');
      const kept = text.split(/(?<=\n)/).filter((line) => !missing.some(([start]) => line.startsWith(start)));
      const added = missing.map((words) => words.join(''));
      const lines = known.map((device) => mapped(device).join(''));
      const isOverridden = overrides && find(touchscreen, 'calibration_matrix') !== undefined;
      const commands = isOverridden ? [...lines, neutral.join('')] : lines;
      return {
        sentence: `add this to ${own}, and have sway reload it:`,
        lines,
        changes: added.length > 0 ? changeUserFile(sysfs, own, appendLines(kept.join(''), added)) : [],
        // A reload would also undo whatever was set since the start, such as an output's turn.
        activate: () => commands.every((command) => session.ask('swaymsg', '--', command) !== undefined),
      };
    },
  };
}
