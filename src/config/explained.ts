import { CompileError, FdtError } from '../devicetree/index.js';
import { TouchlayError } from '../errors.js';

/** Runs a step of the device-tree library, and reports its errors as faults of the overlay. */
export function explained<Result>(place: string, step: () => Result): Result {
  try {
    return step();
  } catch (error) {
    if (error instanceof CompileError) throw new TouchlayError('bad-overlay', error.message);
    if (error instanceof TouchlayError) throw new TouchlayError('bad-overlay', error.message, error.hint);
    if (!(error instanceof FdtError)) throw error;
    const hint = error.hint ?? 'Compile the overlay again from its source.';
    throw new TouchlayError('bad-overlay', `${place}: ${error.message}`, hint);
  }
}
