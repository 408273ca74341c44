// The settings and the overlay that `setup` is putting together. Nothing is written until `save`.
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import {
  inspectOverlay,
  inspectOverlayContents,
  type OverlayReport,
  requirePanel,
} from '../../config/overlay.js';
import {
  formatBus,
  formatItem,
  isAsInstalled,
  MAX_SETTINGS_BYTES,
  parseSettings,
  type Settings,
  withoutComment,
} from '../../config/settings.js';
import { decodeSource } from '../../devicetree/compiler/text/decode.js';
import { backUp, fileError, readFile, requireWritable, writeFileAtomically } from '../../files.js';
import { packageFile } from '../../package-files.js';
import { findOption } from '../../panel/options.js';
import type { Panel } from '../../panel/panel.js';
import type { BusLocation } from '../../world/index.js';
import { encodeLike } from '../calibration/store.js';

/** The statements that hold for one panel only. */
const OF_THE_PANEL = /^(dtoverlay|dtparam|bus)\s*=/i;
const OVERLAY_LINE = /^dtoverlay\s*=/i;

export interface Saved {
  readonly files: readonly string[];
  readonly backup?: string;
  /** Puts back what was there. */
  undo(): void;
}

export class Draft {
  /** Of the settings. */
  text: string;
  /** Whether the file named a panel of the user's. */
  readonly hadPanel: boolean;
  /** False once another overlay has taken the place of that panel's. */
  keepsOverlay = true;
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
   * No overlay is ever overwritten, so the one step that replaces the settings changes the whole set-up, and
   * their backup still means what it did.
   */
  save(): Saved {
    const { file, original, overlay } = this;
    const contents = encodeLike(original ?? Buffer.alloc(0), this.text);
    const added = overlay && !existsSync(overlay.file) ? overlay : undefined;
    const isChanged = !original?.equals(contents);
    // The service's user must be able to read them, whatever root's umask is.
    const umask = process.umask(0o022);
    let backup: string | undefined;
    const removeNew = (): void => {
      for (const path of [added?.file, backup]) if (path) rmSync(path, { force: true });
    };
    try {
      mkdirSync(dirname(file), { recursive: true });
      if (added) writeFileAtomically(added.file, added.text);
      if (isChanged && original) backup = backUp(file);
      if (isChanged) writeFileAtomically(file, contents);
    } catch (error) {
      removeNew();
      throw fileError('write', file, error);
    } finally {
      process.umask(umask);
    }
    return {
      files: [...(added ? [added.file] : []), ...(isChanged ? [file] : [])],
      backup,
      undo() {
        if (!original) rmSync(file, { force: true });
        else if (isChanged) writeFileAtomically(file, original);
        removeNew();
      },
    };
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
