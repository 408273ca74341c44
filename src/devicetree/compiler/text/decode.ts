import { isUtf8 } from 'node:buffer';

/** A byte that is not UTF-8 travels as this lone surrogate plus its value, so strings keep their bytes. */
const RAW_BYTE_BASE = 0xdc00;
const RAW_BYTES = /[\udc80-\udcff]/gu;

/** Windows puts punctuation at 0x80 to 0x9f, where Latin-1 has control codes. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

export function utf16Order(bytes: Uint8Array): 'little' | 'big' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'little';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'big';
  // Without a mark: most characters are ASCII, so every other byte is zero.
  const pairs = Math.min(bytes.length >> 1, 256);
  let lean = 0;
  for (let i = 0; i < pairs; i++) lean += Number(bytes[2 * i + 1] === 0) - Number(bytes[2 * i] === 0);
  if (Math.abs(lean) * 3 <= pairs) return undefined;
  return lean > 0 ? 'little' : 'big';
}

function decodeMixed(bytes: Buffer): string {
  const sequence = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;
  return bytes.toString('latin1').replace(sequence, (match) => {
    if (match.length === 1) return String.fromCharCode(RAW_BYTE_BASE + match.charCodeAt(0));
    const run = Buffer.from(match, 'latin1');
    return isUtf8(run)
      ? run.toString()
      : String.fromCharCode(...[...run].map((byte) => RAW_BYTE_BASE + byte));
  });
}

/** Drops a byte-order mark and makes every line end in LF. */
export function normalizeText(text: string): string {
  const unmarked = text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
  if (!unmarked.includes('\r')) return unmarked;
  return unmarked.replaceAll(unmarked.includes('\n') ? '\r\n' : '\r', '\n');
}

/** As `decodeText`, character for character, except that `encodeSource` can recover every byte. */
export function decodeSource(data: Uint8Array): string {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
  const order = utf16Order(bytes);
  if (!order) return normalizeText(isUtf8(bytes) ? bytes.toString() : decodeMixed(bytes));
  const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  const leftOver = bytes.length & 1 ? '\ufffd' : '';
  return normalizeText((order === 'big' ? units.swap16() : units).toString('utf16le')) + leftOver;
}

/** @internal */
export function encodeSource(text: string): Buffer {
  const pieces = text.split(/([\udc80-\udcff])/u);
  return Buffer.concat(
    pieces.map((piece, index) =>
      Buffer.from(index & 1 ? [piece.charCodeAt(0) - RAW_BYTE_BASE] : Buffer.from(piece)),
    ),
  );
}

/** Shows the raw bytes that `decodeSource` kept as the characters that their author saw. */
export function displayText(source: string): string {
  return source.replace(RAW_BYTES, (raw) => {
    const byte = raw.charCodeAt(0) - RAW_BYTE_BASE;
    return WINDOWS_1252[byte - 0x80] ?? String.fromCharCode(byte);
  });
}

/**
 * Reads a text file however it was saved: UTF-8 or UTF-16, with or without a byte-order mark, or Latin-1.
 * Lines in the result end in LF.
 */
export function decodeText(bytes: Uint8Array): string {
  return displayText(decodeSource(bytes));
}

/** The letters that stand for the codes 7 to 13 after a backslash. */
export const CONTROL_ESCAPES = 'abtnvfr';

/** @internal The bytes of the text between two quotes, or undefined if a `\x` has no digits. */
export function unescapeBytes(body: string): Buffer | undefined {
  let valid = true;
  const bytes = encodeSource(body)
    .toString('latin1')
    .replace(/\\([0-7]{1,3}|x[\da-fA-F]{0,2}|.)/gs, (_, sequence: string) => {
      if (sequence === '\n') return '';
      if (sequence === 'x') valid = false;
      if (sequence[0] === 'x') return String.fromCharCode(Number.parseInt(sequence.slice(1), 16));
      if (/^[0-7]/.test(sequence)) return String.fromCharCode(Number.parseInt(sequence, 8) & 0xff);
      const control = CONTROL_ESCAPES.indexOf(sequence);
      return control < 0 ? sequence : String.fromCharCode(7 + control);
    });
  return valid ? Buffer.from(bytes, 'latin1') : undefined;
}
