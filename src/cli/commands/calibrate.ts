import { type Command, InvalidArgumentError, Option } from 'commander';
import {
  type Calibrated,
  type CalibrationOptions,
  calibratePanel,
} from '../../setup/calibration/calibrate.js';
import { describeAxes, type Row } from '../../setup/describe.js';
import { findSession } from '../../setup/desktop/chain.js';
import { entriesOf, formatProperty } from '../../setup/settings/parameters.js';
import { offerToSave, openStore, type SaveFlags, wantsSaving } from '../../setup/settings/store.js';
import { acceptPanel, inspectConfigured, type PanelFlags, resolveSettings } from '../configuration.js';
import { localMachine } from '../local-machine.js';
import { createLogger } from '../logger.js';
import { addHardwareOptions, addPanelArguments, addSaveOptions } from '../options.js';
import { withHardware } from '../service/borrow.js';
import { formatRows, print } from '../terminal/output.js';
import { createUi } from '../terminal/ui.js';

/** After this long without a touch it gives up, so that a dead panel or a dropped connection frees the service. */
const WAIT_SECONDS = 120;
const MAX_INSET_PERCENT = 40;

type CalibrateFlags = PanelFlags & SaveFlags & CalibrationOptions;

function parseInset(text: string): number {
  const percent = /^[\d.]+%?$/.test(text) ? Number(text.replace('%', '')) : -1;
  if (percent >= 0 && percent <= MAX_INSET_PERCENT) return percent / 100;
  throw new InvalidArgumentError(`Give a percentage from 0 to ${MAX_INSET_PERCENT}.`);
}

/** Four corners fit any rectangle, so they prove nothing about what lies between them. */
export function describeResult({ fit, misses }: Calibrated): string[] {
  const off = (share: number): string => `${(share * 100).toFixed(1)}% of the screen`;
  const rows: Row[] = describeAxes(fit);
  if (misses) {
    const { corners, centre } = misses;
    const atCentre =
      centre === undefined ? 'not measured; --screen checks it' : `a separate touch lands ${off(centre)} off`;
    rows.push(['Corners', `these four touches land within ${off(corners)} of them`], ['Centre', atCentre]);
  }
  const properties = entriesOf(fit).flatMap((entry) => formatProperty(entry) ?? []);
  const skew = fit.matrix
    ? ["Range and orientation cannot give this, so it takes the matrix. The kernel's driver ignores that."]
    : [];
  return [...formatRows(rows), '', ...properties.map((line) => `  ${line}`), '', ...skew];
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
  const ui = createUi({ log, waitSeconds: WAIT_SECONDS });
  const store = openStore(ui, report, settings, flags);
  const context = localMachine(settings, ui);
  const session = findSession(context);

  await withHardware(context, panel, async () => {
    const result = await calibratePanel(context, { panel, settings, session }, flags);
    print(...describeResult(result));
    if (!result.isChanged) {
      const mayFit = result.misses && !flags.fitRange && !flags.keepRange;
      const advice = mayFit ? ' --fit-range would follow your touches exactly.' : '';
      print(`The present calibration is right, and stays.${advice}`);
    }
    // A script that asks for the file gets it all the same.
    if (result.isChanged || wantsSaving(flags) || store.file === undefined)
      await offerToSave(ui, store, result.fit, flags);
  });
}

export function define(command: Command): void {
  addHardwareOptions(addPanelArguments(command))
    .option('--screen', 'draw crosses on the display, and try the result there')
    .addOption(
      new Option(
        '--framebuffer <device>',
        "the display for --screen, such as /dev/fb1 (default: the panel's likeliest)",
      ).implies({ screen: true }),
    )
    .option(
      '--inset <percent>',
      'how far inside the edges your own marks are, or the crosses (default: 10 with --screen)',
      parseInset,
    )
    .option('--keep-range', 'work out only the orientation')
    .addOption(
      new Option('--fit-range', "measure the range, even if a capacitive panel's seems right").conflicts(
        'keepRange',
      ),
    )
    .option('--take-over', 'use the calibration that udev, the desktop or tslib has, without asking')
    .option('--no-take-over', 'ask for touches even if there is one');
  addSaveOptions(command, 'save a calibrated copy of the overlay')
    .addHelpText(
      'after',
      `
The touches go nowhere else, so they press nothing on the desktop.

Examples:
  sudo touchlay calibrate
  sudo touchlay calibrate panel.dts --screen
  sudo touchlay calibrate --settings /etc/touchlay/default.conf --keep-range --save`,
    )
    .action(calibrate);
}
