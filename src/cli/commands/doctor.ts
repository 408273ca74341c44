import type { Command } from 'commander';
import type { OverlayReport } from '../../config/overlay.js';
import type { Settings } from '../../config/settings.js';
import { ExitStatus } from '../../errors.js';
import { writeStderr } from '../../files.js';
import { diagnose, type StepResult } from '../../setup/doctor/doctor.js';
import { receivesTouch } from '../../setup/doctor/service-steps.js';
import type { ServiceWatch } from '../../setup/service-watch.js';
import { failureOf } from '../../setup/ui.js';
import { inspectConfigured, type PanelFlags, resolveSettings } from '../configuration.js';
import { localMachine } from '../local-machine.js';
import { createLogger } from '../logger.js';
import { addHardwareOptions, addPanelArguments, parseSeconds } from '../options.js';
import { watchService, withHardware } from '../service/borrow.js';
import { colours, plural, print, printable, printJson } from '../terminal/output.js';
import { createUi, hasTerminal } from '../terminal/ui.js';

const DEFAULT_WAIT_SECONDS = 15;
const NAME_WIDTH = 13;
const INDENT = ' '.repeat(NAME_WIDTH + 6);

/** A panel can pass every step and still be noisy, which one touch does not show. */
const NOISE_ADVICE = [
  'If it presses by itself, or drags break, run "sudo touchlay measure".',
  'That chooses the filters: settle and mask against false touches, and',
  'bridge against broken drags. fingers and max-hold help against water or',
  'something that lies on the panel. No filter makes a touchscreen safe for',
  'an emergency stop.',
];

interface DoctorFlags extends PanelFlags {
  readonly json?: boolean;
  readonly wait?: number;
  readonly tune?: boolean;
}

const statusLabels = {
  pass: colours.green('ok  '),
  warn: colours.yellow('warn'),
  fail: colours.red(colours.bold('FAIL')),
  skip: colours.dim('skip'),
};

/** A line that is indented, and a command in quotes, are there to be copied, and so are never broken. */
function wrapped(line: string, width: number): string[] {
  if (line.startsWith(' ')) return [line];
  const rows = [''];
  for (const word of line.match(/ *(?:"[^"]*"|\S)+/g) ?? []) {
    const row = rows.at(-1)!;
    if (row !== '' && row.length + word.length > width) rows.push(word.trimStart());
    else rows[rows.length - 1] = row + word;
  }
  return rows;
}

function indented(text: string): string {
  const { isTTY, columns } = process.stdout;
  const width = isTTY && columns > 2 * INDENT.length ? columns - INDENT.length : Number.POSITIVE_INFINITY;
  return printable(text)
    .split('\n')
    .flatMap((line) => wrapped(line, width))
    .join(`\n${INDENT}`);
}

function printStep({ step, status, detail, cure }: StepResult): void {
  const text = `${step.padEnd(NAME_WIDTH)}${indented(detail)}`;
  print(`${statusLabels[status]}  ${status === 'skip' ? colours.dim(text) : text}`);
  if (cure) print(INDENT + (status === 'pass' ? indented(cure) : colours.bold(indented(cure))));
}

async function doctor(overlay: string | undefined, parameters: string[], flags: DoctorFlags): Promise<void> {
  let settings: Settings | undefined;
  let report: OverlayReport | undefined;
  // Bad settings are the first step's finding, not the end of the command.
  const failure = await failureOf(() => {
    settings = resolveSettings(overlay, parameters, flags);
    report = inspectConfigured(settings);
  });
  if (failure?.code === 'usage') throw failure;
  const readOverlay = (): OverlayReport => {
    if (!report) throw failure;
    return report;
  };
  const options = settings ?? flags;
  const panel = report?.panel;
  const ui = createUi({
    log: createLogger(options.logLevel ?? 'warn'),
    waitSeconds: flags.wait ?? (hasTerminal() ? DEFAULT_WAIT_SECONDS : undefined),
    // A question would spoil the JSON.
    takesDefaults: flags.json || !panel,
  });
  const context = localMachine(options, { ...ui, say: (text) => writeStderr(`${INDENT}${text}\n`) });
  const onResult = flags.json ? undefined : printStep;
  const examine = (service?: ServiceWatch): Promise<StepResult[]> =>
    diagnose(context, readOverlay, { tune: flags.tune, service, settings, onResult });
  const service = settings && (await watchService(context, settings, !!(overlay || flags.bus || flags.tune)));
  const works = service && (await receivesTouch(context, service).finally(() => service.close()));
  const steps = await (works ? examine(service) : withHardware(context, panel, examine));
  const failures = steps.filter(({ status }) => status === 'fail').length;
  if (flags.json) printJson({ ok: failures === 0, steps });
  else if (failures > 0) print('', `${plural(failures, 'step')} failed.`);
  else print('', ...NOISE_ADVICE, '', 'No step failed.');
  if (failures > 0) process.exitCode = ExitStatus.failure;
}

export function define(command: Command): void {
  addHardwareOptions(addPanelArguments(command))
    .option(
      '--wait <seconds>',
      `wait this long for a touch, even without a terminal (default: ${DEFAULT_WAIT_SECONDS} with one)`,
      parseSeconds,
    )
    .option('--tune', 'also try rising speeds of an i2c-tiny-usb adapter, and recommend one')
    .option('--json', 'print the result as JSON')
    .addHelpText(
      'after',
      `
The exit status is 1 if a step fails.

${NOISE_ADVICE.join('\n')}

Examples:
  sudo touchlay doctor
  sudo touchlay doctor panel.dts`,
    )
    .action(doctor);
}
