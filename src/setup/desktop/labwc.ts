// labwc's rc.xml: the <touch> entry that maps a device, and the <device> profile that gives it a matrix.

import { parseXml, XmlElement } from '@rgrove/parse-xml';
import type { DesktopSession } from '../../linux/display/session.js';
import { formatMatrix, IDENTITY, toMatrix } from '../matrix.js';
import { changeUserFile, configHome, linesFor, pathOption, readConfig } from './config-files.js';
import {
  compositorLinks,
  type Desktop,
  type Device,
  hasDesktopLink,
  type Route,
  type Scene,
} from './desktop.js';
import { outputsFor, outputsOf, parseWlrRandr } from './layout.js';

const AUTOTOUCH = 'autostart/autotouch.desktop';
/** Raspberry Pi OS's settings tools empty a file whose outermost element is any other. */
const ROOT = 'openbox_config';
const NAMESPACE = 'http://openbox.org/3.4/rc';
const NEW_FILE = `<?xml version="1.0"?>\n<${ROOT} xmlns="${NAMESPACE}">\n</${ROOT}>\n`;
const PI_OS_SIGNS = ['/etc/rpi-issue', '/usr/bin/raindrop', '/usr/bin/labwc-pi'];

interface Element {
  readonly tag: string;
  readonly place: string;
  /** Its attributes and children, which labwc treats alike, by their names in lower case. */
  readonly fields: Readonly<Record<string, string | undefined>>;
  readonly xml: XmlElement;
}

function escapeXml(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('"', '&quot;');
}

function parse(text: string): XmlElement {
  return parseXml(text, { includeOffsets: true }).root!;
}

/** An element, and all that lie inside it. */
function listElements(file: string, text: string, xml = parse(text)): Element[] {
  const inner = xml.children.filter((child) => child instanceof XmlElement);
  const fields = [...Object.entries(xml.attributes), ...inner.map(({ name, text }) => [name, text] as const)];
  return [
    {
      tag: xml.name.toLowerCase(),
      place: `${file}:${text.slice(0, xml.start).split('\n').length}`,
      fields: Object.fromEntries(fields.map(([key, value]) => [key.toLowerCase(), value])),
      xml,
    },
    ...inner.flatMap((child) => listElements(file, text, child)),
  ];
}

function isNamed(text: string | undefined, name: string): boolean {
  return text?.toLowerCase() === name.toLowerCase();
}

function entriesFor(elements: readonly Element[], name: string): Element[] {
  return elements.filter(({ tag, fields }) => tag === 'touch' && isNamed(fields.devicename, name));
}

function profileOf(elements: readonly Element[], category: string): Element | undefined {
  return elements.findLast(
    ({ tag, fields }) => tag === 'device' && isNamed(fields.category ?? 'default', category),
  );
}

/** Sets a field in the first element that `find` gives, or else adds the line at the end. */
function setField(
  text: string,
  find: (all: Element[]) => Element | undefined,
  field: string,
  value: string,
  line: string,
): string {
  const elements = listElements('', text);
  const found = find(elements);
  const { start, end, name } = (found ?? elements[0]!).xml;
  const old = text.slice(start, end);
  const replaced = (by: string): string => text.slice(0, start) + by + text.slice(end);
  if (found) {
    const pattern = new RegExp(`(\\s${field}\\s*=\\s*(["']))[^"']*|(<${field}\\s*>).*?(?=</)`, 'is');
    if (pattern.test(old))
      return replaced(old.replace(pattern, (_, attribute, _quote, tag) => (attribute ?? tag) + value));
    // labwc wants a profile's category before anything else.
    const child = `<${field}>${value}</${field}>`;
    return replaced(closed(old, name).replace(/<\/[^<]*$/, (closing) => child + closing));
  }
  const [, body, indent, closing] = /^(.*?)([ \t]*)(<\/[^<]*)$/s.exec(closed(old, name))!;
  const added = linesFor(text, [`  ${line}`]);
  if (body!.endsWith('\n')) return replaced(body + added + indent + closing);
  return replaced(body! + indent + linesFor(text, ['']) + added + closing);
}

/** `<a/>` as `<a></a>`. */
function closed(element: string, name: string): string {
  return element.replace(/\/>$/, `></${name}>`);
}

function survivesPiTools({ name, attributes }: XmlElement): boolean {
  return name === ROOT && attributes.xmlns === NAMESPACE;
}

function withSafeRoot(text: string): string {
  const root = parse(text);
  if (survivesPiTools(root)) return text;
  const element = closed(text.slice(root.start, root.end), root.name)
    .replace(/^(<[^>]*?)\sxmlns\s*=\s*(["']).*?\2/, '$1')
    .replace(/^<[^\s>]+/, `<${ROOT} xmlns="${NAMESPACE}"`)
    .replace(/<\/[^<]*$/, `</${ROOT}>`);
  return text.slice(0, root.start) + element + text.slice(root.end);
}

/** The user's file, those that labwc reads, in its order, and the one that a new file of the user's would hide. */
function findFiles(
  { sysfs }: Scene,
  session: DesktopSession,
): { own: string; read: string[]; hidden?: string } {
  const folder = pathOption(session, '-C', '--config-dir');
  const given = pathOption(session) ?? (folder && `${folder}/rc.xml`);
  if (given) return { own: given, read: [given] };
  const own = `${configHome(session)}/labwc/rc.xml`;
  const shared = (session.environment?.XDG_CONFIG_DIRS || '/etc/xdg').split(':');
  const present = [own, ...shared.map((path) => `${path}/labwc/rc.xml`)].filter((path) => sysfs.exists(path));
  const merges = session.arguments.some((word) => /^(-[dV]*m[dV]*|--merge-config)$/.test(word));
  return merges ? { own, read: present.reverse() } : { own, read: present.slice(0, 1), hidden: present[0] };
}

export function readLabwc(scene: Scene, session: DesktopSession): Desktop {
  const { sysfs, touchscreen, pointer, original } = scene;
  const { own, read, hidden } = findFiles(scene, session);
  const isPiOs = PI_OS_SIGNS.some((path) => sysfs.exists(path));
  const remarks: string[] = [];
  let isEditable = true;
  const elements = read.flatMap((file) => {
    const text = readConfig(sysfs, file);
    try {
      const all = text?.trim() ? listElements(file, text) : [];
      if (file === own && all[0] && !survivesPiTools(all[0].xml))
        remarks.push(
          `Raspberry Pi OS's settings tools would empty ${own}: its outermost element is not <${ROOT} xmlns="${NAMESPACE}">.`,
        );
      return all;
    } catch (error) {
      const [cause] = (error as Error).message.split('\n');
      remarks.push(`labwc ignores all of ${file} until its XML is fixed: ${cause}.`);
      isEditable &&= file !== own && file !== hidden;
      return [];
    }
  });
  const entries = elements.filter(({ tag }) => tag === 'touch');
  const layout = parseWlrRandr(session.ask('wlr-randr') ?? '');

  /** Raspberry Pi OS trixie knows a USB panel by its name and port. */
  const namesOf = (device: Device): string[] => {
    const port = device === original && /.*\/(\d+-[\d.]+)\//.exec(device.udev?.DEVPATH ?? '')?.[1];
    return port ? [`${device.name} (USB ${port})`, device.name] : [device.name];
  };
  const entryOf = (device: Device): Element | undefined => {
    const named = namesOf(device).map((name) => entriesFor(elements, name));
    const fitting =
      named.find((some) => some.length > 0) ??
      entries.filter(({ fields }) => fields.devicename === undefined);
    // Before 0.8.4 the first entry won, so a user's could not overrule the system's.
    const firstWins =
      fitting.length > 1 && /labwc 0\.([0-7]\.|8\.[0-3]\b)/.test(session.ask('labwc', '--version') ?? '');
    return fitting.at(firstWins ? 0 : -1);
  };
  const routeOf = (device: Device): Route => {
    const categories = [...namesOf(device), device === pointer ? 'non-touch' : 'touch', 'default'];
    const profile = categories.map((category) => profileOf(elements, category)).find(Boolean);
    const words = profile?.fields.calibrationmatrix?.split(' ');
    const matrix = words?.length === 6 && words.every(Boolean) ? toMatrix(words) : undefined;
    const output = entryOf(device === pointer ? touchscreen : device)?.fields.maptooutput;
    if (device !== pointer)
      return { links: compositorLinks('labwc', device, profile?.place ?? '', matrix), output };
    // labwc cannot map a pointer, but a matrix comes to the same.
    const covered = outputsFor(layout, matrix ?? IDENTITY);
    return { links: [], output: covered.find((name) => name === output) ?? covered[0] };
  };

  const entry = entryOf(touchscreen);
  const emulatesMouse = (one?: Element): boolean =>
    /^(yes|true|on|1)$/i.test(one?.fields.mouseemulation ?? '');
  if (emulatesMouse(entry))
    remarks.push(
      `Mouse emulation is on at ${entry!.place}: there is one finger, and dragging does not scroll.`,
    );
  const similar = entries.find(
    ({ fields: { devicename } }) =>
      devicename?.endsWith(` ${touchscreen.name}`) || devicename?.startsWith(`${touchscreen.name} (`),
  );
  if (!entry && similar)
    remarks.push(
      `The entry for "${similar.fields.devicename}" at ${similar.place} is for the kernel's driver.`,
    );
  const autotouch = sysfs.text(`${configHome(session)}/${AUTOTOUCH}`) ?? sysfs.text(`/etc/xdg/${AUTOTOUCH}`);
  if (!entry && autotouch !== undefined && !/^Hidden=true/m.test(autotouch))
    remarks.push("Raspberry Pi OS's autotouch may map it at the next login, with mouse emulation.");

  return {
    name: 'labwc',
    outputs: outputsOf(layout, scene.outputs),
    layout,
    remarks,
    isImprovable: emulatesMouse(entry),
    routeOf,
    edit(output, overrides) {
      const entryLine = (mouse: boolean): string =>
        `<touch deviceName="${escapeXml(touchscreen.name)}" mapToOutput="${output}" mouseEmulation="${mouse ? 'yes' : 'no'}"/>`;
      const profileLine = ({ name }: Device, matrix: string): string =>
        `<libinput><device category="${escapeXml(name)}"><calibrationMatrix>${matrix}</calibrationMatrix></device></libinput>`;
      const before = (isEditable && readConfig(sysfs, sysfs.exists(own) ? own : (hidden ?? own))) || '';
      let text = before.trim() ? before : NEW_FILE;
      const unedited = text;
      const setMatrix = (device: Device, matrix: string): void => {
        const line = profileLine(device, matrix);
        text = setField(text, (all) => profileOf(all, device.name), 'calibrationMatrix', matrix, line);
      };

      const route = routeOf(touchscreen);
      const line = entryLine(emulatesMouse(entry ?? (original && entryOf(original))));
      // Which of several entries counts depends on labwc's version, so all are set.
      const count =
        route.output === output ? 0 : entriesFor(listElements('', text), touchscreen.name).length || 1;
      for (let at = 0; at < count; at++)
        text = setField(text, (all) => entriesFor(all, touchscreen.name)[at], 'mapToOutput', output, line);
      // A running labwc keeps a matrix that is taken out of its file.
      if (overrides && hasDesktopLink(route)) setMatrix(touchscreen, formatMatrix(IDENTITY));
      const mapping = pointer && layout.get(output)?.mapping;
      if (mapping && routeOf(pointer).output !== output) setMatrix(pointer, formatMatrix(mapping));
      if (isPiOs && (text !== unedited || sysfs.exists(own))) text = withSafeRoot(text);

      const place = sysfs.exists(own)
        ? `the outermost element of ${own}`
        : `<${ROOT} xmlns="${NAMESPACE}"> in a new ${own}`;
      const instead =
        entriesFor(elements, touchscreen.name).length > 0 ? ", in place of the device's other entries" : '';
      return {
        sentence: `put this inside ${place}${instead}, and run "pkill -HUP -x labwc":`,
        lines: [entryLine(false), ...(mapping ? [profileLine(pointer, formatMatrix(mapping))] : [])],
        changes: isEditable && text !== unedited ? changeUserFile(sysfs, own, text) : [],
        activate: () => session.ask('labwc', '--reconfigure') !== undefined,
      };
    },
  };
}
