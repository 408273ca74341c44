import type { Diagnostic } from '../../devicetree/index.js';

const MAX_FINDINGS = 100;

/** A note is about something that does no harm. */
export interface Finding extends Omit<Diagnostic, 'severity'> {
  readonly severity: 'error' | 'warning' | 'note';
}

/** Past the limit, errors come first, and a last note counts what is left out. */
export function limitFindings(findings: readonly Finding[]): readonly Finding[] {
  if (findings.length <= MAX_FINDINGS) return findings;
  const byWeight = (['error', 'warning', 'note'] as const).flatMap((severity) =>
    findings.filter((finding) => finding.severity === severity),
  );
  const message = `${findings.length - MAX_FINDINGS} more findings are not shown`;
  return [...byWeight.slice(0, MAX_FINDINGS), { severity: 'note', message, hint: 'Mend these first.' }];
}
