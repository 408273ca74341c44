// The one editor of a settings file. It changes the keys that it is told to, and keeps every other line.
import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import {
  inspectOverlay,
  inspectOverlayContents,
  type OverlayReport,
  requirePanel,
} from '../../config/overlay.js';
import {
  type Assignment,
  formatBus,
  formatItem,
  isAsInstalled,
  MAX_SETTINGS_BYTES,
  parseAssignments,
  parseSettings,
  type Settings,
  splitItems,
  withoutComment,
} from '../../config/settings.js';
import { decodeSource } from '../../devicetree/compiler/text/decode.js';
import { TouchlayError } from '../../errors.js';
import { readFile, requireWritable } from '../../files.js';
import { packageFile } from '../../package-files.js';
import { findOption } from '../../panel/options.js';
import type { Panel } from '../../panel/panel.js';
import type { TouchSettings } from '../../touch/settings.js';
import type { BusLocation } from '../../world/index.js';
import { formatConfigLines } from '../check/config-txt.js';
import { encodeLike, type FileChange } from '../file-changes.js';
import { CALIBRATION, solveParameters } from './parameters.js';

/** The statements that hold for one panel only. */
const OF_THE_PANEL = /^(dtoverlay|dtparam|bus)\s*=/i;
const OVERLAY_LINE = /^dtoverlay\s*=/i;

type Filter = (assignment: Assignment) => boolean;

function withoutBlock(lines: readonly string[], heading: string, isOurs: Filter): string[] {
  let isInBlock = false;
  return lines.filter((line, index) => {
    const list = /^dtparam=([^#]*)$/.exec(line)?.[1];
    isInBlock = line === heading || (isInBlock && list !== undefined && parseAssignments(list).every(isOurs));
    // The blank line before it goes too, or two commands' blocks would pile them up.
    return !isInBlock && !(line === '' && lines[index + 1] === heading);
  });
}

/** The line without those parameters. Its comment stays. */
function withoutParameters(line: string, isOurs: Filter): string[] {
  const statement = withoutComment(line);
  const [, head, list = ''] = /^(dtoverlay\s*=[^,:]*[,:]|dtparam\s*=)(.*)$/is.exec(statement) ?? [];
  if (!head || !parseAssignments(list).some(isOurs)) return [line];
  const items = splitItems(list).filter((item) => !parseAssignments(item).some(isOurs));
  const bare = head.endsWith('=') ? '' : head.slice(0, -1);
  const edited = line.replace(statement, () => (items.length > 0 ? head + items.join(',') : bare));
  return edited.trim() ? [edited] : [];
}

/** It writes nothing itself: `changes` go to `saveFiles`. */
export class SettingsEditor {
  /** Whether the file named a panel of the user's. */
  readonly hadPanel: boolean;
  /** False once another overlay has taken the place of that panel's. */
  keepsOverlay = true;
  private text: string;
  private readonly original: Buffer | undefined;
  private overlay: { readonly file: string; readonly text: string } | undefined;

  /** Fails at once, before the user has gone to any trouble, if the file has a mistake or cannot be written. */
  constructor(readonly file: string) {
    let existing = file;
    while (!existsSync(dirname(existing))) existing = dirname(existing);
    requireWritable(existing);
    this.original = existsSync(file) ? readFile(file, MAX_SETTINGS_BYTES) : undefined;
    const installed = (): string =>
      readFile(packageFile('config/default.conf'))
        .toString()
        .replace('@default', () => `@${this.name}`);
    this.text = this.original ? decodeSource(this.original) : installed();
    if (!this.statements.some((one) => OF_THE_PANEL.test(one)))
      parseSettings(`${this.text}\ndtoverlay=x`, file);
    this.hadPanel = this.statements.some((one) => OF_THE_PANEL.test(one)) && !isAsInstalled(this.settings);
  }

  /** As in touchlay@NAME. */
  get name(): string {
    return basename(this.file, '.conf');
  }

  get settings(): Settings {
    return parseSettings(this.text, this.file);
  }

  get report(): OverlayReport {
    const { overlay, parameters, bus } = this.settings;
    return this.overlay
      ? inspectOverlayContents(this.overlay.text, this.overlay.file, parameters, bus)
      : inspectOverlay(overlay, parameters, { folder: dirname(this.file), bus });
  }

  get panel(): Panel {
    return requirePanel(this.report);
  }

  /** Goes over to an overlay with this source. What was said of the old panel stays, as comments. */
  replacePanel(source: string, bus: BusLocation | undefined): void {
    const old = this.hadPanel ? this.settings : undefined;
    this.overlay = { file: this.placeFor(source), text: source };
    const name = basename(this.overlay.file);
    if (old?.overlay === name && (old.bus && formatBus(old.bus)) === (bus && formatBus(bus))) return;
    this.keepsOverlay = false;

    const kept = (old?.parameters ?? []).filter((one) => findOption(one.name)?.isPreference);
    const statements = [
      `dtoverlay=${name}`,
      ...kept.map((one) => `dtparam=${formatItem(one)}`),
      ...(bus ? [`bus=${formatBus(bus)}`] : []),
    ];
    const lines = this.text.trimEnd().split('\n');
    const at = this.statements.findIndex((one) => OVERLAY_LINE.test(one));
    const retired = lines.map((line) => (OF_THE_PANEL.test(withoutComment(line)) ? [`#${line}`] : [line]));
    if (at < 0) retired.push(statements);
    else retired[at] = [...(old || lines[at]!.includes('#') ? retired[at]! : []), ...statements];
    this.text = `${retired.flat().join('\n').trimStart()}\n`;
  }

  /** The last word on a parameter counts, so it goes at the end, in place of an earlier one with this comment. */
  setParameter(item: string, comment: string): void {
    const heading = `# ${comment}`;
    const lines = this.text.split('\n');
    const at = lines.indexOf(heading);
    const isAlone = new RegExp(`^#?dtparam=${item.split('=')[0]}(=\\w+)?$`).test(lines[at + 1] ?? '');
    if (at >= 0 && isAlone) lines.splice(at, lines[at + 2] === '' ? 3 : 2);
    this.text = `${lines.join('\n').trimEnd()}\n\n${heading}\ndtparam=${item}\n`;
  }

  /**
   * Replaces the group's block of parameters. The last word on a parameter counts, so the user's own lines stay,
   * unless one has thrown a switch that no later one can undo. `stated` is what the command line adds.
   */
  setResult(touch: TouchSettings, group = CALIBRATION, stated: Partial<Settings> = {}): void {
    const { report } = this;
    const heading = `# Written by "touchlay ${group.command}", which replaces the dtparam lines directly below.`;
    const isOurs: Filter = ({ name }) => Object.hasOwn(group.valuesOf(touch), name);
    const lines = withoutBlock(this.text.split('\n'), heading, isOurs);
    for (const attempt of [lines, lines.flatMap((line) => withoutParameters(line, isOurs))]) {
      const kept = attempt.join('\n').trimEnd();
      const settings = parseSettings(kept);
      const parameters = [...settings.parameters, ...(stated.parameters ?? [])];
      const solved = solveParameters(report, { parameters, bus: stated.bus ?? settings.bus }, touch, group);
      if (!solved) continue;
      const block = solved.length > 0 ? ['', heading, ...formatConfigLines(undefined, solved)] : [];
      this.text = [kept, ...block, ''].join('\n');
      return;
    }
    throw new TouchlayError(
      'file',
      "the overlay's parameters cannot give this result",
      'Nothing was changed. Give --output FILE for a copy of the overlay that has it.',
    );
  }

  /**
   * No overlay is ever overwritten, so the one step that replaces the settings changes the whole set-up, and
   * their backup still means what it did.
   */
  get changes(): FileChange[] {
    const { file, original = Buffer.alloc(0), overlay, text } = this;
    const added = overlay ? [{ path: overlay.file, contents: Buffer.from(overlay.text) }] : [];
    return [...added, { path: file, contents: encodeLike(original, text) }];
  }

  private get statements(): string[] {
    return this.text.split('\n').map(withoutComment);
  }

  /** The first of panel.dts, panel-2.dts, ... that is free, or has this very text. */
  private placeFor(source: string): string {
    const stem = this.name !== 'default' && /^[\w.-]+$/.test(this.name) ? `${this.name}-panel` : 'panel';
    for (let number = 1; ; number++) {
      const file = join(dirname(this.file), `${stem}${number > 1 ? `-${number}` : ''}.dts`);
      if (!existsSync(file) || readFile(file).toString() === source) return file;
    }
  }
}
