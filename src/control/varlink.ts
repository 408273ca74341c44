// What both ends of a varlink connection share.
import { TouchlayError } from '../errors.js';

/** The size of sun_path, less its NUL. Node would cut a longer path short without a word. */
const MAX_PATH_BYTES = 107;

export type Fields = Readonly<Record<string, unknown>>;

export function encodeMessage(message: object): Buffer {
  return Buffer.from(`${JSON.stringify(message)}\0`);
}

/** The path in a form that Node cannot take for a port. */
export function requireSocketPath(path: string): string {
  const plain = path.includes('/') ? path : `./${path}`;
  if (path !== '' && Buffer.byteLength(plain) <= MAX_PATH_BYTES) return plain;
  throw new TouchlayError(
    'usage',
    `a socket cannot have the path "${path}"`,
    `Give one of 1 to ${MAX_PATH_BYTES} bytes.`,
  );
}
