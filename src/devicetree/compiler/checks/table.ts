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

function idleDeletions({ tree, fail }: CheckContext): void {
  for (const node of tree.idleDeletions) fail(node, 'there is no such node to delete');
}

function listChecks(): Check[] {
  return [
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
  ];
}

let table: ReadonlyMap<string, Check> | undefined;

/** Every check by name, in the order in which they run. */
export function checkTable(): ReadonlyMap<string, Check> {
  table ??= new Map(listChecks().map((check) => [check.name, check]));
  return table;
}
