import type { SourceLocation } from '../diagnostics.js';
import { displayText } from './decode.js';

/** How many of the ascending `values` are at most `limit`. */
export function countUpTo(values: ArrayLike<number>, limit: number): number {
  let low = 0;
  let high = values.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (values[middle]! <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The name of a source that is read from standard input. */
export const STANDARD_INPUT = '<stdin>';

/** One inclusion of a file. It finds its lines only when a diagnostic needs them. */
export class SourceFile {
  private index?: { readonly shown: string; readonly lineStarts: Uint32Array };
  private readonly markerOffsets: number[] = [];
  private readonly markers: { readonly file: string; readonly line: number }[] = [];

  constructor(
    readonly path: string,
    readonly text: string,
    /** The index of the include path at which its #include_next begins to search. */
    readonly nextFolder = 0,
  ) {}

  /** Obeys a line marker: the line that starts at `offset` is to be called `line` of `file`. */
  renumber(offset: number, line: number, file: string | undefined): void {
    this.markerOffsets.push(offset);
    this.markers.push({ line, file: file ?? this.markers.at(-1)?.file ?? this.path });
  }

  locate(start: number, end = start + 1, generated = false): SourceLocation {
    this.index ??= { shown: displayText(this.text), lineStarts: lineStartsOf(this.text) };
    const { shown, lineStarts } = this.index;
    const line = countUpTo(lineStarts, start);
    const endLine = countUpTo(lineStarts, Math.max(start, end - 1));
    const markerIndex = countUpTo(this.markerOffsets, start) - 1;
    const marker = this.markers[markerIndex];
    const shift = marker ? marker.line - countUpTo(lineStarts, this.markerOffsets[markerIndex]!) : 0;
    const lineStart = lineStarts[line - 1]!;
    return {
      file: marker?.file ?? this.path,
      line: line + shift,
      column: start - lineStart + 1,
      endLine: endLine + shift,
      endColumn: end - lineStarts[endLine - 1]! + 1,
      sourceLine: shown.slice(lineStart, (lineStarts[line] ?? shown.length + 1) - 1),
      physicalFile: this.path,
      start,
      end,
      generated,
    };
  }
}

/** Counts first, since growing an array to the length of a large file costs more than a second search. */
function lineStartsOf(text: string): Uint32Array {
  let lines = 1;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) lines++;
  const starts = new Uint32Array(lines);
  for (let line = 1; line < lines; line++) starts[line] = text.indexOf('\n', starts[line - 1]) + 1;
  return starts;
}
