import { inspectOverlay } from '../../config/overlay.js';
import { formatAssignment, type Settings } from '../../config/settings.js';
import type { Panel } from '../../panel/panel.js';
import {
  checkLineLength,
  checkSettingsLines,
  formatConfigLines,
  overlayName,
  readConfigTxt,
} from './config-txt.js';
import type { Finding } from './finding.js';
import { judgeMainline, type MainlineVerdict } from './mainline.js';
import {
  findBrokenParameters,
  findIdleAssignments,
  type ParameterSummary,
  summarizeParameters,
} from './parameters.js';

export interface TextFile {
  readonly name: string;
  readonly text: string;
}

export interface CheckResult {
  readonly file: string;
  /** This and `mainline` are absent if the overlay has an error. */
  readonly panel?: Panel;
  readonly mainline?: MainlineVerdict;
  readonly parameters: readonly ParameterSummary[];
  /** The lines of config.txt that would load it with these parameters. */
  readonly configLines: readonly string[];
  readonly findings: readonly Finding[];
}

/** Throws if there is no tree to check, or a parameter is refused. */
export function checkOverlay(
  { overlay, parameters: stated, bus }: Settings,
  files: { readonly settings?: TextFile; readonly configTxt?: TextFile } = {},
): CheckResult {
  const { settings, configTxt } = files;
  const plain = inspectOverlay(overlay, [], { bus });
  const name = overlayName(plain.file);
  const parameters = summarizeParameters(plain.tree);
  const offered = parameters.map((parameter) => parameter.name);
  const config = configTxt && readConfigTxt(configTxt.text, configTxt.name, name, offered);
  const given = [...(config?.parameters ?? []), ...stated];
  const report = given.length > 0 ? inspectOverlay(overlay, given, { bus }) : plain;
  const { file, panel, node } = report;

  const asOneLine = [`dtoverlay=${name}`, ...stated.map(formatAssignment)].join(',');
  const findings = [
    ...report.diagnostics,
    ...findBrokenParameters(report),
    ...(config?.findings ?? []),
    ...(settings
      ? checkSettingsLines(settings.text, settings.name)
      : checkLineLength(asOneLine, 'a dtoverlay= line with these parameters')),
    ...findIdleAssignments(report, given),
  ];
  const mainline = panel && !panel.evdev ? judgeMainline(node!, panel) : undefined;
  return { file, panel, mainline, parameters, configLines: formatConfigLines(name, given), findings };
}
