// The steps of `setup`, from finding the panel to seeing a touch come out of the service.
import { basename } from 'node:path';
import type { Assignment, Settings } from '../../config/settings.js';
import { type Message, TouchlayError } from '../../errors.js';
import { type DesktopSession, findInstalledDesktop } from '../../linux/display/session.js';
import { shellWord } from '../../printable.js';
import type { Context } from '../context.js';
import { findSession, traceChain } from '../desktop/chain.js';
import { judgeCalibration, judgeMapping } from '../desktop/examine.js';
import { type FileChange, type SavedFile, saveFiles } from '../file-changes.js';
import { type Given, isSizeless } from '../init/answers.js';
import { withLivePanel } from '../live-panel.js';
import { collectScans } from '../measure/live.js';
import { FILTERS, measureScans, withFilters } from '../measure/measure.js';
import { reportMeasurement } from '../measure/report.js';
import { listOtherPanels, type SettingsEditor } from '../settings/editor.js';
import { failureOf } from '../ui.js';
import { sleep } from '../waiting.js';
import { type Alignment, align, type DesktopAnswers } from './align.js';
import { findPanel } from './find-panel.js';
import { OutputWatch } from './output-watch.js';

/** A signal that came during a blocking call is delivered within this time. */
const SIGNAL_MS = 20;

/** The unit that reads the settings. */
export interface Service {
  /** False in an image, where it will start at the first boot. */
  readonly canStart: boolean;
  /** Installs what it needs, enables it, and starts it if it can. */
  install(): void;
  /** Takes all that back, once the old settings are in place again. */
  undo(): void;
  /** Setup has succeeded, and these are the files that it wrote. */
  keep(files: readonly SavedFile[]): void;
}

export interface SetupRequest extends Omit<DesktopAnswers, 'session'> {
  readonly given: Given;
  readonly parameters: readonly Assignment[];
  /** Absent if no unit reads the settings. */
  readonly service?: Service;
}

function findDesktop(context: Context, isWanted: boolean | undefined): DesktopSession | undefined {
  const session =
    findSession(context) ?? (isWanted ? findInstalledDesktop(context.inspector.host.sysfs) : undefined);
  if (session || !isWanted) return session;
  const hint = 'Leave out --desktop, or install the desktop and make its user first.';
  throw new TouchlayError('usage', 'no desktop is running, and none is installed for a user', hint);
}

/** Runs all the steps. The caller has borrowed the hardware from any service. */
export async function setUp(given: Context, editor: SettingsEditor, request: SetupRequest): Promise<void> {
  let presses = 0;
  const context = { ...given, onPress: () => presses++ };
  const session = findDesktop(context, request.desktop);
  context.ui.say('Looking for the touchscreen. Nothing changes until the end; Ctrl-C cancels.\n');
  const found = await findPanel(context, editor, request.given, request.parameters);
  const alignment = await align(context, editor, { ...request, session }, found);
  if (!found.isEdit) {
    if (alignment.isChecked) await offerMeasure(context, editor);
    else warnOfSize(context, editor);
    if (alignment.isChecked || context.ui.waitMs === undefined) await offerSafeWaking(context, editor);
  }
  warnOfSharedAdapter(context, editor);
  await putIntoService(context, editor, alignment.changes, presses > 0, request.service);
  await conclude(context, editor, alignment, session, request.service);
}

function warnOfSharedAdapter({ ui }: Context, { file, settings: { bus } }: SettingsEditor): void {
  const isAnyUsb = (one: Settings['bus']): boolean => one?.kind === 'usb' && !one.onlyPort;
  const rival = listOtherPanels(file).find(
    (other) => other.bus?.kind === 'usb' && (isAnyUsb(other.bus) || isAnyUsb(bus)),
  );
  if (!rival || bus?.kind !== 'usb') return;
  const hint = 'Run setup for each of them with its own --port, as in --port 1-1.3.';
  ui.warn({ message: `${file} and ${rival.file} cannot tell their USB adapters apart`, hint });
}

function warnOfSize({ ui }: Context, { panel: { evdev, compatible, touch } }: SettingsEditor): void {
  if (evdev || touch.x.size || !isSizeless(compatible)) return;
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
    editor.setParameter({ name: 'swallow' }, 'A touch on a dark display only wakes it.');
}

/** Where no service can be started, a daemon of our own shows that the settings give a touch. */
function awaitTapHere(context: Context, editor: SettingsEditor): Promise<boolean> {
  return withLivePanel(context, editor.panel, {}, (live) => {
    context.ui.say('\nTap the panel once more, to see that it works...');
    return live.until(context.ui.waitMs!, () => live.hasPressed);
  });
}

/** If the service fails, no touch comes or the user cancels, all is put back as it was. */
async function putIntoService(
  context: Context,
  editor: SettingsEditor,
  changes: readonly FileChange[],
  hasPressed: boolean,
  service?: Service,
): Promise<void> {
  const { ui } = context;
  const waits = ui.waitMs !== undefined;
  const noTouch = (): TouchlayError =>
    new TouchlayError(
      'no-touch',
      `no touch came ${service?.canStart ? 'out of the service' : 'from the panel'}, so nothing was changed`,
      'If you did tap, check the wiring and the choice of chip. "sudo touchlay setup --yes" keeps settings untried, and "sudo touchlay doctor" then finds the cause.',
    );
  if (waits && !service?.canStart && !hasPressed && !(await awaitTapHere(context, editor))) throw noTouch();
  const output = waits && service?.canStart ? new OutputWatch(context) : undefined;
  await sleep(context, SIGNAL_MS);
  // The service's user must be able to read the files, whatever root's umask is.
  const { files, undo } = saveFiles([...editor.changes, ...changes], 0o022);
  try {
    ui.say('');
    if (files.length === 0) ui.say(`${editor.file} needs no change.`);
    for (const { path, backup } of files)
      ui.say(`Wrote ${path}${backup ? `; the old one is ${basename(backup)}` : ''}`);
    service?.install();
    await sleep(context, SIGNAL_MS);
    if (output && !(await output.awaitTap())) throw noTouch();
  } catch (error) {
    undo();
    service?.undo();
    if (files.length > 0) ui.say('The old settings are back.');
    // Ctrl-C also reaches systemctl, which then fails.
    await sleep(context, SIGNAL_MS);
    throw error;
  }
  service?.keep(files);
}

/** Has the desktop take up its mapping, asks the system once more, and says no more than that shows. */
async function conclude(
  context: Context,
  editor: SettingsEditor,
  alignment: Alignment,
  session: DesktopSession | undefined,
  service?: Service,
): Promise<void> {
  const { ui } = context;
  const { device, output, isChecked, isRightAsItIs } = alignment;
  if (!service) {
    ui.say('No systemd unit reads these settings. Run this, now and at each boot:');
    ui.say(`  sudo touchlay run --settings ${shellWord(editor.file)}`);
  } else if (!service.canStart) ui.say('The service will start at the first boot.');
  if (session && !session.isRunning) return;

  // The settings are in force by now, so Ctrl-C has nothing left to cancel.
  const finishing = { ...context, ui: { ...ui, signal: new AbortController().signal } };
  const trace = (): ReturnType<typeof traceChain> =>
    traceChain(finishing, { panel: editor.panel, settings: editor.settings, session, device });
  const edit = output === undefined ? undefined : (await trace())?.desktop?.edit?.(output, true);
  const isActive = edit?.activate() ?? true;
  const chain = await trace();
  const verdicts = isRightAsItIs ? [] : [chain && judgeCalibration(chain), judgeMapping(session, chain)];
  const left: Message[] = verdicts.flatMap((verdict) => (verdict && !verdict.isRight ? [verdict] : []));
  if (!isActive && left.length === 0 && alignment.changes.length > 0)
    left.push({
      message: `${chain!.desktop!.name} could not be made to read its new settings.`,
      hint: 'Log out and in again.',
    });

  const hasTouch = ui.waitMs !== undefined && service?.canStart;
  if (left.length > 0)
    ui.say(
      `${hasTouch ? 'Touch comes through the service, but may not be right at the picture yet. ' : ''}This is left:`,
      'doubt',
    );
  else if (hasTouch && isChecked) ui.say('Touch works, and will after each boot.', 'good');
  else if (hasTouch)
    ui.say(
      'Touch comes through the service. The corners were not checked; "sudo touchlay setup" alone does that.',
    );
  for (const { message, hint } of left) ui.say(`\n${message}${hint ? `\n${hint}` : ''}`);
  if (left.length === 0 && verdicts[1]) ui.say(verdicts[1].message);
  else if (hasTouch && !session)
    ui.say('If a desktop puts touches in the wrong place, run "sudo touchlay setup" while it runs.');
}
