import { nearestName } from '../../nearest.js';
import { type Diagnostic, didYouMean, fatal } from '../diagnostics.js';
import type { Check } from './check.js';
import type { CheckTable } from './table.js';

/** One -W or -E flag. `-Wno-reg_format` is `{ check: 'reg_format', severity: 'warning', enabled: false }`. */
export interface CheckSetting {
  readonly check: string;
  readonly severity: Diagnostic['severity'];
  readonly enabled: boolean;
}

/** FreeBSD's dtc has other names for some of the same checks. */
const FREEBSD_NAMES: Readonly<Record<string, string>> = {
  'type-compatible': 'compatible_is_string_list',
  'type-model': 'model_is_string',
  'cells-attributes': 'avoid_default_addr_size',
};

/** Which checks count, and how much. */
export class CheckLevels {
  private readonly enabled = { error: new Set<Check>(), warning: new Set<Check>() };

  constructor(
    readonly table: CheckTable,
    settings: readonly CheckSetting[],
  ) {
    for (const check of this.table.values()) if (check.level !== 'off') this.enabled[check.level].add(check);
    for (const { check, severity, enabled } of settings) {
      if (enabled) this.enable(this.find(check), this.enabled[severity]);
      else this.disable(this.find(check), this.enabled[severity]);
    }
  }

  severityOf(check: Check): Diagnostic['severity'] | undefined {
    if (this.enabled.error.has(check)) return 'error';
    return this.enabled.warning.has(check) ? 'warning' : undefined;
  }

  private find(name: string): Check {
    const check = this.table.get(name) ?? this.table.get(FREEBSD_NAMES[name] ?? '');
    if (check) return check;
    const nearest = nearestName(name, [...this.table.keys(), ...Object.keys(FREEBSD_NAMES)]);
    throw fatal(
      `there is no check named '${name}'`,
      undefined,
      didYouMean(nearest) ?? 'docs/devicetree/dtc.md lists them.',
    );
  }

  /** Raising a check raises those that it needs. */
  private enable(check: Check, set: Set<Check>): void {
    if (set.has(check)) return;
    set.add(check);
    for (const name of check.needs) this.enable(this.find(name), set);
  }

  /** Lowering a check lowers those that need it. */
  private disable(check: Check, set: Set<Check>): void {
    if (!set.delete(check)) return;
    for (const other of this.table.values()) if (other.needs.includes(check.name)) this.disable(other, set);
  }
}
