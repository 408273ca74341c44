// `setup` on a panel that is set up already: each flag changes its own setting, and nothing else.
import { describeDiagnostic, requirePanel } from '../../config/overlay.js';
import { type Assignment, formatBus } from '../../config/settings.js';
import { driverFor } from '../../controllers/drivers.js';
import { hexAddress } from '../../controllers/link.js';
import { decodeSource } from '../../devicetree/compiler/text/decode.js';
import { TouchlayError, unlessRefused } from '../../errors.js';
import { readFile } from '../../files.js';
import type { Panel } from '../../panel/panel.js';
import type { Context } from '../context.js';
import { findSource } from '../free-bus.js';
import { type Given, type LineAnswer, modelOf } from '../init/answers.js';
import { namesChip } from '../init/compose.js';
import { resetWiring } from '../init/overlay-source.js';
import { noResetPin, refuseShared, vetLines } from '../init/wiring.js';
import { appendBlock, editInPlace, type PropertyLine } from '../settings/edit-source.js';
import { type SettingsEditor, textParameter } from '../settings/editor.js';

const DIRECT_COMMENT =
  'The panel is alone on its adapter. Take this out before you wire anything else to that bus.';

/** Whether the flags describe another panel than this one, so that its calibration and filters do not hold. */
export function namesAnother(context: Context, panel: Panel, given: Given): boolean {
  const { source, chip, learn } = given;
  if (!panel.evdev)
    return (
      source !== undefined ||
      !!learn ||
      (chip !== undefined && driverFor(chip) !== driverFor(panel.compatible))
    );
  if (typeof source !== 'string') return namesChip({ ...given, size: undefined });
  const [old, wanted] = [panel.evdev, { source }].map(
    (evdev) => unlessRefused(() => findSource(context, { ...panel, evdev }))?.devicePath,
  );
  return old && wanted ? old !== wanted : ![undefined, source].includes(panel.evdev.source);
}

/** The parameters of the command line. A mistake in one is named as the command line's, not the file's. */
export function applyParameters(
  { ui }: Context,
  editor: SettingsEditor,
  parameters: readonly Assignment[],
): void {
  if (parameters.length === 0) return;
  const report = editor.inspect(parameters.map((one) => ({ ...one, origin: 'the command line' })));
  requirePanel(report);
  for (const one of report.diagnostics) ui.warn({ message: describeDiagnostic(one), hint: one.hint });
  for (const parameter of parameters) editor.setParameter(parameter);
}

/** Sets the first of the lists of parameters that gives the panel what is wanted. Tells whether one did. */
function reach(
  editor: SettingsEditor,
  isWanted: (panel: Panel) => unknown,
  choices: readonly Assignment[][],
  comment?: string,
): boolean {
  const found = [[], ...choices].find((parameters) => {
    const panel = unlessRefused(() => editor.inspect(parameters))?.panel;
    return panel && isWanted(panel);
  });
  for (const parameter of found ?? []) editor.setParameter(parameter, comment);
  return found !== undefined;
}

/** For what no parameter gives. The overlay is copied, since setup never overwrites one. */
function reachInCopy(
  editor: SettingsEditor,
  isWanted: (panel: Panel) => unknown,
  line: PropertyLine,
): boolean {
  const { report } = editor;
  if (!report.compiled) return false;
  const source = editor.overlaySource ?? decodeSource(readFile(report.file));
  editor.replaceOverlay(
    editInPlace(source, report, [line]) ?? appendBlock(source, report, [line], `setup, ${line[0]}`),
  );
  return reach(editor, isWanted, []);
}

/** Tells whether the overlay has a parameter for it. */
export function setInterrupt(editor: SettingsEditor, line: LineAnswer, comment?: string): boolean {
  if (line === 'none') return reach(editor, ({ interrupt }) => !interrupt, [[{ name: 'poll' }]]);
  const parameter = { name: 'interrupt', value: String(line) };
  const choices = [[parameter], [parameter, { name: 'poll', value: 'off' }]];
  return reach(editor, ({ interrupt }) => interrupt?.line.offset === line, choices, comment);
}

function setReset(editor: SettingsEditor, line: LineAnswer): boolean {
  const { compatible } = editor.panel;
  const { property, flags } = resetWiring(compatible) ?? {};
  if (!property && line !== 'none') throw noResetPin(compatible);
  const isWanted = ({ pins }: Panel): boolean => (pins[property!]?.line.offset ?? 'none') === line;
  const text = line === 'none' ? undefined : `${property} = <&gpio ${line} ${flags}>;`;
  return (
    reach(editor, isWanted, [[{ name: 'reset', value: String(line) }]]) ||
    reachInCopy(editor, isWanted, [property!, text])
  );
}

export function setDirect(editor: SettingsEditor, isOn: boolean): boolean {
  const parameter = { name: 'direct', value: isOn ? undefined : 'off' };
  const comment = isOn ? DIRECT_COMMENT : undefined;
  return reach(editor, ({ bus }) => Boolean(bus.direct) === isOn, [[parameter]], comment);
}

export function setName(editor: SettingsEditor, name: string): boolean {
  return reach(editor, ({ touch }) => touch.deviceName === name, [[textParameter('device-name', name)]]);
}

/** Throws for a flag that the overlay cannot take. */
export function applyFlags(context: Context, editor: SettingsEditor, given: Given): void {
  const { source, bus, chip, address, interrupt, reset, size, name, direct } = given;
  if (bus) editor.set('bus', formatBus(bus));
  const { panel } = editor;
  const adapter = panel.evdev ? undefined : unlessRefused(() => context.inspector.findAdapter(panel.bus));
  if (adapter) vetLines(context, adapter, interrupt, reset);

  const apply = <Value>(flag: string, value: Value | undefined, set: (value: Value) => boolean): void => {
    if (value === undefined || set(value)) return;
    const message = `${editor.report.file} has no parameter that would give what ${flag} asks for`;
    throw new TouchlayError(
      'usage',
      message,
      'Nothing was changed. Edit the overlay, or run setup with no flag and look for the panel afresh.',
    );
  };
  apply('--source', source === true ? undefined : source, (wanted) =>
    reach(editor, ({ evdev }) => evdev?.source === wanted, [[textParameter('source', wanted)]]),
  );
  apply('--chip', chip, (wanted) => {
    const isWanted = ({ compatible }: Panel): boolean => compatible === wanted;
    return (
      reach(editor, isWanted, [[{ name: 'chip', value: modelOf(wanted) }]]) ||
      reachInCopy(editor, isWanted, ['compatible', `compatible = "${wanted}";`])
    );
  });
  apply('--address', address, (wanted) =>
    reach(editor, (one) => one.address === wanted, [[{ name: 'addr', value: hexAddress(wanted) }]]),
  );
  apply('--interrupt', interrupt === 'find' ? undefined : interrupt, (line) => setInterrupt(editor, line));
  apply('--reset', reset, (line) => setReset(editor, line));
  apply('--size', size, (wanted) => {
    const { x = 0, y = 0 } = wanted === 'unknown' ? {} : wanted;
    const parameters = [
      { name: 'sizex', value: String(x) },
      { name: 'sizey', value: String(y) },
    ];
    return reach(editor, ({ touch }) => (touch.x.size ?? 0) === x && (touch.y.size ?? 0) === y, [parameters]);
  });
  apply('--name', name, (wanted) => setName(editor, wanted));
  apply('--direct', direct, (isOn) => setDirect(editor, isOn));

  const { interrupt: wired, pins, compatible, evdev } = editor.panel;
  const resetLine = evdev ? undefined : pins[driverFor(compatible).resetProperty ?? '']?.line.offset;
  if ((interrupt ?? reset) !== undefined) refuseShared(wired?.line.offset, resetLine);
}
