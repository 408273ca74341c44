import { printableLine } from '../printable.js';
import { limits } from './limits.js';

/** A stretch of source text. Lines and columns count from 1; a tab is one column. */
export interface SourceLocation {
  /** The name to show. A line marker can make it differ from `physicalFile`. */
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly endLine: number;
  /** The column after the last character. */
  readonly endColumn: number;
  /** The text of `line`. */
  readonly sourceLine: string;
  /** The file that was read. */
  readonly physicalFile: string;
  /** Offsets into `decodeText` of that file's bytes; `end` is exclusive. */
  readonly start: number;
  readonly end: number;
  /** The stretch begins or ends inside a macro or another file, so editing it may change more than meant. */
  readonly generated: boolean;
}

export interface Diagnostic {
  readonly severity: 'error' | 'warning';
  readonly message: string;
  /** The name that -W and -E take, if a check raised this. */
  readonly check?: string;
  /** The node at fault, and the property in it. */
  readonly path?: string;
  readonly property?: string;
  readonly location?: SourceLocation;
  /** The next step, as a full sentence. */
  readonly hint?: string;
}

const EXCERPT_COLUMNS = 160;

function excerpt({ sourceLine, line, column, endLine, endColumn }: SourceLocation): string[] {
  const from = column > EXCERPT_COLUMNS ? column - EXCERPT_COLUMNS / 2 : 0;
  const shown = sourceLine.slice(from, from + EXCERPT_COLUMNS);
  const before = shown.slice(0, column - 1 - from);
  const rest = shown.trimEnd().length - before.length;
  const width = endLine === line ? Math.min(endColumn - column, rest) : rest;
  const number = String(line).padStart(5);
  return [
    `${number} | ${shown}`,
    `${' '.repeat(number.length)} | ${before.replace(/[^\t]/g, ' ')}${'^'.padEnd(width, '~')}`,
  ];
}

/** The place, the message, the source line with a caret, and the hint. No final newline. */
export function formatDiagnostic(diagnostic: Diagnostic): string {
  const { severity, check, path, property, message, location, hint } = diagnostic;
  const heading = [
    location && `${location.file}:${location.line}:${location.column}`,
    // Checks are spelled as dtc spells them, for the sake of scripts that search build logs.
    check ? `${severity === 'error' ? 'ERROR' : 'Warning'} (${check})` : severity,
    path && (property ? `${path}:${property}` : path),
    message,
  ];
  const lines = [heading.filter(Boolean).join(': ')];
  if (location) lines.push(...excerpt(location));
  if (hint) lines.push(`  hint: ${hint}`);
  return lines.map(printableLine).join('\n');
}

export function isError(diagnostic: Diagnostic): boolean {
  return diagnostic.severity === 'error';
}

/** Past the limit, one notice stands for the warnings. A few errors still get in, since they decide the verdict. */
export function addDiagnostic(diagnostics: Diagnostic[], diagnostic: Diagnostic): void {
  if (diagnostics.length === limits.diagnostics) {
    diagnostics.push({
      severity: 'warning',
      message: `there are more than ${limits.diagnostics} findings, and the rest are left out`,
      hint: 'Fix these first, or turn their check off with -W no-CHECK.',
    });
  }
  const room = limits.diagnostics + (isError(diagnostic) ? 1 + limits.syntaxErrors : 0);
  if (diagnostics.length < room) diagnostics.push(diagnostic);
}

/** The source has errors. The message shows them all; `diagnostics` has the warnings too. */
export class CompileError extends Error {
  override name = 'CompileError';

  constructor(readonly diagnostics: readonly Diagnostic[]) {
    super(diagnostics.filter(isError).map(formatDiagnostic).join('\n'));
  }
}

/** An error after which nothing more can be read. */
export function fatal(message: string, location?: SourceLocation, hint?: string): CompileError {
  return new CompileError([{ severity: 'error', message, location, hint }]);
}

export function didYouMean(name: string | undefined): string | undefined {
  return name === undefined ? undefined : `Did you mean '${name}'?`;
}
