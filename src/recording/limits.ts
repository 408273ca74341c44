// How much a recording may hold, in either format. docs/recordings.md states the same.
import { TouchlayError } from '../errors.js';

export const limits = {
  timeMs: 7 * 24 * 3_600_000,
  /** A day of ten fingers is about 3 GiB. */
  fileBytes: 8 * 2 ** 30,
  lineLength: 2 ** 20,
  overlayLength: 16 * 2 ** 20,
  /** Of a recording that is held whole. One that is streamed may have any number. */
  stepsInMemory: 5_000_000,
  eventsPerFrame: 4096,
} as const;

/** A text's lines, from the first, each time that it is called. The last is empty if the text ends a line. */
export type Lines = () => Iterable<string>;

function longLineError(fileName: string, lineNumber: number): TouchlayError {
  return new TouchlayError(
    'bad-recording',
    `${fileName}:${lineNumber}: the line is longer than ${limits.lineLength >> 20} MiB`,
    'Check that the file is a recording.',
  );
}

/** Splits a text that comes in pieces, without ever holding more than one of them and a line. */
export function* splitLines(pieces: Iterable<string>, fileName: string): Generator<string, void, void> {
  const lineEnd = /\r\n?|\n/g;
  let rest = '';
  let lineNumber = 1;
  let endedInReturn = false;
  for (const piece of pieces) {
    if (!piece) continue;
    let from: number = endedInReturn && piece.startsWith('\n') ? 1 : 0;
    endedInReturn = piece.endsWith('\r');
    for (;;) {
      lineEnd.lastIndex = from;
      const match = lineEnd.exec(piece);
      rest += piece.slice(from, match?.index);
      if (rest.length > limits.lineLength) throw longLineError(fileName, lineNumber);
      if (!match) break;
      from = lineEnd.lastIndex;
      yield rest;
      rest = '';
      lineNumber++;
    }
  }
  yield rest;
}

export function collectSteps<Step>(steps: Iterable<Step>, fileName: string): Step[] {
  const all: Step[] = [];
  for (const step of steps) {
    if (all.push(step) <= limits.stepsInMemory) continue;
    throw new TouchlayError(
      'bad-recording',
      `${fileName} has more than ${limits.stepsInMemory} steps, which is too many to hold`,
      'Use openRecording, which reads them as they are played.',
    );
  }
  return all;
}
