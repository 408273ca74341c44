// How sway, wayfire, weston and X11 each tie a device to an output.
import { basename, dirname, resolve } from 'node:path';
import { configHome, type Desktop, type Device, devicesOf, pathOption, type Scene } from './desktop.js';
import { outputsFor, parseXrandr } from './layout.js';

/** sway turns each byte that is no printable ASCII, and each space, into an underscore. */
function identifierOf({ name, id }: Device): string {
  const bytes = Buffer.from(name.trim()).toString('latin1');
  return `${id.vendor}:${id.product}:${bytes.replace(/[^!-~]/g, '_')}`;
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

/** The output for each identifier that the configuration maps, through includes, variables and blocks. */
function readMappings({ sysfs, session }: Scene, file: string): Map<string, string> {
  const mappings = new Map<string, string>();
  const variables = new Map([['$HOME', session.environment?.HOME ?? '']]);
  const seen = new Set<string>();

  const expand = (pattern: string, from: string): string[] => {
    const path = resolve(
      dirname(from),
      pattern.replace(/^(~|\$HOME)(?=\/)/, () => variables.get('$HOME')!),
    );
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
      else if (command[0] === 'input' && command[2] === 'map_to_output')
        mappings.set(command[1]!, command[3]!);
    }
  };
  read(file);
  return mappings;
}

export function readSway(scene: Scene): Desktop {
  const { sysfs, session, touchscreen } = scene;
  const usual = `${configHome(session)}/sway/config`;
  const candidates = [`${session.environment?.HOME}/.sway/config`, usual, '/etc/sway/config'];
  const file =
    pathOption(session, '-c', '--config') ?? candidates.find((path) => sysfs.exists(path)) ?? usual;
  const mappings = readMappings(scene, file);
  return {
    name: 'sway',
    outputs: scene.outputs,
    remarks: [],
    outputOf: (device) =>
      mappings.get(identifierOf(device)) ??
      mappings.get(device === touchscreen ? 'type:touch' : 'type:pointer') ??
      mappings.get('*'),
    advise: (output) => ({
      sentence: `Add this to ${file}, and run "swaymsg reload":`,
      lines: devicesOf(scene).map((device) => `input ${quote(identifierOf(device))} map_to_output ${output}`),
    }),
  };
}

/** Anywhere else, # starts a comment. */
function headingOf({ name }: Device): string {
  return `[input-device:${name.replaceAll('#', '\\#')}]`;
}

export function readWayfire(scene: Scene): Desktop {
  const { sysfs, session } = scene;
  const inFolder = `${configHome(session)}/wayfire/wayfire.ini`;
  const file =
    pathOption(session, '-c', '--config') ??
    session.environment?.WAYFIRE_CONFIG_FILE ??
    (sysfs.exists(inFolder) ? inFolder : `${configHome(session)}/wayfire.ini`);

  const outputs = new Map<string, string>();
  let heading = '';
  for (const line of (sysfs.text(file) ?? '').split('\n')) {
    const text = line.replace(/(?<!\\)#.*/, '').trim();
    if (text.startsWith('[')) heading = text;
    const output = /^output\s*=\s*(.+)/.exec(text)?.[1];
    if (output) outputs.set(heading, output);
  }
  return {
    name: 'wayfire',
    outputs: scene.outputs,
    remarks: [],
    outputOf: (device) => outputs.get(headingOf(device)),
    advise: (output) => ({
      sentence: `Add this to ${file}, and log in again:`,
      lines: devicesOf(scene).flatMap((device) => [headingOf(device), `output = ${output}`]),
    }),
  };
}

const RULES = '/etc/udev/rules.d/99-touchscreen-output.rules';

/** udev matches by glob, and has no way to write a literal |, nor one for " and \ that every version takes. */
function patternOf({ name }: Device): string {
  return name.replace(/[*?[]/g, '[$&]').replace(/["\\|]/g, '?');
}

export function readWeston(scene: Scene): Desktop {
  const { sysfs, outputs } = scene;
  const chosenFor = ({ path }: Device): string | undefined => {
    const number = path && sysfs.text(`/sys/class/input/${basename(path)}/dev`);
    return /^E:WL_OUTPUT=(.+)/m.exec(sysfs.text(`/run/udev/data/c${number}`) ?? '')?.[1];
  };
  return {
    name: 'weston',
    outputs,
    remarks: [],
    // Left alone it takes the first output, and a second display could become that.
    isImprovable: chosenFor(scene.touchscreen) === undefined,
    outputOf: (device) => chosenFor(device) ?? (outputs.length === 1 ? outputs[0] : undefined),
    advise: (output) => ({
      sentence: `Put this in ${RULES}, and restart touchlay:`,
      lines: devicesOf(scene).map(
        (device) => `SUBSYSTEM=="input", ATTRS{name}=="${patternOf(device)}", ENV{WL_OUTPUT}="${output}"`,
      ),
    }),
  };
}

function shellQuote(word: string): string {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}

export function readX11(scene: Scene): Desktop {
  const { session, touchscreen, hasNamesake } = scene;
  const layout = parseXrandr(session.ask('xrandr', '--current') ?? '');
  const listing = session.ask('xinput', 'list', '--short');
  const pointers = [...(listing ?? '').matchAll(/↳ (.*?)\s*\tid=(\d+)\t\[slave\s+pointer/g)];
  const canTell = layout.size > 0 && listing !== undefined;
  return {
    name: 'X11',
    outputs:
      layout.size > 0 ? [...layout.keys()] : scene.outputs.map((name) => name.replace('HDMI-A-', 'HDMI-')),
    remarks: canTell
      ? []
      : ['That is a guess, since xrandr or xinput is not installed, or could not connect.'],
    // No mapping lasts, so the command is always of use.
    isImprovable: true,
    outputOf({ name }) {
      // Of two with one name, ours is the later.
      const id = pointers.filter(([, listed]) => listed === name.trimEnd()).at(-1)?.[2];
      const properties = id && session.ask('xinput', 'list-props', id);
      const matrix = /Coordinate Transformation Matrix.*:\s(.*)/.exec(properties ?? '')?.[1];
      return matrix && outputsFor(layout, matrix.split(',').map(Number))[0];
    },
    advise: (output) => ({
      sentence: 'Run this in the session, and again after each turn of the output or restart of touchlay:',
      lines: devicesOf(scene).map((device) =>
        // xinput refuses a name that two devices have.
        device === touchscreen && hasNamesake
          ? `xinput list | grep -F -- ${shellQuote(device.name)} | grep -oP '\\tid=\\K\\d+(?=.*pointer)' | xargs -I ID xinput map-to-output ID ${output}`
          : `xinput map-to-output ${shellQuote(`pointer:${device.name}`)} ${output}`,
      ),
    }),
  };
}
