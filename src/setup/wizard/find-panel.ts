// The first half of `setup`: it keeps the panel that is set up, or finds one as `init` does, with fewer questions.

import { type Assignment, anyUsbAdapter, formatAssignment, formatBus } from '../../config/settings.js';
import { driverFor, drivers } from '../../controllers/drivers.js';
import { hexAddress } from '../../controllers/link.js';
import { TouchlayError, unlessRefused } from '../../errors.js';
import { listOutputs } from '../../linux/display/outputs.js';
import { optionValue } from '../../panel/binding.js';
import { findOption, options } from '../../panel/options.js';
import type { Panel } from '../../panel/panel.js';
import { isOnPiController } from '../../panel/pi-header.js';
import { KEEP_DISPLAY_DRIVER } from '../buses.js';
import { findSwitchedSupplies } from '../check/display.js';
import type { Context, Machine } from '../context.js';
import { suggestDirect } from '../direct/advice.js';
import { findSteadyReads } from '../direct/tune.js';
import { formatEvdevOverlay, listKernelTouchscreens } from '../evdev/offer.js';
import { findSource, requireFree } from '../free-bus.js';
import { wiringsOf } from '../header-lines.js';
import type { Given, SizeAnswer } from '../init/answers.js';
import { type Composition, composeOverlay, namesChip } from '../init/compose.js';
import { withChip } from '../init/find-chip.js';
import { findInterrupt } from '../init/find-interrupt.js';
import { writeOverlaySource } from '../init/overlay-source.js';
import { confirmLine } from '../init/wiring.js';
import { listAddresses, scan } from '../probe.js';
import type { SettingsEditor } from '../settings/editor.js';
import { failureOf } from '../ui.js';
import { applyFlags, applyParameters, namesAnother, setDirect, setInterrupt, setName } from './edit-panel.js';
import { ABSENT, NOTHING_THERE, searchForPanel } from './search.js';

const DIRECT_ROUNDS = 20;

export interface Found {
  /** It is on this machine, and so can be tried. */
  readonly isHere: boolean;
  /** It was set up already, and the command line says what is to change. */
  readonly isEdit: boolean;
}

/** Puts the panel into the settings, with all that the command line says of it. */
export async function findPanel(
  context: Context,
  editor: SettingsEditor,
  given: Given,
  parameters: readonly Assignment[],
): Promise<Found> {
  const isAsked =
    parameters.length > 0 || given.source !== undefined || given.name !== undefined || namesChip(given);
  const old = editor.hadPanel
    ? unlessRefused(() => editor.inspect(parameters).panel ?? editor.panel)
    : undefined;
  const isSame =
    editor.hadPanel &&
    (old ? !namesAnother(context, old, given) : given.source === undefined && given.chip === undefined);
  if (isSame) {
    applyParameters(context, editor, parameters);
    if (isAsked) applyFlags(context, editor, given);
    const verdict = await judgeOldPanel(context, editor, isAsked);
    if (verdict === 'keep' && (!isAsked || given.interrupt === 'find'))
      await reviewInterrupt(context, editor, isAsked);
    if (verdict !== 'replace') return { isHere: verdict === 'keep', isEdit: isAsked };
    editor.revert();
  }

  const { direct, ...answers } = given;
  const losses = listLosses(editor);
  const absent = await describeAbsent(context, answers);
  const { text, bus } = absent ?? (await discover(context, answers));
  const isHere = !absent;
  const isNew = editor.replacePanel(text, given.bus?.kind === 'usb' && given.bus.onlyPort ? given.bus : bus);
  if (isNew && editor.hadPanel) {
    context.ui.say(
      `This is another panel than that of ${editor.file}. These go, and stay there as comments:`,
      'doubt',
    );
    context.ui.say(`  ${losses.join(', ')}`);
  }
  const name = given.name ?? old?.touch.deviceName;
  if (name !== undefined) setName(editor, name);
  applyParameters(context, editor, parameters);

  const { panel } = editor;
  // Only a new panel gets direct unasked: a user who took it out of the settings had a reason.
  const mayChoose = isHere && isNew && !panel.evdev && !parameters.some((one) => one.name === 'direct');
  const wanted = direct ?? (mayChoose && (await mayGoDirect(context, panel)) ? true : undefined);
  if (wanted !== undefined) setDirect(editor, wanted);
  return { isHere, isEdit: false };
}

/** All that holds for the present panel alone, whether the settings or the overlay state it. */
function listLosses(editor: SettingsEditor): string[] {
  if (!editor.hadPanel) return [];
  const { overlay, parameters, bus, output } = editor.settings;
  const panel = unlessRefused(() => editor.panel);
  const stated = parameters.filter(({ name }) => !findOption(name)?.isPreference);
  const implied = options.flatMap((option) => {
    const { parameter: name, isPreference } = option;
    const value = panel && name && !isPreference && optionValue(panel.settings, option);
    if (!value || name === 'addr' || stated.some((one) => one.name === name)) return [];
    return { name: name!, value: value === true ? undefined : String(value) };
  });
  const lines = new Set(panel && wiringsOf(panel).map(({ line }) => `GPIO ${line.offset}`));
  return [
    `the overlay ${overlay}${lines.size > 0 ? ` with ${[...lines].join(' and ')}` : ''}`,
    ...[...stated, ...implied].map(formatAssignment),
    ...(bus ? [`bus=${formatBus(bus)}`] : []),
    ...(output ? [`output=${output}`] : []),
  ];
}

function hasAdapter({ inspector }: Machine): boolean {
  return inspector.adapters().some(({ usb, module }) => usb && module);
}

async function judgeOldPanel(
  context: Context,
  editor: SettingsEditor,
  isEdit: boolean,
): Promise<'keep' | 'keep untried' | 'replace'> {
  const { ui } = context;
  let description = '';
  const failure = await failureOf(() => {
    description = locate(context, editor.panel);
  });
  if (failure?.code === 'in-use' || failure?.code === 'permission-denied') throw failure;
  const isBare = !hasAdapter(context) && listKernelTouchscreens(context).length === 0;
  if (failure && isEdit && !NOTHING_THERE.includes(failure.code)) throw failure;
  if (failure && ABSENT.includes(failure.code) && (isBare || isEdit) && !ui.canAsk) {
    if (ui.waitMs !== undefined) throw failure;
    ui.warn({ message: failure.message, hint: `The panel of ${editor.file} stays, untested.` });
    return 'keep untried';
  }
  if (failure) {
    ui.warn({
      message: `the panel of ${editor.file} cannot be used: ${failure.message}`,
      hint: 'Looking for one afresh.',
    });
    return 'replace';
  }
  ui.say(`Set up already: ${description}`);
  const [supply] = findSwitchedSupplies(editor.report);
  const flaw = editor.panel.isResetByDisplay
    ? 'no touch can wake this display once it is blanked'
    : supply?.message;
  if (flaw) ui.warn({ message: flaw, hint: KEEP_DISPLAY_DRIVER });
  const question = { message: 'Keep this panel? If not, it looks for one afresh.', flag: '--yes' };
  return isEdit || (await ui.confirm(question, true)) ? 'keep' : 'replace';
}

/** Says where a panel is, or throws if it has gone. A bus on which nothing answers may have it asleep. */
function locate(context: Machine, panel: Panel): string {
  const source = findSource(context, panel);
  requireFree(context.inspector, source);
  if (panel.evdev) return `the kernel's touchscreen ${source.devicePath}`;
  const bus = context.hardware.openBus({ ...panel.bus, direct: undefined });
  try {
    bus.claim(panel.address);
    const own = [panel.address, ...driverFor(panel.compatible).addresses];
    const found = scan(bus, context.clock, [
      ...new Set([...own, ...drivers.flatMap((one) => one.addresses)]),
    ]);
    if (found.length === 0 || found.some((address) => own.includes(address)))
      return `${panel.compatible} at ${hexAddress(panel.address)} on ${source.devicePath}`;
    const message = `nothing answers at ${hexAddress(panel.address)}, only at ${listAddresses(found)}`;
    throw new TouchlayError('chip-silent', message);
  } finally {
    bus.close();
  }
}

/** The wire may have been added or moved since. A panel that its settings ask to have polled is left so. */
async function reviewInterrupt(context: Context, editor: SettingsEditor, isAsked: boolean): Promise<void> {
  const { panel, report, settings } = editor;
  const present = panel.interrupt?.line;
  const isWished =
    !isAsked && !present && settings.parameters.some(({ name }) => name === 'poll' || name === 'interrupt');
  if (panel.evdev || context.ui.waitMs === undefined || isWished || (present && !isOnPiController(present)))
    return;
  const { line, doubt } = await findInterrupt(context, panel);
  if (line === undefined) {
    context.ui.say(`INT:  ${present ? `stays on GPIO ${present.offset}` : 'stays polled'}, since ${doubt}`);
    return;
  }
  confirmLine(context, 'INT: ', line);
  if (setInterrupt(editor, line, 'The GPIO that moved when the panel was tapped.')) return;
  const hint = 'Edit it, or run setup again and look for the panel afresh.';
  context.ui.warn({ message: `${report.file} has no parameter that would give it that line`, hint });
}

/** A script may set up a panel that is not plugged in, as for an image, if its flags say what that is. */
async function describeAbsent(context: Context, given: Given): Promise<Composition | undefined> {
  const { ui } = context;
  const { source, chip, bus = anyUsbAdapter(), name } = given;
  if (ui.canAsk || ui.waitMs !== undefined || (source === undefined && chip === undefined)) return undefined;
  const evdev = source === undefined ? undefined : { source: source === true ? undefined : source };
  const absence = await failureOf(() => findSource(context, { bus, evdev }));
  if (!absence || !ABSENT.includes(absence.code)) return undefined;
  ui.warn({ message: absence.message, hint: 'The settings follow the flags alone, and are untested.' });
  if (chip === undefined) return { text: formatEvdevOverlay(evdev?.source, name) };
  const { address = driverFor(chip).addresses[0], reset = 'none', size = 'unknown' } = given;
  if (address === undefined)
    throw new TouchlayError('usage', `${chip} has no usual address`, 'Give --address.');
  const interrupt = typeof given.interrupt === 'number' ? given.interrupt : 'none';
  return { text: writeOverlaySource({ chip, address, interrupt, reset, size, name }), bus };
}

function discover(context: Context, given: Given): Promise<Composition> {
  const { ui } = context;
  const touchscreens = listKernelTouchscreens(context);
  const isPlain = !namesChip(given) && touchscreens.length === 1 && !(hasAdapter(context) && ui.canAsk);
  const source = given.source ?? (isPlain || undefined);
  const assumed: Given = {
    interrupt: 'find',
    reset: 'none',
    direct: false,
    likelySize: displaySize(context),
  };
  const look = (bus = given.bus): Promise<Composition> =>
    composeOverlay(context, { ...given, source, bus }, assumed);
  return given.bus || given.source || touchscreens.length > 0 ? look() : searchForPanel(context, look);
}

/** A chip that cannot tell its size mostly counts in its display's pixels. The corners will show if not. */
function displaySize({ inspector }: Machine): SizeAnswer {
  const { sysfs } = inspector.host;
  const [output, other] = listOutputs(sysfs);
  const entry =
    output && !other && sysfs.list('/sys/class/drm').find((one) => one.endsWith(`-${output.name}`));
  const [, x, y] = /^(\d+)x(\d+)/.exec((entry && sysfs.text(`/sys/class/drm/${entry}/modes`)) || '') ?? [];
  return x && y ? { x: Number(x), y: Number(y) } : 'unknown';
}

/** Only if nothing else answers on the adapter, and what the chip gives through the kernel it gives directly too. */
async function mayGoDirect(context: Context, panel: Panel): Promise<boolean> {
  const { inspector, hardware, clock, ui } = context;
  const adapter = inspector.findAdapter(panel.bus);
  if (!suggestDirect(context, panel, adapter)) return false;
  const { resetProperty = '' } = driverFor(panel.compatible);
  let agrees = false;
  await failureOf(() =>
    withChip(context, adapter, panel.pins[resetProperty]?.line.offset, async (bus) => {
      if (scan(bus, clock).join() !== String(panel.address)) return;
      const reads = await findSteadyReads(context, bus, panel);
      const direct = hardware.openBus({ kind: 'number', number: adapter.number, direct: {} });
      try {
        const rounds = Array.from({ length: DIRECT_ROUNDS }, () => reads).flat();
        agrees = rounds.length > 0 && rounds.every((read) => read.comesOutRight(direct));
      } finally {
        direct.close();
      }
    }),
  );
  if (agrees) ui.say('It is alone on its adapter, so it will be read directly, which is quicker.');
  return agrees;
}
