// The steps of `setup`, from finding the panel to seeing a touch come out of the service.
import { basename } from 'node:path';
import { driverFor } from '../../controllers/drivers.js';
import { shellWord } from '../../printable.js';
import { calibratePanel } from '../calibration/calibrate.js';
import type { Context } from '../context.js';
import { examineDesktop } from '../desktop/examine.js';
import { saveFiles } from '../file-changes.js';
import type { Given } from '../init/answers.js';
import { collectScans } from '../measure/live.js';
import { FILTERS, measureScans, withFilters } from '../measure/measure.js';
import { reportMeasurement } from '../measure/report.js';
import type { SettingsEditor } from '../settings/editor.js';
import { failureOf } from '../ui.js';
import { sleep } from '../waiting.js';
import { findPanel } from './find-panel.js';
import { OutputWatch } from './output-watch.js';

/** A signal that came during a blocking call is delivered within this time. */
const SIGNAL_MS = 20;

/** The unit that reads the settings. */
export interface Service {
  /** Also enables it, and installs what it needs. */
  start(): void;
  stop(): void;
}

/** The hardware must be free. `service` is absent if no running systemd reads the settings. */
export async function setUp(
  context: Context,
  editor: SettingsEditor,
  given: Given,
  service?: Service,
): Promise<void> {
  context.ui.say('Looking for the touchscreen. Nothing changes until the end; Ctrl-C cancels.\n');
  const isHere = await findPanel(context, editor, given);
  const isCalibrated = isHere && (await calibrate(context, editor));
  if (isCalibrated) await offerMeasure(context, editor);
  else warnOfSize(context, editor);
  await offerSafeWaking(context, editor);
  await putIntoService(context, editor, isHere, service);
}

/** Whether the corners were touched. */
async function calibrate(context: Context, editor: SettingsEditor): Promise<boolean> {
  const { ui } = context;
  if (ui.waitMs === undefined) return false;
  ui.say('');
  const failure = await failureOf(async () => {
    const { fit, isChanged } = await calibratePanel(context, editor.panel, { isWaitFixed: !ui.canAsk });
    if (isChanged) editor.setResult(fit);
    ui.say(
      isChanged ? 'Touches need turning or scaling, and will get it.' : 'Touches land where they should.',
    );
  });
  if (!failure) return true;
  if (failure.code !== 'chip-silent' && failure.code !== 'no-touch') throw failure;
  const message = `the orientation was not checked: ${failure.message}`;
  ui.warn({ message, hint: '"sudo touchlay calibrate" does that later.' });
  return false;
}

function warnOfSize({ ui }: Context, { panel: { evdev, compatible, touch } }: SettingsEditor): void {
  if (evdev || touch.x.size || !driverFor(compatible).sizeless?.includes(compatible)) return;
  ui.warn({
    message: "the chip may not know the panel's size, and touches would then land askew",
    hint: 'Run "sudo touchlay calibrate", or give setup the size, as in --size 800x480.',
  });
}

async function offerMeasure(context: Context, editor: SettingsEditor): Promise<void> {
  const { ui } = context;
  const message = 'Spend a minute testing for ghost touches and jitter, to choose filters?';
  if (!(await ui.confirm({ message, flag: '--yes' }, false))) return;
  const failure = await failureOf(async () => {
    const { panel } = editor;
    const measurement = measureScans(await collectScans(context, panel));
    reportMeasurement(ui, measurement);
    if (measurement.parameters.length > 0)
      editor.setResult(withFilters(panel.touch, measurement.filters), FILTERS);
  });
  const hint = '"sudo touchlay measure" does that later.';
  if (failure) ui.warn({ message: `the panel was not measured: ${failure.message}`, hint });
}

async function offerSafeWaking({ ui }: Context, editor: SettingsEditor): Promise<void> {
  if (editor.panel.touch.wake) return;
  const message = 'Should a touch on a dark display only wake it, and press nothing?';
  if (await ui.confirm({ message, flag: '--yes' }, false))
    editor.setParameter('swallow', 'A touch on a dark display only wakes it.');
}

/** If the service fails or the user cancels, the old files come back. */
async function putIntoService(
  context: Context,
  editor: SettingsEditor,
  isHere: boolean,
  service?: Service,
): Promise<void> {
  const { ui } = context;
  const { panel, file } = editor;
  const output = service && isHere ? new OutputWatch(context) : undefined;
  await sleep(context, SIGNAL_MS);
  // The service's user must be able to read the files, whatever root's umask is.
  const { files, undo } = saveFiles(editor.changes, 0o022);
  ui.say('');
  if (files.length === 0) ui.say(`${file} needs no change.`);
  for (const { path, backup } of files)
    ui.say(`Wrote ${path}${backup ? `; the old one is ${basename(backup)}` : ''}`);
  if (!service) {
    ui.say('No running systemd reads these settings. Run this, now and at each boot:');
    ui.say(`  sudo touchlay run --settings ${shellWord(file)}`);
    return;
  }

  let hasTouch: boolean | undefined;
  try {
    service.start();
    await sleep(context, SIGNAL_MS);
    if (ui.waitMs !== undefined) hasTouch = await output?.awaitTap();
  } catch (error) {
    undo();
    service.stop();
    ui.say('The old settings are back.');
    // Ctrl-C also reaches systemctl, which then fails.
    await sleep(context, SIGNAL_MS);
    throw error;
  }
  const hint = 'If you did tap, "sudo touchlay doctor" finds the cause.';
  if (hasTouch === false) ui.warn({ message: 'no touch came out of the service', hint });
  if (hasTouch) ui.say('Touch works, and will after each boot.', 'good');
  const desktop = examineDesktop(context, panel, output?.device);
  if (desktop) ui.say(`\n${desktop.message}${desktop.hint ? `\n${desktop.hint}` : ''}`);
  else if (hasTouch) ui.say('If a desktop puts touches on the wrong display, run "sudo touchlay doctor".');
}
