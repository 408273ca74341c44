import { encodeSource } from './decode.js';

/** The letters that stand for the codes 7 to 13 after a backslash. */
export const CONTROL_ESCAPES = 'abtnvfr';

/** The bytes of the text between two quotes, or undefined if a `\x` has no digits. */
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
