// Asks the X server what it does to a device's touches, and writes the section that maps touchlay's devices.
import type { DesktopSession } from '../../linux/display/session.js';
import type { Sysfs } from '../../linux/system/sysfs.js';
import { ABS_X, ABS_Y } from '../../touch/codes.js';
import type { Matrix } from '../../touch/settings.js';
import type { Context } from '../context.js';
import { compose, formatMatrix, IDENTITY, isSameMatrix, toMatrix, turns } from '../matrix.js';
import { until } from '../waiting.js';
import { changeOwnFile, findLines, listConfigs, OWN_PREFIX } from './config-files.js';
import {
  type Desktop,
  type Device,
  type Edit,
  type Link,
  linksOf,
  type Route,
  type Scene,
} from './desktop.js';
import { type Layout, outputsFor, outputsOf, parseXrandr } from './layout.js';
import { formatRule, rulesFile } from './udev.js';

const FOLDERS = ['/etc/X11/xorg.conf.d', '/usr/share/X11/xorg.conf.d'];
const DISPSETUP = '/usr/share/dispsetup.sh';
const TRANSFORMATION = 'Coordinate Transformation Matrix';
const LIBINPUT_MATRIX = 'libinput Calibration Matrix';
const LAST_ROW = ' 0 0 1';
/** How long X11 may take to notice a new device. */
const PLUG_MS = 10_000;

/** The properties that move touches, each with its value that does not, and with the options that set it. */
const properties: Record<string, { readonly neutral: string; readonly options: Record<string, string> }> = {
  'Evdev Axes Swap': { neutral: '0', options: { SwapAxes: 'off' } },
  'Evdev Axis Calibration': { neutral: '', options: { Calibration: 'off' } },
  'Evdev Axis Inversion': { neutral: '0 0', options: { InvertX: 'off', InvertY: 'off' } },
  [LIBINPUT_MATRIX]: {
    neutral: formatMatrix(IDENTITY) + LAST_ROW,
    options: { CalibrationMatrix: formatMatrix(IDENTITY) + LAST_ROW },
  },
};
const OPTIONS = [
  ...Object.values(properties).flatMap(({ options }) => Object.keys(options)),
  'TransformationMatrix',
];

interface X11Device {
  readonly id: string;
  readonly path: string | undefined;
  readonly properties: ReadonlyMap<string, string>;
}

/** Undefined if the server cannot be asked. */
function listX11Devices(session: DesktopSession): X11Device[] | undefined {
  const listing = session.ask('xinput', 'list', '--short');
  if (listing === undefined) return undefined;
  return [...listing.matchAll(/\tid=(\d+)\t\[slave\s+pointer/g)].map(([, id]) => {
    const lines = [...(session.ask('xinput', 'list-props', id!) ?? '').matchAll(/^\t(.*?) \(\d+\):\s(.*)/gm)];
    const found = new Map(lines.map(([, name, value]) => [name!, value!]));
    return { id: id!, path: found.get('Device Node')?.slice(1, -1), properties: found };
  });
}

export function awaitX11Device(context: Context, session: DesktopSession, node: string): Promise<boolean> {
  return until(context, PLUG_MS, () => listX11Devices(session)?.some(({ path }) => path === node) ?? true);
}

/** The files are read only to name a line. X11 ignores the case, spaces and underscores of an option's name. */
function findOptions(sysfs: Sysfs, names: readonly string[]): string[] {
  const pattern = new RegExp(`^Option"(${names.join('|')})"`, 'i');
  const files = [...listConfigs(sysfs, FOLDERS, '.conf'), '/etc/X11/xorg.conf'];
  return findLines(sysfs, files, (line) => pattern.test(line.replace(/[\s_]/g, '')));
}

/** The lines of start-up scripts that set a property of a device of this name. */
function findScripts(sysfs: Sysfs, { name }: Device, property: string): string[] {
  const homes = ['/root', ...sysfs.list('/home').map((user) => `/home/${user}`)];
  const configs = ['/etc/xdg', ...homes.map((home) => `${home}/.config`)];
  const folders = configs.flatMap((base) => [
    `${base}/autostart`,
    `${base}/openbox`,
    ...sysfs.list(`${base}/lxsession`).map((session) => `${base}/lxsession/${session}`),
  ]);
  const files = [
    ...homes.flatMap((home) =>
      ['.xinitrc', '.xprofile', '.xsession', '.xsessionrc', '.profile'].map((file) => `${home}/${file}`),
    ),
    ...[...folders, '/etc/X11/Xsession.d'].flatMap((folder) => listConfigs(sysfs, [folder])),
    '/etc/rc.local',
    DISPSETUP,
  ];
  return findLines(sysfs, files, (line) =>
    ['xinput', name.trim(), property].every((part) => line.includes(part)),
  );
}

/** For a server that cannot be asked: there may be a link, if any file has such an option. */
function findUnknownX11Link(sysfs: Sysfs, cause: string, hint: string): Link | undefined {
  const place = findOptions(sysfs, OPTIONS).at(-1);
  return place === undefined
    ? undefined
    : { place, effect: `may have X11 move touches, but ${cause}`, matrix: undefined, hint };
}

export function findStoppedX11Link(sysfs: Sysfs): Link | undefined {
  const hint = 'Run this while X11 runs; or, if X11 is not used here, remove that line.';
  return findUnknownX11Link(sysfs, 'X11 is not running to be asked', hint);
}

/** X11's evdev driver swaps, then scales, then inverts, which is the order of `properties`. */
function matrixOf(property: string, numbers: readonly number[], { axes = [] }: Device): Matrix | undefined {
  if (property.endsWith('Matrix')) return toMatrix(numbers);
  if (property.endsWith('Swap')) return numbers[0] ? turns['flipped-90'] : IDENTITY;
  if (property.endsWith('Inversion'))
    return compose(numbers[0] ? turns.flipped! : IDENTITY, numbers[1] ? turns['flipped-180']! : IDENTITY);
  if (numbers.length < 4) return IDENTITY;
  const [x, y] = [ABS_X, ABS_Y].map((code, index) => {
    const { min = Number.NaN, max = Number.NaN } = axes.find((axis) => axis.code === code) ?? {};
    const [from, to] = numbers.slice(2 * index) as [number, number];
    return [(max - min) / (to - from), (min - from) / (to - from)];
  });
  return toMatrix([x![0], 0, x![1], 0, ...y!]);
}

function x11Name(output: string): string {
  return output.replace('HDMI-A-', 'HDMI-');
}

function shellQuote(word: string): string {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}

/** xinput refuses a name that two devices have. */
function hasNamesake({ touchscreen, original }: Scene): boolean {
  return original?.name === touchscreen.name;
}

function editX11(
  scene: Scene,
  session: DesktopSession,
  layout: Layout,
  route: Route,
  output: string,
  overrides: boolean,
): Edit {
  const { sysfs, instance, touchscreen, original } = scene;
  const lines = scene.devices.map((device) =>
    device === touchscreen && hasNamesake(scene)
      ? `xinput list | grep -F -- ${shellQuote(device.name)} | grep -oP '\\tid=\\K\\d+(?=.*pointer)' | xargs -I ID xinput map-to-output ID ${output}`
      : `xinput map-to-output ${shellQuote(`pointer:${device.name}`)} ${output}`,
  );
  const sentence = 'run this in the session, and again after each turn of the output or restart of touchlay:';
  const mapping = layout.get(output)?.mapping;
  if (!mapping) {
    // The matrix depends on where the outputs will lie, so each session has to work it out.
    const script = lines.map((line) => `${line} || true`);
    const changes = session.isRunning
      ? []
      : changeOwnFile(sysfs, `/etc/X11/Xsession.d/90${OWN_PREFIX}${instance.replaceAll('.', '_')}`, script);
    return { sentence, lines, changes, activate: () => false };
  }

  const file = `${FOLDERS[0]}/${OWN_PREFIX}${instance}.conf`;
  const old = sysfs.text(file);
  const tag = `touchlay-${instance}`;
  const matrix = formatMatrix(mapping) + LAST_ROW;
  const neutral =
    (overrides && route.links.length > 0) || old?.includes('"SwapAxes"') ? Object.entries(properties) : [];
  const options = [
    ['TransformationMatrix', matrix],
    ...neutral.flatMap(([, { options }]) => Object.entries(options)),
  ];
  const body = [
    `Identifier "${tag} on ${output}"`,
    `MatchTag "${tag}"`,
    ...options.map(([name, value]) => `Option "${name}" "${value}"`),
  ];
  // A tag tells our devices from the kernel's of the same name.
  const rules = scene.devices.map((device) =>
    formatRule(device, 'ID_INPUT.tags', tag, device === touchscreen && !!original),
  );
  const changes = [
    ...changeOwnFile(sysfs, file, ['Section "InputClass"', ...body.map((line) => `\t${line}`), 'EndSection']),
    ...changeOwnFile(sysfs, rulesFile(scene, 'output'), rules),
  ];
  const isNeeded = old !== undefined || route.links.length > 0 || !isSameMatrix(mapping, IDENTITY);

  const activate = (): boolean => {
    const ours = (listX11Devices(session) ?? []).filter(
      ({ path }) => path && scene.devices.some((device) => device.path === path),
    );
    const set = (id: string, property: string, value: string): boolean =>
      session.ask('xinput', 'set-prop', id, property, ...value.split(' ').filter(Boolean)) !== undefined;
    for (const { id, properties: present } of ours)
      for (const [property, { neutral: value }] of neutral)
        if (present.has(property)) set(id, property, value || rangeOf(touchscreen));
    return ours.length > 0 && ours.every(({ id }) => set(id, TRANSFORMATION, matrix));
  };
  return { sentence, lines, changes: isNeeded ? changes : [], activate };
}

/** xinput cannot empty a property, but the device's own range is a calibration that does nothing. */
function rangeOf({ axes = [] }: Device): string {
  return axes.flatMap(({ code, min, max }) => (code === ABS_X || code === ABS_Y ? [min, max] : [])).join(' ');
}

export function readX11(scene: Scene, session: DesktopSession): Desktop {
  const { sysfs, touchscreen } = scene;
  const layout = parseXrandr(session.ask('xrandr', '--current') ?? '');
  const devices = listX11Devices(session);

  const linkOf = (device: Device, property: string, value: string): Link | undefined => {
    const numbers = value.startsWith('<') ? [] : value.split(',').map(Number);
    const matrix = matrixOf(property, numbers, device);
    const fromUdev = device.udevLink?.matrix;
    if (property === LIBINPUT_MATRIX && matrix && fromUdev && isSameMatrix(matrix, fromUdev))
      return device.udevLink;
    const script = findScripts(sysfs, device, property).at(-1);
    const names = Object.keys(properties[property]?.options ?? { TransformationMatrix: '' });
    const option = findOptions(sysfs, names).at(-1);
    const place = script ?? option ?? 'xinput';
    return {
      place,
      effect: `has X11 apply ${property} "${numbers.join(' ')}"`,
      matrix,
      hint:
        place === 'xinput'
          ? `Remove whatever sets its ${property} at the start of a session.`
          : `Remove the line at ${place}, and restart X11.`,
      // X11 applies scripts and xorg.conf after our section, which therefore cannot override them.
      overriddenBy: script || option?.startsWith('/etc/X11/xorg.conf:') ? undefined : 'desktop',
    };
  };

  const routeOf = (device: Device): Route => {
    const found = devices?.find(({ path }) => path && path === device.path)?.properties;
    if (!found) {
      const cause = devices ? 'X11 does not list the device' : 'X11 cannot be asked';
      const hint = 'Install xinput, and run this with sudo while X11 runs and the panel is connected.';
      const fromUdev = device.udevLink && { ...device.udevLink, matrix: undefined };
      return { links: linksOf(fromUdev, findUnknownX11Link(sysfs, cause, hint)) };
    }
    const transformation = toMatrix(found.get(TRANSFORMATION)?.split(',')) ?? IDENTITY;
    const [output] = outputsFor(layout, transformation);
    const links = [...Object.keys(properties), TRANSFORMATION].map((property) => {
      const value = found.get(property);
      const isSet = value !== undefined && !(property === TRANSFORMATION && output);
      const [link] = isSet ? linksOf(linkOf(device, property, value)) : [];
      if (link || device !== touchscreen || hasNamesake(scene)) return link;
      // What a script has set is lost with the device, and comes back at the next login.
      const place = findScripts(sysfs, device, property).at(-1);
      if (!place) return undefined;
      const hint = `Remove the line at ${place}.`;
      return { place, effect: `sets its ${property} at each login`, matrix: undefined, hint };
    });
    return { links: linksOf(...links), output };
  };

  const remarks = [];
  if (!devices && session.isRunning)
    remarks.push('That is a guess, since xinput is not installed, or could not connect.');
  if (
    hasNamesake(scene) &&
    findLines(sysfs, [DISPSETUP], (line) => line.includes(touchscreen.name)).length > 0
  ) {
    remarks.push(
      `${DISPSETUP} maps it by a name that two devices have now, which xinput refuses. For Screen Configuration ` +
        'to map it, give it a name of its own, as with "sudo touchlay setup --name Panel".',
    );
  }
  return {
    name: 'X11',
    outputs: outputsOf(layout, scene.outputs.map(x11Name)),
    layout,
    remarks,
    routeOf,
    edit(output, overrides) {
      const name = session.isRunning ? output : x11Name(output);
      return editX11(scene, session, layout, routeOf(touchscreen), name, overrides);
    },
  };
}
