import { TouchlayError } from '../errors.js';

function escapeForMake(path: string): string {
  if (/[\n\r]/.test(path)) {
    throw new TouchlayError(
      'file',
      `make cannot name ${JSON.stringify(path)}`,
      'Rename the file, or do without -d.',
    );
  }
  // Make takes a backslash as it is, except in a run that ends at one of these characters.
  return path.replace(/(\\*)([ \t#:])/g, '$1$1\\$2').replaceAll('$', '$$$$');
}

/** The line that tells make what a target is built from, without its line end. */
export function dependencyRule(target: string, sources: readonly string[]): string {
  return [`${escapeForMake(target)}:`, ...sources.map(escapeForMake)].join(' ');
}
