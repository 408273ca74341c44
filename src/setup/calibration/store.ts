// Where a calibration, or a choice of filters, is kept: in the overlay, or as parameters in the settings file.

import { isDeepStrictEqual } from 'node:util';
import { inspectOverlayContents, type OverlayReport, requirePanel } from '../../config/overlay.js';
import { type Assignment, formatBus, type Settings } from '../../config/settings.js';
import { decodeSource, encodeSource } from '../../devicetree/compiler/text/decode.js';
import { hasBlobName } from '../../devicetree/fdt/header.js';
import { DeviceTree, decompile, listParameters } from '../../devicetree/index.js';
import { TouchlayError } from '../../errors.js';
import { readFile } from '../../files.js';
import { packageFile } from '../../package-files.js';
import type { TouchSettings } from '../../touch/settings.js';
import { formatConfigLines, overlayName } from '../check/config-txt.js';
import { busParameters } from '../check/kernel-lines.js';
import { propertyTargets } from '../check/parameters.js';
import { appendBlock, editInPlace } from './edit-source.js';
import { CALIBRATION, type Entry, editSettings, entriesOf, solveParameters } from './parameters.js';

export { CALIBRATION, editSettings, type ParameterGroup, type ParameterValues } from './parameters.js';

const UTF8_MARK = Buffer.from('\ufeff');

/** Keeps CRLF, a byte-order mark and bytes that are not UTF-8. UTF-16 becomes UTF-8. */
export function encodeLike(original: Buffer, text: string): Buffer {
  const body = encodeSource(original.includes('\r') ? text.replaceAll('\n', '\r\n') : text);
  return original.subarray(0, 3).equals(UTF8_MARK) ? Buffer.concat([UTF8_MARK, body]) : body;
}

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
    const writes = new Map(
      listParameters(report.tree).map((one) => [
        one.name,
        propertyTargets(one).map(({ property }) => property),
      ]),
    );
    this.rivals = settings.parameters.filter(({ name }) =>
      entries.some(({ parameter, property }) => name === parameter || writes.get(name)?.includes(property)),
    );
    // An upgrade would undo a change to a bundled overlay, and one to a blob goes with the next build.
    const isBundled = report.file.startsWith(`${packageFile('overlays')}/`);
    // The overlay may have taken one of the names for something else.
    const parameters = settings.parameters.filter(
      ({ name }) => !entries.some(({ parameter }) => parameter === name),
    );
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
    const entries = entriesOf(touch, this.group);
    // A copy has the form that its name promises.
    if (hasBlobName(this.file!)) return this.renderBlob(entries);
    if (!this.report.compiled) {
      const blob = this.renderBlob(entries);
      return this.file !== this.report.file && /\.dtso?$/.test(this.file!)
        ? encodeSource(decompile(blob))
        : blob;
    }

    const original = readFile(this.report.file);
    let cause = 'the edit had no effect';
    for (const edit of [editInPlace, appendBlock]) {
      const text = edit(decodeSource(original), this.report, entries, this.group.command);
      if (text === undefined) continue;
      const contents = encodeLike(original, text);
      try {
        const report = inspectOverlayContents(
          contents,
          this.file!,
          this.otherParameters(),
          this.settings.bus,
        );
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
    const original = readFile(this.file!);
    const stated = this.otherParameters().filter(({ origin }) => !origin);
    const text = editSettings(
      decodeSource(original),
      this.report,
      touch,
      this.group,
      this.settings.bus,
      stated,
    );
    return encodeLike(original, text);
  }
}
