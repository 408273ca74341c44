import { printableLine } from '../../devicetree/printable.js';

const BATCH_CHARACTERS = 1 << 16;

/** Gathers small pieces of text into ones that are worth a write. */
export function* batched(pieces: Iterable<string>, encoding: 'utf8' | 'latin1'): Generator<Uint8Array> {
  let batch = '';
  for (const piece of pieces) {
    batch += piece;
    if (batch.length < BATCH_CHARACTERS) continue;
    yield Buffer.from(batch, encoding);
    batch = '';
  }
  yield Buffer.from(batch, encoding);
}

/** Lines that may quote a file's name, an argument or a blob's contents. */
export function asLines(...lines: readonly string[]): string {
  return lines.map((line) => `${printableLine(line)}\n`).join('');
}

export function tell(...lines: readonly string[]): void {
  process.stderr.write(asLines(...lines));
}
