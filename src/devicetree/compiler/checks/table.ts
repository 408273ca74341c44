import { addressChecks, addressStyleChecks } from './addresses.js';
import { busChecks } from './buses.js';
import type { Check, CheckContext } from './check.js';
import { graphChecks } from './graph.js';
import { interruptChecks } from './interrupts.js';
import { nameChecks, strictNameChecks } from './names.js';
import { providerChecks } from './providers.js';
import { referenceChecks } from './references.js';
import { aliasChecks, chosenChecks } from './special-nodes.js';
import { isCellCheck, typeChecks } from './types.js';

export type CheckTable = ReadonlyMap<string, Check>;

const byName = (checks: readonly Check[]): CheckTable => new Map(checks.map((check) => [check.name, check]));
let table: CheckTable | undefined;

function idleDeletions({ tree, fail }: CheckContext): void {
  for (const node of tree.idleDeletions) fail(node, 'there is no such node to delete');
}

/** Every check by name, in the order in which they run. */
export function checkTable(): CheckTable {
  table ??= byName([
    ...nameChecks(),
    ...referenceChecks(),
    ...typeChecks(),
    ...strictNameChecks(),
    ...addressChecks(),
    ...busChecks(),
    ...addressStyleChecks(),
    ...chosenChecks(),
    ...providerChecks(),
    ...interruptChecks(),
    ...aliasChecks(),
    ...graphChecks(),
    {
      name: 'always_fail',
      level: 'off',
      run: ({ tree, fail }) => fail(tree.root, 'this check always fails'),
    },
    // The two of FreeBSD's checks that have no twin in GNU dtc.
    { ...isCellCheck('type-phandle', 'phandle'), level: 'off' },
    { name: 'deleted-nodes', level: 'off', run: idleDeletions },
  ]);
  return table;
}

/** The checks without which there is no blob. */
export function errorTable(): CheckTable {
  return byName([...checkTable().values()].filter(({ level }) => level === 'error'));
}
