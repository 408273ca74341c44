// The first half of `setup`: it keeps the panel that is set up, or finds one as `init` does, with fewer questions.

import { tryParameters } from '../../config/overlay.js';
import { anyUsbAdapter } from '../../config/settings.js';
import { driverFor, drivers } from '../../controllers/drivers.js';
import { hexAddress } from '../../controllers/link.js';
import { TouchlayError } from '../../errors.js';
import { listOutputs } from '../../linux/display/outputs.js';
import type { Panel } from '../../panel/panel.js';
import { isOnPiController } from '../../panel/pi-header.js';
import type { BusLocation } from '../../world/index.js';
import type { Context, Machine } from '../context.js';
import { suggestDirect } from '../direct/advice.js';
import { findSteadyReads } from '../direct/tune.js';
import { describePassedOver, formatEvdevOverlay, listKernelTouchscreens } from '../evdev/offer.js';
import { findSource, requireFree } from '../free-bus.js';
import type { Given, SizeAnswer } from '../init/answers.js';
import { composeOverlay, namesChip } from '../init/compose.js';
import { withChip } from '../init/find-chip.js';
import { findInterrupt } from '../init/find-interrupt.js';
import { writeOverlaySource } from '../init/overlay-source.js';
import { confirmLine } from '../init/wiring.js';
import { listAddresses, scan } from '../probe.js';
import type { SettingsEditor } from '../settings/editor.js';
import { failureOf } from '../ui.js';

const DIRECT_COMMENT =
  'The panel is alone on its adapter. Take this out before you wire anything else to that bus.';
const DIRECT_ROUNDS = 20;
const ABSENT = ['adapter-absent', 'module-missing', 'source-absent'];

/** Puts the panel into the editor. False if it is not on this machine, so that it cannot be tried. */
export async function findPanel(
  context: Context,
  editor: SettingsEditor,
  { direct, ...given }: Given,
): Promise<boolean> {
  const isNamed = given.source !== undefined || given.name !== undefined || namesChip(given);
  const old = editor.hadPanel && !isNamed ? await judgeOldPanel(context, editor) : 'replace';
  const isHere = old === 'keep' || (old === 'replace' && !(await describeAbsent(context, editor, given)));
  if (old === 'keep') await reviewInterrupt(context, editor);
  else if (isHere) await discover(context, editor, given);

  const { panel } = editor;
  // Whoever took it out of a panel's settings had a reason.
  const isNew = isHere && !editor.keepsOverlay && !panel.evdev;
  const wanted = direct ?? (isNew && (await mayGoDirect(context, panel)) ? true : undefined);
  if (wanted !== undefined && wanted !== Boolean(panel.bus.direct))
    editor.setParameter(wanted ? 'direct' : 'direct=off', DIRECT_COMMENT);
  return isHere;
}

function hasAdapter({ inspector }: Machine): boolean {
  return inspector.adapters().some(({ usb, module }) => usb && module);
}

async function judgeOldPanel(
  context: Context,
  editor: SettingsEditor,
): Promise<'keep' | 'keep untried' | 'replace'> {
  const { ui } = context;
  let description = '';
  const failure = await failureOf(() => {
    description = locate(context, editor.panel);
  });
  if (failure?.code === 'in-use' || failure?.code === 'permission-denied') throw failure;
  const isBare = !hasAdapter(context) && listKernelTouchscreens(context).length === 0;
  if (failure && ABSENT.includes(failure.code) && isBare && !ui.canAsk) {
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
  const question = { message: 'Keep this panel? If not, it looks for one afresh.', flag: '--yes' };
  return (await ui.confirm(question, true)) ? 'keep' : 'replace';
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
async function reviewInterrupt(context: Context, editor: SettingsEditor): Promise<void> {
  const { panel, report, settings } = editor;
  const present = panel.interrupt?.line;
  const isWished =
    !present && settings.parameters.some(({ name }) => name === 'poll' || name === 'interrupt');
  if (panel.evdev || context.ui.waitMs === undefined || isWished || (present && !isOnPiController(present)))
    return;
  const { line, doubt } = await findInterrupt(context, panel);
  if (line === undefined) {
    context.ui.say(`INT:  ${present ? `stays on GPIO ${present.offset}` : 'stays polled'}, since ${doubt}`);
    return;
  }
  confirmLine(context, 'INT: ', line);
  if (line === present?.offset) return;
  const parameters = [...settings.parameters, { name: 'interrupt', value: String(line) }];
  if (tryParameters(report, parameters, settings.bus)?.panel?.interrupt?.line.offset === line) {
    editor.setParameter(`interrupt=${line}`, 'The GPIO that moved when the panel was tapped.');
  } else {
    const hint = `Edit it, or run "sudo touchlay setup --interrupt ${line}" for a new overlay.`;
    context.ui.warn({ message: `${report.file} has no parameter that would give it that line`, hint });
  }
}

/** A script may set up a panel that is not plugged in, as for an image, if its flags say what that is. */
async function describeAbsent(
  context: Context,
  editor: SettingsEditor,
  { source, chip, bus = anyUsbAdapter(), interrupt, ...given }: Given,
): Promise<boolean> {
  const { ui } = context;
  if (ui.canAsk || (source === undefined && chip === undefined)) return false;
  const evdev = source === undefined ? undefined : { source: source === true ? undefined : source };
  const absence = await failureOf(() => findSource(context, { bus, evdev }));
  if (!absence || !ABSENT.includes(absence.code)) return false;
  ui.warn({ message: absence.message, hint: 'The settings follow the flags alone, and are untested.' });
  if (chip === undefined) {
    editor.replacePanel(formatEvdevOverlay(evdev?.source, given.name), undefined);
    return true;
  }
  const { address = driverFor(chip).addresses[0], reset = 'none', size = 'unknown', name } = given;
  if (address === undefined)
    throw new TouchlayError('usage', `${chip} has no usual address`, 'Give --address.');
  const line = typeof interrupt === 'number' ? interrupt : 'none';
  editor.replacePanel(writeOverlaySource({ chip, address, interrupt: line, reset, size, name }), bus);
  return true;
}

async function discover(context: Context, editor: SettingsEditor, given: Given): Promise<void> {
  const { ui } = context;
  const touchscreens = listKernelTouchscreens(context);
  const isPlain = !namesChip(given) && touchscreens.length === 1 && !(hasAdapter(context) && ui.canAsk);
  const assumed: Given = {
    interrupt: 'find',
    reset: 'none',
    direct: false,
    likelySize: displaySize(context),
  };
  const failure = await failureOf(async () => {
    const source = given.source ?? (isPlain || undefined);
    const { text, busNumber: number } = await composeOverlay(context, { ...given, source }, assumed);
    editor.replacePanel(text, number === undefined ? undefined : { kind: 'number', number });
  });
  if (!failure) return;
  const isEmpty = ABSENT.includes(failure.code) && touchscreens.length === 0;
  if (!isEmpty || given.bus || given.source) throw failure;
  const hints = [
    failure.hint,
    describePassedOver(context),
    'For an image, add --source or --chip CHIP to --yes.',
  ];
  const message = `no panel was found: the kernel drives no touchscreen, and ${failure.message}`;
  throw new TouchlayError(failure.code, message, hints.filter(Boolean).join('\n  '));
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
      const location: BusLocation = { kind: 'number', number: adapter.number, direct: {} };
      const direct = hardware.openBus(location);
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
