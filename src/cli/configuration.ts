// From the arguments that name a panel to its settings and its overlay.
import { dirname } from 'node:path';
import {
  describeDiagnostic,
  findOverlay,
  inspectOverlay,
  type OverlayReport,
  requirePanel,
} from '../config/overlay.js';
import { MAX_SETTINGS_BYTES, parseAssignment, parseSettings, type Settings } from '../config/settings.js';
import { decodeText } from '../devicetree/index.js';
import { TouchlayError } from '../errors.js';
import { readFile } from '../files.js';
import type { Panel } from '../panel/panel.js';
import type { Logger } from '../world/index.js';

export interface PanelFlags extends Pick<Settings, 'bus' | 'i2cBackend' | 'gpioBackend' | 'logLevel'> {
  readonly settings?: string;
}

/** Runs a step whose failure is a fault of the settings, which no restart will mend. */
function fromSettings<Result>(prefix: string, step: () => Result): Result {
  try {
    return step();
  } catch (error) {
    if (!(error instanceof TouchlayError)) throw error;
    throw new TouchlayError('bad-settings', prefix + error.message, error.hint);
  }
}

/** Merges the command line with the settings file, if there is one. The command line wins. */
export function resolveSettings(
  overlay: string | undefined,
  parameters: readonly string[],
  flags: PanelFlags,
): Settings {
  const { settings: file, ...overrides } = flags;
  if (file === undefined) {
    if (overlay === undefined) {
      throw new TouchlayError(
        'usage',
        'no overlay is named',
        'Name one, such as ft5406, or give --settings FILE.',
      );
    }
    const assignments = parameters.map((text) => parseAssignment(text));
    return { ...overrides, overlay, overlayOrigin: 'the command line', parameters: assignments };
  }

  if (overlay !== undefined && !overlay.includes('=')) {
    throw new TouchlayError('usage', `both ${overlay} and ${file} name an overlay`, 'Give only one of them.');
  }
  const settings = fromSettings('', () =>
    parseSettings(decodeText(readFile(file, MAX_SETTINGS_BYTES)), file),
  );
  const more = overlay === undefined ? [] : [overlay, ...parameters].map((text) => parseAssignment(text));
  return {
    ...settings,
    ...overrides,
    overlay: fromSettings(`${settings.overlayOrigin}: `, () => findOverlay(settings.overlay, dirname(file))),
    parameters: [...settings.parameters, ...more],
  };
}

export function inspectConfigured({ overlay, parameters, bus }: Settings): OverlayReport {
  return inspectOverlay(overlay, parameters, { bus });
}

/** The report's panel, after logging its warnings. */
export function acceptPanel(report: OverlayReport, log: Logger): Panel {
  const panel = requirePanel(report);
  for (const diagnostic of report.diagnostics) {
    log.warn({ code: 'overlay', hint: diagnostic.hint }, describeDiagnostic(diagnostic));
  }
  return panel;
}
