// The one editor of a settings file. It changes the keys that it is told to, and keeps every other line.
import { existsSync, readdirSync } from 'node:fs';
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
import { TouchlayError, unlessRefused } from '../../errors.js';
import { readFile, requireWritable } from '../../files.js';
import { findOption } from '../../panel/options.js';
import type { Panel } from '../../panel/panel.js';
import type { TouchSettings } from '../../touch/settings.js';
import type { BusLocation } from '../../world/index.js';
import { formatConfigLines } from '../check/config-txt.js';
import { encodeLike, type FileChange } from '../file-changes.js';
import { defaultSettings } from './default-settings.js';
import { CALIBRATION, solveParameters } from './parameters.js';

/** The statements that hold for one panel only. */
const OF_THE_PANEL = /^(dtoverlay|dtparam|bus|output)\s*=/i;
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

/** The line with `replacement` in place of those parameters, or without them. Its comment stays. */
function editItems(line: string, isOurs: Filter, replacement?: string): string[] {
  const statement = withoutComment(line);
  const [, head, list = ''] = /^(dtoverlay\s*=[^,:]*[,:]|dtparam\s*=)(.*)$/is.exec(statement) ?? [];
  if (!head || !parseAssignments(list).some(isOurs)) return [line];
  const items = splitItems(list).flatMap((item) =>
    parseAssignments(item).some(isOurs) ? (replacement ?? []) : item,
  );
  const bare = head.endsWith('=') ? '' : head.slice(0, -1);
  const edited = line.replace(statement, () => (items.length > 0 ? head + items.join(',') : bare));
  return edited.trim() ? [edited] : [];
}

/** The settings files beside this one that have a panel set up. */
export function listOtherPanels(file: string | undefined): Settings[] {
  if (file === undefined || !existsSync(dirname(file))) return [];
  return readdirSync(dirname(file)).flatMap((name) => {
    if (!name.endsWith('.conf') || name === basename(file)) return [];
    const path = join(dirname(file), name);
    const settings = unlessRefused(() =>
      parseSettings(decodeSource(readFile(path, MAX_SETTINGS_BYTES)), path),
    );
    return settings && !isAsInstalled(settings) ? [{ ...settings, file: path }] : [];
  });
}

/** A parameter whose value is a user's text. */
export function textParameter(name: string, text: string): Assignment {
  return { name, value: text.replaceAll('\\', '\\\\') };
}

/** It writes nothing itself: `changes` go to `saveFiles`. */
export class SettingsEditor {
  /** Whether the file named a panel of the user's. */
  readonly hadPanel: boolean;
  /** The name that those settings gave its input device. */
  readonly formerName: string | undefined;
  private readonly originalText: string;
  private text: string;
  private readonly original: Buffer | undefined;
  private overlay: { readonly file: string; readonly text: string } | undefined;

  /** Fails at once, before the user has gone to any trouble, if the file has a mistake or cannot be written. */
  constructor(readonly file: string) {
    let existing = file;
    while (!existsSync(dirname(existing))) existing = dirname(existing);
    requireWritable(existing);
    this.original = existsSync(file) ? readFile(file, MAX_SETTINGS_BYTES) : undefined;
    this.text = this.original ? decodeSource(this.original) : defaultSettings(this.name);
    this.originalText = this.text;
    const namesPanel = this.statements.some((one) => OF_THE_PANEL.test(one));
    // Settings need an overlay, so a file that has none is given one to have its other lines checked.
    if (!namesPanel) parseSettings(`${this.text}\ndtoverlay=x`, file);
    this.hadPanel = namesPanel && !isAsInstalled(this.settings);
    this.formerName = this.hadPanel ? unlessRefused(() => this.panel.touch.deviceName) : undefined;
  }

  /** As in touchlay@NAME. */
  get name(): string {
    return basename(this.file, '.conf');
  }

  get settings(): Settings {
    return { ...parseSettings(this.text, this.file), file: this.file };
  }

  get report(): OverlayReport {
    return this.inspect();
  }

  get panel(): Panel {
    return requirePanel(this.report);
  }

  /** The overlay as it would be with these parameters in place of those of the same names. */
  inspect(changed: readonly Assignment[] = []): OverlayReport {
    const { overlay, bus, ...settings } = this.settings;
    const parameters = [
      ...settings.parameters.filter(({ name }) => !changed.some((one) => one.name === name)),
      ...changed,
    ];
    return this.overlay
      ? inspectOverlayContents(this.overlay.text, this.overlay.file, parameters, bus)
      : inspectOverlay(overlay, parameters, { folder: dirname(this.file), bus });
  }

  /** The text of the new overlay, if there is one to be saved. */
  get overlaySource(): string | undefined {
    return this.overlay?.text;
  }

  revert(): void {
    this.text = this.originalText;
    this.overlay = undefined;
  }

  /** Goes over to an overlay with this source, for the same panel. */
  replaceOverlay(source: string): void {
    const name = this.addOverlay(source);
    this.editLastLine(OVERLAY_LINE, (line) => line.replace(/=\s*([^,:#]*[^,:#\s])/, () => `=${name}`));
  }

  /**
   * Goes over to an overlay for another panel. What was said of the old one stays as comments, and the user's
   * preferences stay in force. False if the settings had this very overlay already.
   */
  replacePanel(source: string, bus: BusLocation | undefined): boolean {
    const old = this.hadPanel ? this.settings : undefined;
    const name = this.addOverlay(source);
    if (old?.overlay === name && (old.bus && formatBus(old.bus)) === (bus && formatBus(bus))) return false;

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
    return true;
  }

  /** Changes the parameter where it last stands, or else adds it at the end, below the comment. */
  setParameter(assignment: Assignment, comment?: string): void {
    const item = formatItem(assignment);
    const isOurs: Filter = ({ name }) => name === assignment.name;
    const at = this.lines.findLastIndex((line) => editItems(line, isOurs)[0] !== line);
    if (at < 0) this.append(`dtparam=${item}`, comment);
    else this.editLines((line, index) => (index === at ? editItems(line, isOurs, item) : line));
  }

  removeParameter(name: string): void {
    this.editLines((line) => editItems(line, (one) => one.name === name));
  }

  /** The same as `setParameter`, for a setting of the file's own. */
  set(key: 'bus' | 'output', value: string, comment?: string): void {
    const statement = `${key}=${value}`;
    const edit = (line: string): string => line.replace(withoutComment(line), () => statement);
    if (!this.editLastLine(new RegExp(`^${key}\\s*=`, 'i'), edit)) this.append(statement, comment);
  }

  /**
   * Replaces the group's block of parameters. A parameter's last value counts, so the user's own lines stay,
   * unless one sets a flag that no later value can clear. `stated` is what the command line adds.
   */
  setResult(touch: TouchSettings, group = CALIBRATION, stated: Partial<Settings> = {}): void {
    const { report } = this;
    const heading = `# Written by "touchlay ${group.command}", which replaces the dtparam lines directly below.`;
    const isOurs: Filter = ({ name }) => Object.hasOwn(group.valuesOf(touch), name);
    const lines = withoutBlock(this.lines, heading, isOurs);
    for (const attempt of [lines, lines.flatMap((line) => editItems(line, isOurs))]) {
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

  private append(statement: string, comment: string | undefined): void {
    this.text = `${this.text.trimEnd()}\n\n${comment ? `# ${comment}\n` : ''}${statement}\n`;
  }

  private editLastLine(pattern: RegExp, edit: (line: string) => string): boolean {
    const at = this.statements.findLastIndex((one) => pattern.test(one));
    this.editLines((line, index) => (index === at ? edit(line) : line));
    return at >= 0;
  }

  private editLines(edit: (line: string, index: number) => string | string[]): void {
    this.text = this.lines.flatMap(edit).join('\n');
  }

  private get lines(): string[] {
    return this.text.split('\n');
  }

  private get statements(): string[] {
    return this.lines.map(withoutComment);
  }

  /** Gives its name: the first of panel.dts, panel-2.dts, ... that is free, or has this very text. */
  private addOverlay(source: string): string {
    const stem = this.name !== 'default' && /^[\w.-]+$/.test(this.name) ? `${this.name}-panel` : 'panel';
    for (let number = 1; ; number++) {
      const file = join(dirname(this.file), `${stem}${number > 1 ? `-${number}` : ''}.dts`);
      if (existsSync(file) && readFile(file).toString() !== source) continue;
      this.overlay = { file, text: source };
      return basename(file);
    }
  }
}
