// What a config.txt does with one overlay: the ways in which it loads it, and the lines that go astray.
import { dirname, join } from 'node:path';
import { type Finding, findOverlay, inspectOverlay } from '../../config/overlay.js';
import type { Assignment } from '../../config/settings.js';
import { nearestName } from '../../devicetree/index.js';
import { switchValue } from '../../devicetree/overlay/parameter-values.js';
import { parameterNames } from '../../devicetree/overlay/parameters.js';
import { TouchlayError, unlessRefused } from '../../errors.js';
import { findOption } from '../../panel/options.js';
import { isBoardParameter } from './boards.js';
import {
  type ActiveLine,
  ConfigReader,
  checkLineLength,
  type TextFile,
  type TreeLine,
} from './config-txt.js';

const MAX_LOADS = 32;
const MAX_LOAD_PARAMETERS = 100;

/** A `dtoverlay` line, with the parameters that reach it on some board. */
export interface Load {
  readonly origin: string;
  readonly filters: readonly string[];
  readonly parameters: readonly Assignment[];
}

interface ConfigReading {
  readonly loads: readonly Load[];
  readonly findings: readonly Finding[];
  readonly enablesHeaderBus: boolean;
}

export function under(filters: readonly string[]): string {
  return filters.length > 0 ? ` under ${filters.join(' ')}` : '';
}

/** Each `dtoverlay` line with the `dtparam` lines below it. The first group may have no overlay. */
function scopesOf(lines: readonly ActiveLine[]): ActiveLine[][] {
  const scopes: ActiveLine[][] = [];
  for (const active of lines) {
    if (active[0].overlay !== undefined || scopes.length === 0) scopes.push([]);
    scopes.at(-1)!.push(active);
  }
  return scopes;
}

function enablesHeaderBus({ overlay = '', parameters }: TreeLine): boolean {
  return (
    /^i2c1(-|$)/.test(overlay) ||
    parameters.some(({ name, value = 'on' }) => /^i2c(1|_arm)?$/.test(name) && switchValue(value))
  );
}

class LoadFinder {
  readonly loads = new Map<string, Load>();
  readonly findings: Finding[] = [];
  /** Lines recur in variant after variant, and are judged once for each overlay that they follow. */
  private readonly judged = new Set<string>();

  constructor(
    private readonly file: string,
    private readonly overlay: string,
    private readonly offered: readonly string[],
  ) {}

  readVariant(lines: readonly ActiveLine[]): void {
    const scopes = scopesOf(lines);
    // The boot partition's names have no case.
    const isOurs = (scope: readonly ActiveLine[]): boolean =>
      scope[0]![0].overlay?.toLowerCase() === this.overlay.toLowerCase();
    if (!scopes.some(isOurs)) return;
    for (const scope of scopes) {
      const [head] = scope[0]!;
      if (isOurs(scope)) this.addLoad(scope);
      for (const [line, filters] of scope) {
        const key = `${head.overlay} ${line.origin}`;
        if (this.judged.has(key)) continue;
        this.judged.add(key);
        const found = isOurs(scope) ? this.judgeOurs(line) : this.judgeStray(line, head.overlay);
        const suffix = filters.length > 0 ? ` (${under(filters).trim()})` : '';
        this.findings.push(...found.map((finding) => ({ ...finding, message: finding.message + suffix })));
      }
    }
  }

  private addLoad(scope: readonly ActiveLine[]): void {
    const { origin } = scope[0]![0];
    const isOffered = ({ name }: Assignment): boolean => this.offered.includes(name);
    const telling = scope.filter(([line], index) => index === 0 || line.parameters.some(isOffered));
    const parameters = telling.flatMap(([line]) => line.parameters.filter(isOffered));
    const filters = [...new Set(telling.flatMap(([, governing]) => governing))];
    const key = telling.map(([line]) => line.origin).join();
    if (!this.loads.has(key)) this.loads.set(key, { origin, filters, parameters });
    if (this.loads.size <= MAX_LOADS && parameters.length <= MAX_LOAD_PARAMETERS) return;
    throw new TouchlayError(
      'bad-settings',
      `${origin}: ${this.overlay} is loaded in more than ${MAX_LOADS} ways, or with more than ${MAX_LOAD_PARAMETERS} parameters`,
      "Check a copy that has only one machine's lines.",
    );
  }

  private judgeOurs({ origin, text, overlay, parameters }: TreeLine): Finding[] {
    const findings = checkLineLength(text, `${origin}: this line`);
    const add = (severity: Finding['severity'], message: string, hint: string): void => {
      findings.push({ severity, message: `${origin}: ${message}`, hint });
    };
    if (/\s#(?!\d)/.test(text))
      add('warning', 'config.txt has comments only at the start of a line', 'Move it to a line of its own.');
    for (const { name } of parameters) {
      const isOffered = this.offered.includes(name);
      if (isOffered && isBoardParameter(name) && overlay === undefined) {
        const hint = `If it is meant for the board, move it above dtoverlay=${this.overlay}.`;
        add('note', `${name} goes to ${this.overlay}, which has that name too, and not to the board`, hint);
      }
      if (isOffered || isBoardParameter(name)) continue;
      const nearest = nearestName(name, this.offered);
      const missing = `${this.overlay} has no parameter "${name}"`;
      if (findOption(name))
        add('warning', missing, "The firmware drops it. It works in touchlay's settings, for the daemon.");
      else if (nearest) add('warning', missing, `Did you mean ${nearest}?`);
      // Any other name on a dtparam line may be a newer board's.
      else if (overlay) add('warning', missing, `Its parameters are: ${this.offered.join(', ') || 'none'}.`);
    }
    return findings;
  }

  private judgeStray({ origin, overlay, parameters }: TreeLine, other: string | undefined): Finding[] {
    const ours = parameters.filter(({ name }) => this.offered.includes(name) && !isBoardParameter(name));
    if (overlay !== undefined || ours.length === 0) return [];
    const theirs = other ? this.parametersOf(other) : [];
    const place = other ? `follows another overlay, ${other}` : 'follows no overlay';
    return ours
      .filter(({ name }) => !theirs.includes(name))
      .map(({ name }) => ({
        severity: 'warning',
        message: `${origin}: ${name} ${place}, so it does not reach ${this.overlay}`,
        hint: `Move it directly below dtoverlay=${this.overlay}.`,
      }));
  }

  /** Empty for an overlay that cannot be read. */
  private parametersOf(overlay: string): string[] {
    const file = unlessRefused(() => findOverlay(overlay, join(dirname(this.file), 'overlays')));
    const report = file && /\.(dtbo|dts)$/.test(file) ? unlessRefused(() => inspectOverlay(file)) : undefined;
    return report ? parameterNames(report.tree) : [];
  }
}

/** `offered` are the overlay's parameters. Without the board's `model`, every board is tried. */
export function findLoads(
  config: TextFile,
  overlay: string,
  offered: readonly string[],
  model?: string,
): ConfigReading {
  const reader = new ConfigReader(config);
  const finder = new LoadFinder(config.name, overlay, offered);
  const variants = reader.variants(model);
  for (const lines of variants) finder.readVariant(lines);
  return {
    loads: [...finder.loads.values()],
    findings: [...reader.findings, ...finder.findings],
    enablesHeaderBus: variants.some((lines) => lines.some(([line]) => enablesHeaderBus(line))),
  };
}
