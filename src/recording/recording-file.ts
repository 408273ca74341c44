import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { decodeText, utf16Order } from '../devicetree/compiler/text/decode.js';
import { TouchlayError } from '../errors.js';
import { fileError, readFile, requireWritable } from '../files.js';
import { chooseReader, type EvemuRecording, type EvemuStream, holdRecording, streamEvemu } from './evemu.js';
import { streamRecording } from './parser.js';
import { limits, splitLines } from './recording.js';

const PIECE_BYTES = 1 << 16;

/** The first `size` bytes, so that a file that is still being recorded gives no more the second time. */
function* readPieces(file: string, size: number): Generator<Buffer, void, void> {
  let fd: number | undefined;
  try {
    fd = openSync(file, 'r');
    for (let position = 0; position < size; ) {
      const piece = Buffer.allocUnsafe(Math.min(PIECE_BYTES, size - position));
      const length = readSync(fd, piece, 0, piece.length, position);
      if (length === 0) return;
      position += length;
      yield piece.subarray(0, length);
    }
  } catch (error) {
    throw fileError('read', file, error);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function* cutPieces(bytes: Buffer): Generator<Buffer, void, void> {
  for (let at = 0; at < bytes.length; at += PIECE_BYTES) yield bytes.subarray(at, at + PIECE_BYTES);
}

/** The way to read a file any number of times. A pipe can be read only once, so its bytes are kept. */
function openPieces(file: string): () => Iterable<Buffer> {
  let size: number | undefined;
  try {
    const stats = file === '-' ? undefined : statSync(file);
    size = stats?.isFile() ? stats.size : undefined;
  } catch (error) {
    throw fileError('read', file, error);
  }
  if (!size) {
    const bytes = readFile(file);
    return () => cutPieces(bytes);
  }
  if (size <= limits.fileBytes) return () => readPieces(file, size);
  throw new TouchlayError(
    'file',
    `${file} is larger than ${limits.fileBytes / 2 ** 30} GiB`,
    'Check the path.',
  );
}

/** Gives what `decodeText` would give for the whole, but for line ends. */
function* decodePieces(pieces: Iterable<Buffer>): Generator<string, void, void> {
  const wide = new StringDecoder('utf16le');
  let order: ReturnType<typeof utf16Order> | 'none';
  let rest: Buffer = Buffer.alloc(0);
  for (const piece of pieces) {
    order ??= utf16Order(piece) ?? 'none';
    const bytes = Buffer.concat([rest, piece]);
    // The last character may go on in the next piece.
    let end = order === 'none' ? bytes.length : bytes.length & ~1;
    if (order === 'none' && bytes[end - 1]! >= 0x80) {
      do end--;
      while (end > 0 && end > bytes.length - 4 && bytes[end]! >> 6 === 2);
    }
    const whole = bytes.subarray(0, end);
    rest = bytes.subarray(end);
    yield order === 'none' ? decodeText(whole) : wide.write(order === 'big' ? whole.swap16() : whole);
  }
  yield order === 'none' ? decodeText(rest) : wide.end(rest);
}

function nameOf(file: string): string {
  return file === '-' ? 'standard input' : file;
}

/**
 * Checks a recording in touchlay's format, evemu's, evtest's or libinput's, in any encoding that an editor may
 * have saved. Its steps stay in the file until they are played.
 */
export function openRecording(file: string): EvemuStream {
  const pieces = openPieces(file);
  const name = nameOf(file);
  const lines = (): Iterable<string> => splitLines(decodePieces(pieces()), name);
  const reader = chooseReader(lines(), name);
  return reader ? streamEvemu(lines, name, reader) : streamRecording(lines, name);
}

/** Refuses a place for what is made from a recording, unless it can be written and is another file. */
export function requireOutputFor(recording: string, output: string | undefined): void {
  if (output === undefined || output === '-') return;
  requireWritable(output);
  const [from, to] = [recording, output].map((path) => statSync(path, { throwIfNoEntry: false }));
  if (to?.isFile() && from?.dev === to.dev && from.ino === to.ino)
    throw new TouchlayError('usage', `${output} is the recording itself`, 'Name another file to write.');
}

/** As `openRecording`, but with all the steps in memory. */
export function loadRecording(file: string): EvemuRecording {
  return holdRecording(openRecording(file), nameOf(file));
}
