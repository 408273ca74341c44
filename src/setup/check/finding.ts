import type { Diagnostic } from '../../devicetree/index.js';

/** A note is about something that does no harm. */
export interface Finding extends Omit<Diagnostic, 'severity'> {
  readonly severity: 'error' | 'warning' | 'note';
}
