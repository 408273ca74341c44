import { ExitStatus, TouchlayError } from './errors.js';
import { printable } from './printable.js';

/** Prints an error with its next step, and gives the exit status that goes with it. */
export function reportError(error: unknown, program = 'touchlay'): number {
  if (error instanceof TouchlayError) {
    process.stderr.write(printable(`${program}: ${error.message}\n${error.hint ? `  ${error.hint}\n` : ''}`));
    return error.exitStatus;
  }
  const detail = error instanceof Error ? (process.env.TOUCHLAY_DEBUG ? error.stack : error.message) : error;
  process.stderr.write(
    printable(
      `${program}: internal error: ${detail}\n  Please report it, with the output under TOUCHLAY_DEBUG=1.\n`,
    ),
  );
  return ExitStatus.failure;
}
