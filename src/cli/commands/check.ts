import type { Command } from 'commander';
import { describeDiagnostic } from '../../config/overlay.js';
import { decodeText } from '../../devicetree/index.js';
import { ExitStatus, TouchlayError } from '../../errors.js';
import { readFile } from '../../files.js';
import { type CheckResult, checkOverlay, type TextFile } from '../../setup/check/check.js';
import type { Finding } from '../../setup/check/finding.js';
import { describePanel } from '../../setup/describe.js';
import { type PanelFlags, resolveSettings } from '../configuration.js';
import { addPanelArguments } from '../options.js';
import { colours, formatRows, plural, print, printable, printJson } from '../terminal/output.js';

interface CheckFlags extends PanelFlags {
  readonly config?: string;
  readonly json?: boolean;
}

const severityColours = { error: colours.red, warning: colours.yellow, note: colours.blue };

function textFile(name: string | undefined): TextFile | undefined {
  return name === undefined ? undefined : { name, text: decodeText(readFile(name)) };
}

function check(overlay: string | undefined, parameters: string[], flags: CheckFlags): CheckResult {
  try {
    const settings = resolveSettings(overlay, parameters, flags);
    return checkOverlay(settings, { settings: textFile(flags.settings), configTxt: textFile(flags.config) });
  } catch (error) {
    if (!flags.json || !(error instanceof TouchlayError) || error.exitStatus !== ExitStatus.configuration)
      throw error;
    const findings = [{ severity: 'error', message: error.message, hint: error.hint } as const];
    return { file: flags.settings ?? overlay!, parameters: [], configLines: [], findings };
  }
}

function formatFinding(finding: Finding): string[] {
  const { severity, hint } = finding;
  const text = printable(describeDiagnostic({ ...finding, severity: 'warning' }));
  return [`${severityColours[severity](severity)}: ${text}`, ...(hint ? [`  ${printable(hint)}`] : [])];
}

function formatMainline({ panel, mainline, configLines }: CheckResult): string[] {
  if (!mainline) return [];
  const { accepted, module, obstacles, ignored } = mainline;
  const proviso = panel?.bus.kind === 'usb' ? ', with the adapter on that very port' : '';
  const lines = accepted
    ? [`Yes: ${module} would bind to it${proviso}. In config.txt:`, ...configLines.map((line) => `  ${line}`)]
    : obstacles.map((obstacle) => `No: ${obstacle}`);
  if (accepted && ignored.length > 0) lines.push(`It would ignore ${ignored.join(', ')}.`);
  return [colours.bold('Mainline driver'), ...lines.map((line) => `  ${printable(line)}`), ''];
}

function printResult(result: CheckResult): void {
  const { file, panel, parameters, findings } = result;
  if (panel) print(colours.bold(printable(file)), ...formatRows(describePanel(panel)), '');
  if (parameters.length > 0) {
    const rows = parameters.map(({ usage, targets }) => [usage, targets.join(', ')] as const);
    print(colours.bold('Parameters'), ...formatRows(rows), '');
  }
  print(...formatMainline(result), ...findings.flatMap(formatFinding));

  const counts = (['error', 'warning'] as const).flatMap((severity) => {
    const count = findings.filter((finding) => finding.severity === severity).length;
    return count > 0 ? plural(count, severity) : [];
  });
  print(counts.length > 0 ? `${counts.join(', ')}.` : colours.green('No problems found.'));
}

function toJson({ findings, ...result }: CheckResult): object {
  return {
    ok: result.panel !== undefined,
    ...result,
    findings: findings.map(({ severity, message, hint, location }) => ({
      severity,
      message,
      hint,
      location: location && { file: location.file, line: location.line, column: location.column },
    })),
  };
}

export function define(command: Command): void {
  addPanelArguments(command)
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
      if (flags.json) printJson(toJson(result));
      else printResult(result);
      if (!result.panel) process.exitCode = ExitStatus.configuration;
    });
}
