import { FdtError, type FdtErrorCode } from '../fdt/error.js';
import { nearestName } from '../nearest.js';

const codes = {
  unknown: 'NOTFOUND',
  'no-target': 'NOTFOUND',
  'bad-declaration': 'BADOVERLAY',
  'bad-switch': 'BADOVERLAY',
  'bad-number': 'BADVALUE',
  'bad-text': 'BADVALUE',
  'no-match': 'BADVALUE',
} as const satisfies Record<string, FdtErrorCode>;

/** Tells the causes apart more finely than libfdt's names, as dtmerge's exit status does. */
export class ParameterError extends FdtError {
  constructor(
    readonly reason: keyof typeof codes,
    message: string,
    hint: string,
  ) {
    super(codes[reason], message, hint);
  }
}

/** Offers the nearest of the known names, or else lists some. */
export function unknownParameter(name: string, known: readonly string[], listed = known): ParameterError {
  const nearest = nearestName(name, known);
  const list = listed.length > 0 ? `The parameters are: ${listed.join(', ')}.` : 'There are no parameters.';
  return new ParameterError(
    'unknown',
    `unknown parameter "${name}"`,
    nearest ? `Did you mean "${nearest}"?` : list,
  );
}
