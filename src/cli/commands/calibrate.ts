import { existsSync } from 'node:fs';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { formatAssignment } from '../../config/settings.js';
import { TouchlayError } from '../../errors.js';
import { backUp, requireWritable, writeFileAtomically } from '../../files.js';
import { type Fit, fitCorners } from '../../setup/calibration/fit.js';
import { entriesOf, formatProperty } from '../../setup/calibration/parameters.js';
import { CalibrationStore } from '../../setup/calibration/store.js';
import { overlayName } from '../../setup/check/config-txt.js';
import { describeAxes } from '../../setup/describe.js';
import type { Logger } from '../../world/index.js';
import { acceptPanel, inspectConfigured, type PanelFlags, resolveSettings } from '../configuration.js';
import { localMachine } from '../local-machine.js';
import { createLogger } from '../logger.js';
import { addHardwareOptions, addPanelArguments } from '../options.js';
import {
  cornerDialogue,
  crossDialogue,
  type Measurement,
  measure,
} from '../terminal/calibration-dialogue.js';
import { colours, formatRows, print, printable, shellWord } from '../terminal/output.js';
import { hasTerminal, terminalQuestioner } from '../terminal/prompts.js';

const DEFAULT_FRAMEBUFFER = '/dev/fb0';
const MAX_INSET_PERCENT = 40;
/** A fingertip against a bezel is about this far inside the picture, at most. */
const FINGER_REACH = 0.1;

interface CalibrateFlags extends PanelFlags {
  readonly inset?: number;
  readonly screen?: boolean;
  readonly framebuffer?: string;
  readonly keepRange?: boolean;
  readonly save?: boolean;
  readonly output?: string;
}

function parseInset(text: string): number {
  const percent = /^[\d.]+%?$/.test(text) ? Number(text.replace('%', '')) : -1;
  if (percent >= 0 && percent <= MAX_INSET_PERCENT) return percent / 100;
  throw new InvalidArgumentError(`Give a percentage from 0 to ${MAX_INSET_PERCENT}.`);
}

/** A capacitive panel's own range is usually exact, and a finger cannot reach its very corners. */
function isProbablyReach(fit: Fit, { range, isCapacitive }: Measurement): boolean {
  const gaps = (['x', 'y'] as const).flatMap((axis) => {
    const { min, max } = range[axis];
    return [fit[axis].min - min, max + 1 - fit[axis].size].map((gap) => gap / (max - min));
  });
  return isCapacitive && gaps.some((gap) => gap > 0) && gaps.every((gap) => gap >= 0 && gap <= FINGER_REACH);
}

function printFit(fit: Fit, measurement: Measurement): void {
  const error = `${(fit.error * 100).toFixed(1)}% of the screen, at the worst corner`;
  const properties = entriesOf(fit).flatMap((entry) => formatProperty(entry) ?? []);
  print(
    ...formatRows([...describeAxes(fit), ['Error', error]]),
    '',
    ...properties.map((line) => `  ${line}`),
    '',
  );
  if (fit.matrix) print("The touch layer is skewed, which takes the matrix. The kernel's driver ignores it.");
  if (isProbablyReach(fit, measurement)) {
    print('This narrows the range a little. If your finger could not reach the corners, use --keep-range.');
  }
}

async function wantsToSave(file: string, flags: CalibrateFlags): Promise<boolean> {
  if (flags.output !== undefined) return true;
  if (flags.save !== undefined || !hasTerminal()) return flags.save ?? false;
  return terminalQuestioner.confirm({ message: `Save it in ${printable(file)}?`, flag: '--save' }, true);
}

function save(store: CalibrationStore, file: string, fit: Fit, log: Logger): void {
  const contents = store.render(fit);
  const backup = existsSync(file) ? `; the old one is ${backUp(file)}` : '';
  writeFileAtomically(file, contents);
  print(
    colours.green(printable(`Saved in ${file}${backup}`)),
    'It counts from the next start or reload of touchlay.',
  );
  if (store.obsolete.length === 0) return;
  const list = store.obsolete.map((one) => formatAssignment(one) + (one.origin ? ` (${one.origin})` : ''));
  log.warn({ hint: 'Leave them out from now on.' }, `these parameters would overrule it: ${list.join(', ')}`);
}

async function calibrate(
  overlay: string | undefined,
  parameters: string[],
  flags: CalibrateFlags,
): Promise<void> {
  const settings = resolveSettings(overlay, parameters, flags);
  const log = createLogger(flags.logLevel ?? 'warn', 'terminal');
  const report = inspectConfigured(settings);
  const panel = acceptPanel(report, log);
  const store = new CalibrationStore(report, settings, flags);
  const { file } = store;
  if (file === undefined && flags.save) {
    const hint = 'Give --output FILE for a copy of your own, or name it in a --settings file.';
    throw new TouchlayError(
      'usage',
      `${settings.overlay} is a bundled overlay, which is never changed`,
      hint,
    );
  }
  if (file !== undefined && (flags.output !== undefined || (flags.save ?? hasTerminal())))
    requireWritable(file);

  const machine = localMachine(settings, log);
  const { screen, framebuffer = DEFAULT_FRAMEBUFFER, keepRange } = flags;
  const dialogue = screen ? crossDialogue(machine, framebuffer, flags) : cornerDialogue(flags.inset);
  const measurement = await measure(machine, panel, log, dialogue);
  const fit = fitCorners(measurement.touches, { ...measurement, keepRange });
  printFit(fit, measurement);

  if (file === undefined) {
    const words = [overlayName(report.file), ...store.asParameters(fit).map(formatAssignment)];
    print(
      `To run it:   touchlay run ${words.map(shellWord).join(' ')}`,
      ...store
        .asLines(fit)
        .map((line, index) => `${index === 0 ? 'To keep it:' : '           '}  ${printable(line)}`),
    );
  } else if (await wantsToSave(file, flags)) {
    save(store, file, fit, log);
  } else {
    print(`Not saved. --save would put it in ${printable(file)}.`);
  }
}

export function define(command: Command): void {
  addHardwareOptions(addPanelArguments(command))
    .option('--screen', 'draw crosses on the display, and try the result there')
    .addOption(
      new Option(
        '--framebuffer <device>',
        `the display for --screen (default: ${DEFAULT_FRAMEBUFFER})`,
      ).implies({ screen: true }),
    )
    .option(
      '--inset <percent>',
      'how far inside the edges your own marks are, or the crosses (default: 10 with --screen)',
      parseInset,
    )
    .option('--keep-range', 'work out only the orientation')
    .option('--save', 'save without asking, in the overlay or else the settings, keeping a backup')
    .option('--no-save', 'only print the result')
    .addOption(new Option('-o, --output <file>', 'save a calibrated copy of the overlay').conflicts('save'))
    .addHelpText(
      'after',
      `
The touches go nowhere else, so they press nothing on the desktop.

Examples:
  sudo touchlay calibrate panel.dts
  sudo touchlay calibrate panel.dts --screen
  sudo touchlay calibrate --settings /etc/touchlay/default.conf --keep-range --save`,
    )
    .action(calibrate);
}
