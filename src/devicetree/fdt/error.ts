import { printableLine } from '../printable.js';

/** libfdt's error names, without those that only offsets and fixed buffers can cause. */
export type FdtErrorCode =
  | 'NOTFOUND'
  | 'EXISTS'
  | 'BADPATH'
  | 'BADPHANDLE'
  | 'TRUNCATED'
  | 'BADMAGIC'
  | 'BADVERSION'
  | 'BADSTRUCTURE'
  | 'BADOFFSET'
  | 'BADLAYOUT'
  | 'BADNCELLS'
  | 'BADVALUE'
  | 'BADOVERLAY'
  | 'NOPHANDLES'
  | 'NOSPACE';

/** A damaged blob, a failed look-up or a refused edit. The message names the place and the cause. */
export class FdtError extends Error {
  override name = 'FdtError';

  constructor(
    readonly code: FdtErrorCode,
    message: string,
    /** The next step, as a full sentence. */
    readonly hint?: string,
  ) {
    super(printableLine(message));
    this.hint = hint && printableLine(hint);
  }
}
