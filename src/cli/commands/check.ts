import type { Command } from 'commander';
import { describeDiagnostic, type Finding } from '../../config/overlay.js';
import { DEFAULT_SETTINGS } from '../../config/settings.js';
import { decodeText } from '../../devicetree/index.js';
import { ExitStatus, TouchlayError } from '../../errors.js';
import { readFile } from '../../files.js';
import { Sysfs } from '../../linux/system/sysfs.js';
import { describeParameters } from '../../panel/options.js';
import { type CheckResult, checkOverlay, describeLoad, type PanelCheck } from '../../setup/check/check.js';
import { readConfigFile } from '../../setup/check/config-txt.js';
import type { KernelVerdict } from '../../setup/check/kernels.js';
import { describePanel } from '../../setup/describe.js';
import { drawLayout } from '../../setup/layout-drawing.js';
import { type PanelFlags, resolveSettings } from '../configuration.js';
import { addPanelArguments, addParameterHelp } from '../options.js';
import { colours, formatRows, plural, print, printable, printJson } from '../terminal/output.js';

interface CheckFlags extends PanelFlags {
  readonly config?: string;
  readonly json?: boolean;
}

const severityColours = { error: colours.red, warning: colours.yellow, note: colours.blue };

/** This machine's board, if the file is its own config.txt and not that of a card for another. */
function boardModel(config: string): string | undefined {
  const sysfs = new Sysfs();
  return sysfs.resolve(config)?.startsWith('/boot/') ? sysfs.text('/proc/device-tree/model') : undefined;
}

function check(overlay: string | undefined, parameters: string[], flags: CheckFlags): CheckResult {
  const { config } = flags;
  try {
    const settings = resolveSettings(overlay, parameters, flags);
    const { file } = settings;
    return checkOverlay(settings, {
      ...(file !== undefined && { settings: { name: file, text: decodeText(readFile(file)) } }),
      ...(config !== undefined && { configTxt: readConfigFile(config), model: boardModel(config) }),
    });
  } catch (error) {
    if (!flags.json || !(error instanceof TouchlayError) || error.exitStatus !== ExitStatus.configuration)
      throw error;
    const findings = [{ severity: 'error', message: error.message, hint: error.hint } as const];
    const none = { parameters: [], ownParameters: [], configLines: [], configNotes: [], loads: [] };
    return { ok: false, file: flags.settings ?? overlay ?? DEFAULT_SETTINGS, ...none, findings };
  }
}

function section(heading: string, lines: readonly string[]): string[] {
  return lines.length > 0 ? [colours.bold(printable(heading)), ...lines, ''] : [];
}

function indent(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${printable(line)}`);
}

function formatFinding(finding: Finding): string[] {
  const { severity, hint } = finding;
  const text = printable(describeDiagnostic({ ...finding, severity: 'warning' }));
  return [`${severityColours[severity](severity)}: ${text}`, ...(hint ? [`  ${printable(hint)}`] : [])];
}

function formatVerdict(kernel: string, { accepted, module, polls, obstacles }: KernelVerdict): string {
  if (!accepted) return `${kernel}: no. ${obstacles.join(' ')}`;
  return `${kernel}: yes. ${module} would bind to it${polls ? ', and polls it every 17 ms' : ''}.`;
}

function formatKernels({ raspberryPi, mainline, configLines, configNotes }: PanelCheck): string[] {
  if (!raspberryPi || !mainline) return [];
  const lines = [
    formatVerdict("Raspberry Pi's kernel", raspberryPi),
    formatVerdict('Mainline 6.12', mainline),
  ];
  const { ignored } = [raspberryPi, mainline].find(({ accepted }) => accepted) ?? {};
  if (ignored) {
    if (raspberryPi.accepted && raspberryPi.prefixesName)
      lines.push("Raspberry Pi's driver puts the bus and address before the device's name.");
    if (ignored.length > 0) lines.push(`It would ignore ${ignored.join(', ')}.`);
    if (configLines.length > 0) lines.push('In config.txt:', ...configLines.map((line) => `  ${line}`));
    lines.push(...configNotes);
  }
  return section("The kernel's own driver", indent(lines));
}

function formatPanel(heading: string, { panel }: PanelCheck): string[] {
  if (!panel) return [];
  return [
    ...section(heading, formatRows(describePanel(panel))),
    ...section('Frame', indent(drawLayout(panel))),
  ];
}

function printResult(result: CheckResult): void {
  const { file, loads, parameters, ownParameters, findings } = result;
  const shown = loads.length > 1 || loads[0]?.filters.length ? loads : undefined;
  const panels = shown?.flatMap((load) => [
    ...formatPanel(`${file}, from ${describeLoad(load)}`, load),
    ...formatKernels(load),
  ]);
  print(
    ...(panels ?? formatPanel(file, result)),
    ...section('Parameters', formatRows(parameters.map(({ usage, description }) => [usage, description]))),
    ...section(
      "touchlay's own parameters, for the daemon alone",
      formatRows(describeParameters(ownParameters)),
    ),
    ...(panels ? [] : formatKernels(result)),
    ...findings.flatMap(formatFinding),
  );

  const counts = (['error', 'warning'] as const).flatMap((severity) => {
    const count = findings.filter((finding) => finding.severity === severity).length;
    return count > 0 ? plural(count, severity) : [];
  });
  print(counts.length > 0 ? `${counts.join(', ')}.` : colours.green('No problems found.'));
}

function findingAsJson({ severity, message, hint, location }: Finding): object {
  const place = location && { file: location.file, line: location.line, column: location.column };
  return { severity, message, hint, location: place };
}

export function define(command: Command): void {
  addParameterHelp(addPanelArguments(command))
    .option('--config <file>', "also take and check the overlay's lines in a config.txt")
    .option('--json', 'print the result as JSON')
    .addHelpText(
      'after',
      `
The exit status is 78 if the daemon would refuse the overlay, and 0 if there are only warnings.

Examples:
  touchlay check ft5406 sizex=1024 sizey=600 swapxy
  touchlay check panel.dts --config /boot/firmware/config.txt`,
    )
    .action((overlay: string | undefined, parameters: string[], flags: CheckFlags) => {
      const result = check(overlay, parameters, flags);
      if (flags.json) printJson({ ...result, findings: result.findings.map(findingAsJson) });
      else printResult(result);
      if (!result.ok) process.exitCode = ExitStatus.configuration;
    });
}
