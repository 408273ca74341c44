// The service's settings file, in the syntax of the Raspberry Pi's config.txt.

import { type Diagnostic, nearestName } from '../devicetree/index.js';
import { TouchlayError } from '../errors.js';
import { findPackageFile } from '../package-files.js';
import { options } from '../panel/options.js';
import type { BusLocation } from '../world/index.js';

export const SETTINGS_FOLDER = '/etc/touchlay';
export const DEFAULT_SETTINGS = `${SETTINGS_FOLDER}/default.conf`;
export const NO_PANEL = { message: 'no panel has been set up', hint: 'Run "sudo touchlay setup".' };

export const i2cBackends = ['koffi', 'i2c-bus'] as const;
export const gpioBackends = ['koffi', 'onoff'] as const;
export const logLevels = ['error', 'warn', 'info', 'debug'] as const;

export type LogLevel = (typeof logLevels)[number];

/** One `name=value` for an overlay. A name alone means true. */
export interface Assignment {
  readonly name: string;
  readonly value?: string;
  /** Where it was written, such as `default.conf:7`. */
  readonly origin?: string;
  /** It is from config.txt, where the firmware knows no quotes and no units. */
  readonly isLiteral?: boolean;
}

export interface Settings {
  /** The settings file that they were read from, if any. */
  readonly file?: string;
  readonly overlay: string;
  /** The place of the `dtoverlay` line. */
  readonly overlayOrigin: string;
  readonly parameters: readonly Assignment[];
  readonly bus?: BusLocation;
  /** The display that the panel is on. Only the set-up commands read it. */
  readonly output?: string;
  readonly i2cBackend?: (typeof i2cBackends)[number];
  readonly gpioBackend?: (typeof gpioBackends)[number];
  readonly logLevel?: LogLevel;
}

/** Real files have a few lines. Each parameter is a pass over the overlay. */
export const MAX_SETTINGS_BYTES = 256 << 10;
const MAX_PARAMETERS = 500;

const keys = ['dtoverlay', 'dtparam', 'bus', 'output', 'i2c_backend', 'gpio_backend', 'log_level'];
/** For hints: those that most bundled overlays define, and touchlay's own. */
const parameterNames = [
  'interrupt',
  'reset',
  'chip',
  'i2c1',
  ...options.flatMap(({ parameter }) => parameter ?? []),
];
/** Flags such as direct are left out, since a device's name may hold that word. */
const flagNames = ['invx', 'invy', 'swapxy', 'i2c1', 'whole-frames'];

const QUOTED = /"(?:\\.|[^"\\])*"|'[^']*'|[“„][^“”„]*[”“]|‘[^‘’]*’/.source;
const WHOLLY_QUOTED = new RegExp(`^(?:${QUOTED})$`);
const QUOTED_VALUE = new RegExp(`((?:^|[=,:])\\s*)(${QUOTED})(?=\\s*(?:,|$)|\\s+#)`, 'g');

/** Quotes count only around a whole value, so that those of `7" panel` stay. */
function unquote(text: string): string {
  const trimmed = text.trim();
  return WHOLLY_QUOTED.test(trimmed) ? trimmed.slice(1, -1) : trimmed;
}

/** The text with each quoted value blanked out, so that its commas and # are not found. */
function blankQuoted(text: string): string {
  return text.replace(QUOTED_VALUE, (_, before: string, value: string) => before + '\0'.repeat(value.length));
}

/** Splits at the commas that are not in quotes. */
export function splitItems(list: string): string[] {
  let end = -1;
  return blankQuoted(list)
    .split(',')
    .map(({ length }) => {
      end += length + 1;
      return list.slice(end - length, end);
    });
}

export function parseAssignment(text: string, origin?: string, isLiteral = false): Assignment {
  const clean = isLiteral ? (part: string): string => part.trim() : unquote;
  const [name = '', ...parts] = clean(text).split('=');
  const value = parts.length > 0 ? clean(parts.join('=')) : undefined;
  return { name: name.trim(), value, origin, ...(isLiteral && { isLiteral }) };
}

export function formatAssignment({ name, value }: Assignment): string {
  return value === undefined ? name : `${name}=${value}`;
}

/** As an item of a `dtoverlay` or `dtparam` line, where a comma, a # or a quote would mean more. */
export function formatItem(assignment: Assignment): string {
  return formatAssignment(assignment).replace(/[,#\n\r]|(?<=[=:]\s*)["'“„‘]|(?<==) | $/g, (character) =>
    Buffer.from(character).toString('hex').replace(/../g, '\\x$&'),
  );
}

/** A # after a space begins a comment, but for one such as in `device-name=Till #2`, which is text. */
export function withoutComment(line: string): string {
  if (line.trimStart().startsWith('#')) return '';
  const items = splitItems(line);
  for (const [index, item] of items.map(blankQuoted).entries()) {
    const isName = /(^|[=:])\s*(device-name|source|backlight)\s*=/.test(item) && !item.includes('\0');
    const at = item.search(isName ? /\s#\s/ : /\s#(?!\d+\s*$)/);
    if (at >= 0) return [...items.slice(0, index), items[index]!.slice(0, at)].join(',').trim();
  }
  return line.trim();
}

/** The items of `a=1,b`. */
export function parseAssignments(list: string, origin?: string, isLiteral = false): Assignment[] {
  const items = isLiteral ? list.split(',') : splitItems(list);
  return items.flatMap((item) => (item.trim() ? parseAssignment(item, origin, isLiteral) : []));
}

/** The value of a `dtoverlay` line. */
export function parseOverlayLine(
  value: string,
  origin?: string,
  isLiteral = false,
): { overlay: string; parameters: Assignment[] } {
  const [, overlay = '', list = ''] = /^([^,:]*)[,:]?(.*)$/s.exec(value)!;
  return {
    overlay: isLiteral ? overlay.trim() : unquote(overlay),
    parameters: parseAssignments(list, origin, isLiteral),
  };
}

export const OUTPUT_HINT = 'Name it as the desktop does, such as DSI-1 or HDMI-A-1.';
export const BUS_HINT = 'Give usb, usb:PORT, a number, or a path such as /dev/i2c-1.';

export function anyUsbAdapter(): BusLocation {
  return { kind: 'usb', ids: [], ports: [] };
}

/** `port` is as the kernel names it, such as 1-1.3, or without the controller's number. */
export function onUsbPort(port: string): BusLocation | undefined {
  return /^(\d+-)?\d+(\.\d+)*$/.test(port) ? { kind: 'usb', ids: [], ports: [], onlyPort: port } : undefined;
}

export function isOutputName(text: string): boolean {
  return /^\w[\w.-]*$/.test(text);
}

export function parseBus(text: string): BusLocation | undefined {
  if (text.toLowerCase() === 'usb') return anyUsbAdapter();
  const port = /^usb:(.*)/i.exec(text)?.[1];
  if (port !== undefined) return onUsbPort(port);
  if (/^\d{1,6}$/.test(text)) return { kind: 'number', number: Number(text) };
  return text.includes('/') ? { kind: 'path', path: text } : undefined;
}

/** What `parseBus` reads. */
export function formatBus(bus: BusLocation): string {
  if (bus.kind === 'number') return String(bus.number);
  if (bus.kind === 'usb' && bus.onlyPort) return `usb:${bus.onlyPort}`;
  return bus.kind === 'path' ? bus.path : 'usb';
}

export const COMMA_HINT =
  'In a settings file, commas part the parameters, as in dtparam=settle=20,bridge=30.';

/** A parameter that follows a space, as it would on a command line. */
export function findRunOn(text: string): string | undefined {
  return text
    .split(/\s+/)
    .slice(1)
    .find((word) =>
      word.includes('=') ? parameterNames.includes(word.split('=')[0]!) : flagNames.includes(word),
    );
}

function hintFor(key: string, line: string): string {
  const word = key.split(/[\s,:]/)[0]!;
  const nearest = nearestName(word, [...keys, ...parameterNames]);
  if (nearest === undefined) return `The settings are: ${keys.join(', ')}. A parameter goes after dtparam=.`;
  if (keys.includes(nearest)) return `Did you mean ${nearest}?`;
  const rest = line.slice(word.length, 100).replace(/^\s*[=:]\s*|^\s+/, '=');
  return `${nearest} is a parameter: write dtparam=${nearest}${rest} below the dtoverlay line.`;
}

export function parseSettings(text: string, fileName = 'settings'): Settings {
  const settings: { -readonly [Key in keyof Settings]?: Settings[Key] } = {};
  let parameters: Assignment[] = [];

  for (const [index, raw] of text.split(/\r\n?|\n/).entries()) {
    const origin = `${fileName}:${index + 1}`;
    const fail = (cause: string, hint: string): never => {
      throw new TouchlayError('bad-settings', `${origin}: ${cause}`, hint);
    };
    const line = withoutComment(raw);
    if (line === '' || line.toLowerCase() === '[all]') continue;
    if (line.startsWith('['))
      fail(`the filter ${line} is not supported`, 'Give each panel a settings file of its own.');

    const { name, value = '' } = parseAssignment(line);
    const key = name.toLowerCase();
    if (!keys.includes(key)) {
      fail(`unknown setting ${JSON.stringify(name.slice(0, 40))}`, hintFor(key, line));
    }
    if (value === '') fail(`${key} has no value`, `Write ${key}=VALUE, or remove the line.`);
    const choose = <Choice extends string>(choices: readonly Choice[]): Choice =>
      choices.find((choice) => choice === value.toLowerCase()) ??
      fail(`${key} cannot be "${value}"`, `Choose one of: ${choices.join(', ')}.`);

    if (key === 'dtoverlay') {
      if (settings.overlay)
        fail('this is a second dtoverlay line', 'Give each panel a settings file of its own.');
      const chosen = parseOverlayLine(value, origin);
      settings.overlay =
        chosen.overlay || fail('dtoverlay names no overlay', 'Write dtoverlay=NAME,PARAMETER=VALUE.');
      settings.overlayOrigin = origin;
      parameters = chosen.parameters;
    } else if (key === 'dtparam') {
      if (!settings.overlay)
        fail('dtparam comes before any dtoverlay', 'Move it below the overlay that it is for.');
      parameters = parameters.concat(parseAssignments(value, origin));
    } else if (key === 'bus') settings.bus = parseBus(value) ?? fail(`"${value}" is not a bus`, BUS_HINT);
    else if (key === 'output')
      settings.output = isOutputName(value) ? value : fail(`"${value}" is not an output`, OUTPUT_HINT);
    else if (key === 'i2c_backend') settings.i2cBackend = choose(i2cBackends);
    else if (key === 'gpio_backend') settings.gpioBackend = choose(gpioBackends);
    else settings.logLevel = choose(logLevels);
    // A value may hold spaces, and so may a file's name.
    const names = parameters
      .filter((one) => one.origin === origin)
      .map(({ name, value }) => (value === undefined ? name : `${name}=`));
    if (key === 'dtoverlay' && !/\.dt\w+$/i.test(settings.overlay!)) names.unshift(settings.overlay!);
    const runOn = names.map(findRunOn).find(Boolean);
    if (runOn) fail(`a space stands before ${runOn.split('=')[0]}`, COMMA_HINT);
    if (parameters.length > MAX_PARAMETERS)
      fail(
        `there are more than ${MAX_PARAMETERS} parameters`,
        'Only the last of each name counts; remove the others.',
      );
  }

  const { overlay, overlayOrigin } = settings;
  if (!overlay || !overlayOrigin) {
    throw new TouchlayError(
      'bad-settings',
      `${fileName} names no overlay`,
      'Add a line such as dtoverlay=ft5406,interrupt=27.',
    );
  }
  return { ...settings, overlay, overlayOrigin, parameters };
}

/** Whether a file still has what an installation brings: a sample that fits only the reference panel. */
export function isAsInstalled({ overlay, parameters, bus }: Settings): boolean {
  const isSample = ['tiny-usb-touch', findPackageFile('overlays/tiny-usb-touch.dts')].includes(overlay);
  return (
    isSample && !bus && !!parameters[0]?.origin && parameters.map(formatAssignment).join() === 'interrupt=27'
  );
}

export function warnIfAsInstalled(settings: Settings): Diagnostic[] {
  return isAsInstalled(settings) ? [{ severity: 'warning', ...NO_PANEL }] : [];
}
