import { addressChecks, addressStyleChecks } from './addresses.js';
import { busChecks } from './buses.js';
import { type Check, type CheckContext, optional } from './check.js';
import { graphChecks } from './graph.js';
import { interruptChecks } from './interrupts.js';
import { nameChecks, strictNameChecks } from './names.js';
import { providerChecks } from './providers.js';
import { referenceChecks } from './references.js';
import { aliasChecks, chosenChecks } from './special-nodes.js';
import { isCellCheck, typeChecks } from './types.js';

export type CheckTable = ReadonlyMap<string, Check>;

const byName = (checks: readonly Check[]): CheckTable => new Map(checks.map((check) => [check.name, check]));

function idleDeletions({ tree, fail }: CheckContext): void {
  for (const node of tree.idleDeletions) fail(node, 'there is no such node to delete');
}

/** Every check by name, in the order in which they run. */
export const checkTable = byName([
  ...nameChecks,
  ...referenceChecks,
  ...typeChecks,
  ...strictNameChecks,
  ...addressChecks,
  ...busChecks,
  ...addressStyleChecks,
  ...chosenChecks,
  ...providerChecks,
  ...interruptChecks,
  ...aliasChecks,
  ...graphChecks,
  optional('always_fail', ({ tree, fail }) => fail(tree.root, 'this check always fails')),
  // The two of FreeBSD's checks that have no twin in GNU dtc.
  { ...isCellCheck('type-phandle', 'phandle'), level: 'off' },
  optional('deleted-nodes', idleDeletions),
]);

/** The checks without which there is no blob. */
export const errorTable = byName([...checkTable.values()].filter(({ level }) => level === 'error'));
