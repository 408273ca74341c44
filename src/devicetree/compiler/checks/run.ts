import { addDiagnostic, type Diagnostic } from '../diagnostics.js';
import type { ExpandedSource, Span } from '../text/expanded-source.js';
import { SourceNode, type SourceProperty } from '../tree/nodes.js';
import type { Phandles } from '../tree/phandles.js';
import type { SourceTree } from '../tree/source-tree.js';
import type { Check, CheckContext } from './check.js';
import type { CheckLevels } from './levels.js';

const HINTED_FAILURES = 20;

/** The fields of a diagnostic that say where. */
export function placeOf(
  subject: SourceNode | SourceProperty,
  source: ExpandedSource | undefined,
  span: Span = subject instanceof SourceNode ? subject.nameSpan : subject,
): Pick<Diagnostic, 'path' | 'property' | 'location'> {
  const location = span.start >= 0 ? source?.locate(span) : undefined;
  if (subject instanceof SourceNode) return { path: subject.path, location };
  return { path: subject.node.path, property: subject.name, location };
}

export interface CheckRun {
  readonly tree: SourceTree;
  readonly source: ExpandedSource | undefined;
  readonly phandles: Phandles;
  readonly levels: CheckLevels;
  readonly keepsSymbols: boolean;
  /** dtc runs no check after one has found an error, which shows in the bytes of forced output. */
  readonly stopsAtError: boolean;
}

/** Runs the checks. Once there is an error, the rest of the errors are still sought, but no more warnings. */
export function runChecks(run: CheckRun, diagnostics: Diagnostic[]): void {
  const { tree, source, phandles, levels, keepsSymbols } = run;
  const { table } = levels;
  const buses: CheckContext['buses'] = new Map();
  const outcomes = new Map<Check, boolean>();
  let hasErrors = false;

  function execute(check: Check): boolean {
    const severity = levels.severityOf(check);
    let failures = 0;
    const context = {
      tree,
      phandles,
      buses,
      keepsSymbols,
      wantsHints: true,
      fail(subject: SourceNode | SourceProperty, message: string, hint?: string, span?: Span): void {
        context.wantsHints = ++failures < HINTED_FAILURES;
        if (severity)
          addDiagnostic(diagnostics, {
            severity,
            check: check.name,
            message,
            hint,
            ...placeOf(subject, source, span),
          });
      },
    };
    check.run(context);
    if (failures > 0 && severity === 'error') hasErrors = true;
    return failures === 0;
  }

  function passes(check: Check): boolean {
    let outcome = outcomes.get(check);
    if (outcome !== undefined) return outcome;
    const blockers = check.needs.filter((name) => !passes(table.get(name)!));
    outcome = blockers.length === 0 && execute(check);
    if (blockers.length > 0 && !hasErrors && levels.severityOf(check) === 'error') {
      addDiagnostic(diagnostics, {
        severity: 'error',
        check: check.name,
        message: `cannot run, because ${blockers[0]} has not passed`,
      });
      hasErrors = true;
    }
    outcomes.set(check, outcome);
    return outcome;
  }

  for (const check of table.values()) {
    const severity = levels.severityOf(check);
    if (hasErrors ? severity === 'error' && !run.stopsAtError : severity) passes(check);
  }
}
