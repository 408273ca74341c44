import type { Check } from './check.js';
import { nameChecks, strictNameChecks } from './names.js';
import { referenceChecks } from './references.js';
import { typeChecks } from './types.js';

let table: ReadonlyMap<string, Check> | undefined;

/** Every check by name, in the order in which they run. */
export function checkTable(): ReadonlyMap<string, Check> {
  table ??= new Map(
    [...nameChecks(), ...referenceChecks(), ...typeChecks(), ...strictNameChecks()].map((check) => [
      check.name,
      check,
    ]),
  );
  return table;
}
