import { advisoryChecks } from './advisory.js';
import type { Check } from './check.js';
import { nameChecks } from './names.js';
import { referenceChecks } from './references.js';

export type CheckTable = ReadonlyMap<string, Check>;

const byName = (checks: readonly Check[]): CheckTable => new Map(checks.map((check) => [check.name, check]));

/** The checks without which there is no blob. */
export function errorTable(): CheckTable {
  return byName([...nameChecks(), ...referenceChecks()].filter(({ level }) => level === 'error'));
}

let table: CheckTable | undefined;

/** Every check by name, in the order in which they run. */
export function checkTable(): CheckTable {
  table ??= byName([...nameChecks(), ...referenceChecks(), ...advisoryChecks()]);
  return table;
}
