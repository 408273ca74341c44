// From the arguments that name a panel to its settings and its overlay.
import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import {
  bundledOverlays,
  describeDiagnostic,
  findOverlay,
  inspectOverlay,
  isOverlay,
  type OverlayReport,
  requirePanel,
} from '../config/overlay.js';
import {
  DEFAULT_SETTINGS,
  isAsInstalled,
  MAX_SETTINGS_BYTES,
  NO_PANEL,
  parseAssignment,
  parseSettings,
  type Settings,
  warnIfAsInstalled,
} from '../config/settings.js';
import { decodeText } from '../devicetree/index.js';
import { TouchlayError } from '../errors.js';
import { readFile } from '../files.js';
import { findOption } from '../panel/options.js';
import { type Panel, withGuessedInterrupt } from '../panel/panel.js';
import type { Logger } from '../world/index.js';

export interface PanelFlags extends Pick<Settings, 'bus' | 'i2cBackend' | 'gpioBackend' | 'logLevel'> {
  readonly settings?: string;
}

/** Runs a step whose failure is a fault of the settings, which no restart will fix. */
function fromSettings<Result>(prefix: string, step: () => Result): Result {
  try {
    return step();
  } catch (error) {
    if (!(error instanceof TouchlayError)) throw error;
    throw new TouchlayError('bad-settings', prefix + error.message, error.hint);
  }
}

/**
 * Whether a word that stands where an optional file may is the first parameter instead. Where the command
 * `hasEnough` without that file, any plain name is; elsewhere a misspelt file must not pass for a flag.
 */
export function isParameter(word: string, namesFile: boolean, hasEnough: boolean): boolean {
  if (namesFile) return false;
  return (
    /^\s*[\w-]+\s*=/.test(word) || (hasEnough ? /^\w[\w-]*$/.test(word) : findOption(word) !== undefined)
  );
}

function readSettings(file: string): Settings {
  const settings = fromSettings('', () =>
    parseSettings(decodeText(readFile(file, MAX_SETTINGS_BYTES)), file),
  );
  const overlay = fromSettings(`${settings.overlayOrigin}: `, () =>
    findOverlay(settings.overlay, dirname(file)),
  );
  return { ...settings, overlay, file };
}

function readDefaultSettings(file: string): Settings {
  const settings = existsSync(file) ? readSettings(file) : undefined;
  if (settings && !isAsInstalled(settings)) return settings;
  const hint = `${NO_PANEL.hint} Or name an overlay, such as ft5406, or give --settings FILE.`;
  throw new TouchlayError('usage', `no overlay is named, and ${NO_PANEL.message}`, hint);
}

/** Merges the command line with the settings file, which is the default one if no overlay is named. */
export function resolveSettings(
  first: string | undefined,
  rest: readonly string[],
  flags: PanelFlags,
  defaultFile = DEFAULT_SETTINGS,
): Settings {
  const { settings: file, ...overrides } = flags;
  // Beside a settings file, i2c1 is a parameter, though the firmware has an overlay of that name.
  const isKnown = (name: string): boolean => (file ? bundledOverlays().includes(name) : isOverlay(name));
  const overlay = first === undefined || isParameter(first, isKnown(first), !!file) ? undefined : first;
  const stated = (first === overlay ? rest : [first!, ...rest]).map((text) => parseAssignment(text));
  if (overlay !== undefined) {
    if (file === undefined)
      return { ...overrides, overlay, overlayOrigin: 'the command line', parameters: stated };
    throw new TouchlayError('usage', `both ${overlay} and ${file} name an overlay`, 'Give only one of them.');
  }
  const settings = file === undefined ? readDefaultSettings(defaultFile) : readSettings(file);
  return { ...settings, ...overrides, parameters: [...settings.parameters, ...stated] };
}

export function inspectConfigured(settings: Settings): OverlayReport {
  const report = inspectOverlay(settings.overlay, settings.parameters, { bus: settings.bus });
  const panel = report.panel && isAsInstalled(settings) ? withGuessedInterrupt(report.panel) : report.panel;
  return { ...report, panel, diagnostics: [...warnIfAsInstalled(settings), ...report.diagnostics] };
}

/** The report's panel, after logging its warnings. */
export function acceptPanel(report: OverlayReport, log: Logger): Panel {
  const panel = requirePanel(report);
  for (const diagnostic of report.diagnostics) {
    log.warn({ code: 'overlay', hint: diagnostic.hint }, describeDiagnostic(diagnostic));
  }
  return panel;
}
