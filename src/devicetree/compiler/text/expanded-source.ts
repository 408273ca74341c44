import type { SourceLocation } from '../diagnostics.js';
import { countUpTo, type SourceFile } from './source-file.js';

/** Offsets into the expanded source. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

interface Origin extends Span {
  readonly file: SourceFile;
  /** Copied from the file character for character, as opposed to produced by a macro. */
  readonly verbatim: boolean;
}

/**
 * What the preprocessor hands to the parser: one text with no comments, directives or includes left,
 * and the way back from any offset in it to the place that its author wrote.
 */
export class ExpandedSource {
  private readonly pieces: string[] = [];
  private readonly pieceStarts: number[] = [];
  private readonly origins: Origin[] = [];
  private length = 0;
  private separated = true;

  constructor(readonly mainFile: SourceFile) {}

  copy(file: SourceFile, start: number, end: number): void {
    this.append(file.text.slice(start, end), { file, start, end, verbatim: true });
  }

  /** Adds `text` in place of the macro call from `start` to `end`. */
  substitute(file: SourceFile, start: number, end: number, text: string): void {
    this.append(text, { file, start, end, verbatim: false });
  }

  /** Keeps the tokens on either side of something dropped apart. */
  separate(): void {
    if (this.separated) return;
    this.pieces.push(' ');
    this.length++;
    this.separated = true;
  }

  /** Hands over the text; only the way back is kept. */
  takeText(): string {
    return this.pieces.splice(0).join('');
  }

  fileAt(offset: number): SourceFile {
    return this.origins[countUpTo(this.pieceStarts, offset) - 1]?.file ?? this.mainFile;
  }

  locate({ start, end }: Span): SourceLocation {
    const firstIndex = countUpTo(this.pieceStarts, start) - 1;
    const lastIndex = countUpTo(this.pieceStarts, Math.max(start, end - 1)) - 1;
    const first = this.origins[firstIndex];
    const last = this.origins[lastIndex];
    if (!first || !last) return this.mainFile.locate(0);
    const from = first.verbatim ? this.trace(firstIndex, start) : first.start;
    if (last.file !== first.file) return first.file.locate(from, first.end, true);
    const to = last.verbatim ? this.trace(lastIndex, end) : last.end;
    return first.file.locate(from, to, !first.verbatim || !last.verbatim);
  }

  private trace(index: number, offset: number): number {
    const { start, end } = this.origins[index]!;
    return Math.min(start + offset - this.pieceStarts[index]!, end);
  }

  private append(text: string, origin: Origin): void {
    if (text === '') return;
    this.pieces.push(text);
    this.pieceStarts.push(this.length);
    this.origins.push(origin);
    this.length += text.length;
    this.separated = false;
  }
}
