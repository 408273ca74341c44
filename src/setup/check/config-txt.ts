// The Raspberry Pi's config.txt, as the firmware reads it: 98 bytes of each line, with includes and filters.

import { statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Finding } from '../../config/overlay.js';
import {
  type Assignment,
  formatItem,
  parseAssignments,
  parseOverlayLine,
  withoutComment,
} from '../../config/settings.js';
import { decodeText } from '../../devicetree/index.js';
import { TouchlayError } from '../../errors.js';
import { fileError, readFile } from '../../files.js';
import { boardFilters, isModelFilter } from './boards.js';

/** The firmware silently drops the rest of a longer line. */
const MAX_LINE_LENGTH = 98;

/** The firmware counts bytes. */
export function readablePart(line: string): string {
  return Buffer.from(line).toString('utf8', 0, MAX_LINE_LENGTH);
}

/** What a `dtoverlay` line calls the overlay in this file. */
export function overlayName(file: string): string {
  return basename(file)
    .replace(/(-overlay)?\.(dts|dtso|dtbo?)$/i, '')
    .replace(/[\s,:#]+/g, '-');
}

/** Lines that the firmware reads whole. Without an overlay, they are all `dtparam` lines. */
export function formatConfigLines(overlay: string | undefined, parameters: readonly Assignment[]): string[] {
  const lines = overlay === undefined ? [] : [`dtoverlay=${overlay}`];
  for (const text of parameters.map(formatItem)) {
    const longer = `${lines.at(-1)},${text}`;
    if (lines.length > 0 && readablePart(longer) === longer) lines[lines.length - 1] = longer;
    else lines.push(`dtparam=${text}`);
  }
  return lines;
}

/** `subject` names the line, such as `config.txt:7: this line`. */
export function checkLineLength(line: string, subject: string): Finding[] {
  const bytes = Buffer.from(line);
  if (bytes.length <= MAX_LINE_LENGTH) return [];
  const lost = bytes.toString('utf8', MAX_LINE_LENGTH, 3 * MAX_LINE_LENGTH);
  const message = `${subject} has ${bytes.length} characters; the firmware reads ${MAX_LINE_LENGTH} and drops "${lost}"`;
  const hint = 'Move the last parameters to dtparam= lines directly below it.';
  return [{ severity: 'warning', message, hint }];
}

/** The long lines of a settings file, which work there but would not in config.txt. */
export function checkSettingsLines(text: string, file: string): Finding[] {
  return text.split('\n').flatMap((raw, index) => {
    const line = withoutComment(raw);
    const subject = `${file}:${index + 1}: in config.txt, this line`;
    return /^dt(overlay|param)\s*=/i.test(line) ? checkLineLength(line, subject) : [];
  });
}

const MAX_BYTES = 256 << 10;
const MAX_DEPTH = 8;
/** Counts filters, includes, `dtoverlay` and `dtparam` lines together, with every include inserted. */
const MAX_STATEMENTS = 2000;
/** Counts combinations of filters that depend on more than the board, such as a monitor's name. */
const MAX_COMBINATIONS = 64;

export interface TextFile {
  readonly name: string;
  readonly text: string;
}

/** A `dtoverlay` or `dtparam` line. */
export interface TreeLine {
  readonly origin: string;
  /** The whole line, of which the firmware may read less. */
  readonly text: string;
  /** Absent on a `dtparam` line, and empty on one that only ends the last overlay's parameters. */
  readonly overlay?: string;
  readonly parameters: readonly Assignment[];
}

/** A line that counts, with the filters that it is under, such as `[pi4]`. */
export type ActiveLine = readonly [line: TreeLine, filters: readonly string[]];

interface Filter {
  readonly text: string;
  readonly name: string;
  /** A filter replaces the last of its kind, and combines with the others. */
  readonly kind: string;
}

type Statement = { readonly origin: string } & (TreeLine | { filter: Filter } | { include: string });

function parseFilter(inside: string): Filter {
  const name = inside.toLowerCase().replace(/(?<=^board-type=)\w+$/, (type) => String(Number(type)));
  const isModel = /^((pi|cm)\d|board-type=)/.test(name);
  const kind = isModel ? 'model' : name.startsWith('0x') ? 'serial' : /^[a-z_]*/.exec(name)![0];
  return { text: `[${inside}]`, name, kind };
}

function parseStatements({ name, text: contents }: TextFile): Statement[] {
  return contents.split('\n').flatMap((raw, index): Statement | [] => {
    const origin = `${name}:${index + 1}`;
    const text = raw.trim();
    const line = readablePart(text).replace(/\s+#(\s.*|\D.*|)$/s, '');
    const filter = /^\[([^\]]*)\]/.exec(line)?.[1];
    if (filter !== undefined) return { origin, filter: parseFilter(filter) };
    const include = /^include\s+(.+)$/s.exec(line)?.[1];
    if (include !== undefined) return { origin, include };
    const [, key, value = ''] = /^(?:dt|device_tree_)(overlay|param)=(.*)$/s.exec(line) ?? [];
    if (key === 'overlay') return { origin, text, ...parseOverlayLine(value, origin, true) };
    return key ? { origin, text, parameters: parseAssignments(value, origin, true) } : [];
  });
}

function refuse(message: string, hint: string): never {
  throw new TouchlayError('bad-settings', message, hint);
}

export function readConfigFile(name: string): TextFile {
  const bytes = readFile(name, MAX_BYTES);
  // We could decode it, but the firmware would not.
  if (bytes.subarray(0, 4).includes(0))
    refuse(`${name} is not plain text; the firmware cannot read UTF-16`, 'Save it as UTF-8 or ASCII.');
  return { name, text: decodeText(bytes) };
}

export class ConfigReader {
  readonly findings: Finding[] = [];
  private readonly files = new Map<string, Statement[]>();

  constructor(private readonly top: TextFile) {
    this.files.set(join(top.name), parseStatements(top));
  }

  /** The lines that count, for each board and each combination of the other filters that the file has. */
  variants(model?: string): ActiveLine[][] {
    const combinations = new Map<string, string[]>([['', []]]);
    const named = new Set<string>();
    this.walk((filters) => {
      for (const { name } of filters) named.add(name);
      const others = filters.map(({ name }) => name).filter((name) => !isModelFilter(name));
      if (others.includes('none')) return false;
      combinations.set(others.join(), others);
      return true;
    });
    if (combinations.size > MAX_COMBINATIONS) {
      refuse(
        `${this.top.name} has more than ${MAX_COMBINATIONS} combinations of filters`,
        "Check a copy that has only one machine's sections.",
      );
    }
    const boards = new Set(boardFilters(model).map((all) => all.filter((name) => named.has(name)).join()));
    return [...boards].flatMap((board) =>
      [...combinations.values()].map((others) => {
        const holding = [...board.split(','), ...others];
        return this.walk((filters) => filters.every(({ name }) => holding.includes(name)));
      }),
    );
  }

  private walk(holds: (filters: readonly Filter[]) => boolean): ActiveLine[] {
    const lines: ActiveLine[] = [];
    let filters: Filter[] = [];
    let isActive = true;
    let count = 0;
    /** `outer` are the filters on the includes that led here. */
    const insert = (chain: readonly string[], outer: readonly string[]): void => {
      for (const statement of this.files.get(chain.at(-1)!)!) {
        const { origin } = statement;
        if (++count > MAX_STATEMENTS) {
          const message = `${origin}: there are more than ${MAX_STATEMENTS} filters, includes and device-tree lines`;
          refuse(message, 'Check that this is a config.txt, and what it includes.');
        }
        if ('filter' in statement) {
          const { filter } = statement;
          filters =
            filter.name === 'all' ? [] : [...filters.filter(({ kind }) => kind !== filter.kind), filter];
          isActive = holds(filters);
        } else if (isActive) {
          const governing = [...new Set([...outer, ...filters.map(({ text }) => text)])];
          if ('include' in statement)
            insert([...chain, this.open(statement.include, origin, chain)], governing);
          else lines.push([statement, governing]);
        }
      }
    };
    insert([join(this.top.name)], []);
    return lines;
  }

  /** An include names a file of the boot partition, whichever file it stands in. */
  private open(name: string, origin: string, chain: readonly string[]): string {
    const path = join(dirname(this.top.name), name);
    if (chain.includes(path))
      refuse(
        `${origin}: ${name} includes itself: ${[...chain, path].join(', ')}`,
        'Remove this include line.',
      );
    if (chain.length > MAX_DEPTH)
      refuse(
        `${origin}: includes are nested more than ${MAX_DEPTH} deep`,
        'Include the file from config.txt itself.',
      );
    if (!this.files.has(path)) this.files.set(path, this.read(path, origin));
    return path;
  }

  private read(path: string, origin: string): Statement[] {
    let cause = `${path} is not a file`;
    try {
      // Opening a pipe would wait for ever.
      if (statSync(path).isFile()) return parseStatements(readConfigFile(path));
    } catch (error) {
      if (error instanceof TouchlayError) refuse(`${origin}: ${error.message}`, error.hint ?? '');
      cause = fileError('read', path, error).message;
    }
    const hint = 'The firmware goes on without it. Correct the name, or remove the line.';
    this.findings.push({ severity: 'warning', message: `${origin}: ${cause}`, hint });
    return [];
  }
}
