// Where a calibration, or a choice of filters, is kept: in the overlay, or as parameters in the settings file.

import { isDeepStrictEqual } from 'node:util';
import { inspectOverlayContents, type OverlayReport, requirePanel } from '../../config/overlay.js';
import { type Assignment, formatAssignment, formatBus, type Settings } from '../../config/settings.js';
import { decodeSource, encodeSource } from '../../devicetree/compiler/text/decode.js';
import { hasBlobName } from '../../devicetree/fdt/header.js';
import { DeviceTree, decompile, listParameters, type Parameter } from '../../devicetree/index.js';
import { TouchlayError } from '../../errors.js';
import { readFile, requireWritable } from '../../files.js';
import { packageFile } from '../../package-files.js';
import { shellWord } from '../../printable.js';
import type { TouchSettings } from '../../touch/settings.js';
import { formatConfigLines, overlayName } from '../check/config-txt.js';
import { busParameters } from '../check/kernel-lines.js';
import { propertyTargets } from '../check/parameters.js';
import { encodeLike, saveFiles } from '../file-changes.js';
import type { Ui } from '../ui.js';
import { appendBlock, editInPlace } from './edit-source.js';
import { SettingsEditor } from './editor.js';
import {
  CALIBRATION,
  type Entry,
  entriesOf,
  formatProperty,
  type ParameterGroup,
  solveParameters,
} from './parameters.js';

export class ParameterStore {
  /** The file that `render` is for, if there is anywhere to save. */
  readonly file: string | undefined;
  /** Given parameters that would overrule what is saved in the overlay. */
  private readonly rivals: readonly Assignment[];
  private readonly isSettings: boolean;

  constructor(
    readonly report: OverlayReport,
    private readonly settings: Settings,
    files: { readonly settings?: string; readonly output?: string },
    private readonly group = CALIBRATION,
  ) {
    const entries = entriesOf(requirePanel(report).touch, this.group);
    const setsEntry = (one: Parameter): boolean =>
      propertyTargets(one).some((target) => entries.some(({ property }) => property === target.property));
    const ownNames = entries.map(({ parameter }) => parameter);
    const overlayNames = listParameters(report.tree)
      .filter(setsEntry)
      .map(({ name }) => name);
    this.rivals = settings.parameters.filter(({ name }) => [...ownNames, ...overlayNames].includes(name));
    // An upgrade would undo a change to a bundled overlay, and one to a blob goes with the next build.
    const isBundled = report.file.startsWith(`${packageFile('overlays')}/`);
    // The settings will not do if the overlay uses one of the group's parameter names for something else.
    const parameters = settings.parameters.filter(({ name }) => !ownNames.includes(name));
    const canGive = (touch: TouchSettings): unknown =>
      solveParameters(report, { ...settings, parameters }, touch, group);
    const prefersSettings =
      (isBundled || !report.compiled || this.rivals.some(({ origin }) => origin)) &&
      (group.extremes ?? []).every(canGive);
    this.isSettings = files.output === undefined && files.settings !== undefined && prefersSettings;
    this.file = this.isSettings ? files.settings : (files.output ?? (isBundled ? undefined : report.file));
  }

  /** The given parameters that the user must drop for what is saved to count. */
  get obsolete(): readonly Assignment[] {
    return this.rivals.filter(({ origin }) => !this.isSettings || !origin);
  }

  /** The result as parameters, in place of any given ones that set the same. */
  asParameters(touch: TouchSettings): Assignment[] {
    const { report, settings } = this;
    const others = this.otherParameters();
    const onBus = [...others, ...(busParameters(report, others, settings.bus) ?? [])];
    return [...onBus, ...solveParameters(report, { ...settings, parameters: onBus }, touch, this.group)!];
  }

  /** The same as lines for a settings file. */
  asLines(touch: TouchSettings): string[] {
    const { report, settings } = this;
    const lines = formatConfigLines(overlayName(report.file), this.asParameters(touch));
    const needsBus = !busParameters(report, this.otherParameters(), settings.bus);
    return needsBus ? [...lines, `bus=${formatBus(settings.bus!)}`] : lines;
  }

  /** The new contents of `file`. */
  render(touch: TouchSettings): Uint8Array {
    if (this.isSettings) return this.renderSettings(touch);
    const file = this.file!;
    const entries = entriesOf(touch, this.group);
    // A copy has the form that its name promises.
    if (hasBlobName(file)) return this.renderBlob(entries);
    if (!this.report.compiled) {
      const blob = this.renderBlob(entries);
      return file !== this.report.file && /\.dtso?$/.test(file) ? encodeSource(decompile(blob)) : blob;
    }

    const original = readFile(this.report.file);
    const lines = entries.map((entry) => [entry.property, formatProperty(entry)] as const);
    let cause = 'the edit had no effect';
    for (const edit of [editInPlace, appendBlock]) {
      const text = edit(decodeSource(original), this.report, lines, this.group.command);
      if (text === undefined) continue;
      const contents = encodeLike(original, text);
      try {
        const report = inspectOverlayContents(contents, file, this.otherParameters(), this.settings.bus);
        if (isDeepStrictEqual(entriesOf(requirePanel(report).touch, this.group), entries)) return contents;
      } catch (error) {
        if (!(error instanceof TouchlayError)) throw error;
        cause = error.message;
      }
    }
    throw new TouchlayError(
      'file',
      `cannot put ${this.group === CALIBRATION ? 'the calibration' : 'the result'} into ${this.file}: ${cause}`,
      "Nothing was changed. Copy the properties above into the touchscreen's node.",
    );
  }

  private otherParameters(): Assignment[] {
    return this.settings.parameters.filter((one) => !this.rivals.includes(one));
  }

  private renderBlob(entries: readonly Entry[]): Uint8Array {
    const { blob, node, sourcePath } = this.report;
    const tree = DeviceTree.parse(blob);
    const nodes = node!.sources.map((source) => tree.getNode(sourcePath(source)));
    for (const { property, value } of entries) {
      for (const one of nodes) one.deleteProperty(property);
      if (value) nodes.at(-1)!.setProperty(property, value === true ? new Uint8Array() : value);
    }
    return tree.toBlob();
  }

  private renderSettings(touch: TouchSettings): Uint8Array {
    const editor = new SettingsEditor(this.file!);
    const parameters = this.otherParameters().filter(({ origin }) => !origin);
    editor.setResult(touch, this.group, { parameters, bus: this.settings.bus });
    return editor.changes[0]!.contents;
  }
}

/** `--save`, `--no-save` and `--output`. */
export interface SaveFlags {
  readonly save?: boolean;
  readonly output?: string;
}

export function wantsSaving({ save, output }: SaveFlags): boolean {
  return save || output !== undefined;
}

/** Refuses what could not be saved, before the user has spent any touches on it. */
export function openStore(
  ui: Ui,
  report: OverlayReport,
  settings: Settings,
  { save, output }: SaveFlags,
  group?: ParameterGroup,
): ParameterStore {
  const store = new ParameterStore(report, settings, { settings: settings.file, output }, group);
  const { file } = store;
  if (file === undefined && save) {
    const hint = 'Give --output FILE for a copy of your own, or name it in a --settings file.';
    throw new TouchlayError(
      'usage',
      `${settings.overlay} is a bundled overlay, which is never changed`,
      hint,
    );
  }
  if (file !== undefined && (output !== undefined || (save ?? ui.canAsk))) requireWritable(file);
  return store;
}

/** Tells whether it was saved. */
export async function offerToSave(
  ui: Ui,
  store: ParameterStore,
  touch: TouchSettings,
  { save, output }: SaveFlags,
): Promise<boolean> {
  const { file, report, obsolete } = store;
  if (file === undefined) {
    const words = [overlayName(report.file), ...store.asParameters(touch).map(formatAssignment)];
    ui.say(`To run it:   touchlay run ${words.map(shellWord).join(' ')}`);
    ui.say(`To keep it:  ${store.asLines(touch).join('\n             ')}`);
    return false;
  }
  const question = { message: `Save it in ${file}?`, flag: '--save' };
  if (output === undefined && !(save ?? (ui.canAsk && (await ui.confirm(question, true))))) {
    ui.say(`Not saved. --save would put it in ${file}.`);
    return false;
  }

  const backup = saveFiles([{ path: file, contents: store.render(touch) }]).files[0]?.backup;
  ui.say(`Saved in ${file}${backup ? `; the old one is ${backup}` : ''}`, 'good');
  ui.say('It takes effect at the next start or reload of touchlay.');
  const list = obsolete.map((one) => formatAssignment(one) + (one.origin ? ` (${one.origin})` : ''));
  const message = `these parameters would overrule it: ${list.join(', ')}`;
  if (list.length > 0) ui.warn({ message, hint: 'Leave them out from now on.' });
  return true;
}
