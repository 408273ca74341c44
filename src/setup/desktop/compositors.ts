// wayfire, weston and cage, which have little to set.
import type { DesktopSession } from '../../linux/display/session.js';
import { formatMatrix, IDENTITY, toMatrix, turns } from '../matrix.js';
import {
  appendLines,
  changeOwnFile,
  changeUserFile,
  configHome,
  pathOption,
  readConfig,
} from './config-files.js';
import {
  compositorLinks,
  type Desktop,
  type Device,
  hasDesktopLink,
  linksOf,
  type Route,
  type Scene,
} from './desktop.js';
import { layoutOf, outputsOf, parseWlrRandr } from './layout.js';
import { formatRule, rulesFile } from './udev.js';

interface Section {
  readonly heading: string;
  readonly line: number;
  /** Each key's value, and the index of its line. */
  readonly keys: Map<string, { readonly value: string; readonly line: number }>;
}

function parseIni(text: string): Section[] {
  const sections: Section[] = [];
  for (const [line, raw] of text.split('\n').entries()) {
    const statement = raw.replace(/(?<!\\)#.*/, '').trim();
    const [, key, value] = /^(\w+)\s*=\s*(.*)/.exec(statement) ?? [];
    if (statement.startsWith('[')) sections.push({ heading: statement, line, keys: new Map() });
    else if (key) sections.at(-1)?.keys.set(key, { value: value!, line });
  }
  return sections;
}

function sectionWith(text: string, heading: string, key: string): Section | undefined {
  const sections = parseIni(text).filter((section) => section.heading === heading);
  return sections.findLast(({ keys }) => keys.has(key)) ?? sections.at(-1);
}

function setKey(text: string, heading: string, key: string, value: string): string {
  const section = sectionWith(text, heading, key);
  if (!section) return appendLines(text, [...(text ? [''] : []), heading, `${key} = ${value}`]);
  const lines = text.split(/(?<=\n)/);
  const old = section.keys.get(key);
  if (old) lines[old.line] = lines[old.line]!.replace(/(=[ \t]*)[^#\r\n]*?(?=\s*(#|$))/, `$1${value}`);
  else lines[section.line] = appendLines(lines[section.line]!, [`${key} = ${value}`]);
  return lines.join('');
}

/** A # in the name is escaped, since it would start a comment. */
function headingOf({ name }: Device): string {
  return `[input-device:${name.replaceAll('#', '\\#')}]`;
}

export function readWayfire(scene: Scene, session: DesktopSession): Desktop {
  const { sysfs, touchscreen } = scene;
  const inFolder = `${configHome(session)}/wayfire/wayfire.ini`;
  const file =
    pathOption(session) ??
    session.environment?.WAYFIRE_CONFIG_FILE ??
    (sysfs.exists(inFolder) ? inFolder : `${configHome(session)}/wayfire.ini`);
  // Raspberry Pi OS copies its template at the first login, unless the user has a file by then.
  const text = readConfig(sysfs, file) ?? readConfig(sysfs, '/etc/wayfire/template.ini') ?? '';
  const takesMatrix = sysfs.text('/usr/share/wayfire/metadata/input-device.xml')?.includes('"calibration"');
  const layout = parseWlrRandr(session.ask('wlr-randr') ?? '');

  const routeOf = (device: Device): Route => {
    const [output, matrix] = ['output', 'calibration'].map((key) =>
      sectionWith(text, headingOf(device), key)?.keys.get(key),
    );
    const links =
      takesMatrix && matrix
        ? compositorLinks(
            'wayfire',
            device,
            `${file}:${matrix.line + 1}`,
            toMatrix(matrix.value.split(/\s+/)),
          )
        : linksOf(device.udevLink);
    return { links, output: output?.value || undefined };
  };
  return {
    name: 'wayfire',
    outputs: outputsOf(layout, scene.outputs),
    layout,
    routeOf,
    edit(output, overrides) {
      let edited = text;
      for (const device of scene.devices) edited = setKey(edited, headingOf(device), 'output', output);
      if (overrides && hasDesktopLink(routeOf(touchscreen)))
        edited = setKey(edited, headingOf(touchscreen), 'calibration', formatMatrix(IDENTITY));
      return {
        sentence: `add this to ${file}, and log in again:`,
        lines: scene.devices.flatMap((device) => [headingOf(device), `output = ${output}`]),
        changes: changeUserFile(sysfs, file, edited),
        // wayfire reloads its file when that changes.
        activate: () => true,
      };
    },
  };
}

/** weston cannot be asked for its outputs, but turns them only as its file says. */
export function readWeston(scene: Scene, session: DesktopSession): Desktop {
  const { sysfs, outputs } = scene;
  const folders = [configHome(session), '/etc/xdg/weston'];
  const file =
    pathOption(session) ?? folders.map((folder) => `${folder}/weston.ini`).find((path) => sysfs.exists(path));
  const sections = parseIni((file && readConfig(sysfs, file)) ?? '');
  const placements = outputs.map((name, x) => {
    const section = sections.find(
      ({ heading, keys }) => heading === '[output]' && keys.get('name')?.value === name,
    );
    const turn = turns[section?.keys.get('transform')?.value.replace('rotate-', '') ?? ''] ?? IDENTITY;
    return { name, x, y: 0, width: 1, height: 1, turn };
  });
  return {
    name: 'weston',
    outputs,
    layout: layoutOf(placements),
    // Without WL_OUTPUT weston takes the first output, which is known to be the panel's only if it is the only one.
    routeOf: ({ udev, udevLink }) => ({
      links: linksOf(udevLink),
      output: udev?.WL_OUTPUT ?? (outputs.length === 1 ? outputs[0] : undefined),
    }),
    edit(output) {
      const rules = rulesFile(scene, 'output');
      const lines = scene.devices.map((device) => formatRule(device, 'WL_OUTPUT', output));
      const isDone = scene.devices.every(({ udev }) => udev?.WL_OUTPUT === output);
      return {
        sentence: `put this in ${rules}, and restart touchlay:`,
        lines,
        changes: isDone ? [] : changeOwnFile(sysfs, rules, lines),
        // The rule applies when the service restarts and makes its devices anew.
        activate: () => true,
      };
    },
  };
}

/** cage spreads every touchscreen over all outputs, and does not turn it. */
export function readCage(scene: Scene, session: DesktopSession): Desktop {
  const layout = parseWlrRandr(session.ask('wlr-randr') ?? '');
  return {
    name: 'cage',
    outputs: outputsOf(layout, scene.outputs),
    layout,
    routeOf: ({ udevLink }) => ({ links: linksOf(udevLink) }),
  };
}
