// The service's settings file, in the syntax of the Raspberry Pi's config.txt.

import { nearestName } from '../devicetree/index.js';
import { TouchlayError } from '../errors.js';
import type { BusLocation } from '../world/index.js';

export const SETTINGS_FOLDER = '/etc/touchlay';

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
}

export interface Settings {
  readonly overlay: string;
  /** The place of the `dtoverlay` line. */
  readonly overlayOrigin: string;
  readonly parameters: readonly Assignment[];
  readonly bus?: BusLocation;
  readonly i2cBackend?: (typeof i2cBackends)[number];
  readonly gpioBackend?: (typeof gpioBackends)[number];
  readonly logLevel?: LogLevel;
}

/** Real files have a few lines. Each parameter is a pass over the overlay. */
export const MAX_SETTINGS_BYTES = 256 << 10;
const MAX_PARAMETERS = 500;

const keys = ['dtoverlay', 'dtparam', 'bus', 'i2c_backend', 'gpio_backend', 'log_level'];

export function parseAssignment(text: string, origin?: string): Assignment {
  const [name = '', ...value] = text.split('=');
  return { name: name.trim(), value: value.length > 0 ? value.join('=').trim() : undefined, origin };
}

export function formatAssignment({ name, value }: Assignment): string {
  return value === undefined ? name : `${name}=${value}`;
}

/** As an item of a `dtoverlay` or `dtparam` line, where a comma would end it and a # begin a comment. */
export function formatItem(assignment: Assignment): string {
  return formatAssignment(assignment).replace(
    /[,#\n\r]/g,
    (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

/** A # after a space begins a comment, but for one such as in `device-name=Till #2`, which is text. */
export function withoutComment(line: string): string {
  if (line.trimStart().startsWith('#')) return '';
  const items = line.split(',');
  for (const [index, item] of items.entries()) {
    const isName = /(^|[=:])\s*(device-name|source|backlight)\s*=/.test(item);
    const at = item.search(isName ? /\s#\s/ : /\s#(?!\d+\s*$)/);
    if (at >= 0) return [...items.slice(0, index), item.slice(0, at)].join(',').trim();
  }
  return line.trim();
}

/** The items of `a=1,b`. */
export function parseAssignments(list: string, origin?: string): Assignment[] {
  return list.split(',').flatMap((item) => (item.trim() ? parseAssignment(item, origin) : []));
}

/** The value of a `dtoverlay` line. */
export function parseOverlayLine(
  value: string,
  origin?: string,
): { overlay: string; parameters: Assignment[] } {
  const [, overlay = '', list = ''] = /^([^,:]*)[,:]?(.*)$/s.exec(value)!;
  return { overlay: overlay.trim(), parameters: parseAssignments(list, origin) };
}

export const BUS_HINT = 'Give usb, a number, or a path such as /dev/i2c-1.';

export function anyUsbAdapter(): BusLocation {
  return { kind: 'usb', ids: [], ports: [] };
}

export function parseBus(text: string): BusLocation | undefined {
  if (text.toLowerCase() === 'usb') return anyUsbAdapter();
  if (/^\d{1,6}$/.test(text)) return { kind: 'number', number: Number(text) };
  return text.includes('/') ? { kind: 'path', path: text } : undefined;
}

/** What `parseBus` reads. */
export function formatBus(bus: BusLocation): string {
  if (bus.kind === 'number') return String(bus.number);
  return bus.kind === 'path' ? bus.path : 'usb';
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
      const nearest = nearestName(key, keys);
      const hint = nearest ? `Did you mean ${nearest}?` : `The settings are: ${keys.join(', ')}.`;
      fail(`unknown setting ${JSON.stringify(name.slice(0, 40))}`, hint);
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
    else if (key === 'i2c_backend') settings.i2cBackend = choose(i2cBackends);
    else if (key === 'gpio_backend') settings.gpioBackend = choose(gpioBackends);
    else settings.logLevel = choose(logLevels);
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
