// The checks that only warn, or are off, unless a flag raises them. The daemon runs none of them.
import { addressChecks, addressStyleChecks } from './addresses.js';
import { busChecks } from './buses.js';
import type { Check, CheckContext } from './check.js';
import { graphChecks } from './graph.js';
import { interruptChecks } from './interrupts.js';
import { strictNameChecks } from './names.js';
import { providerChecks } from './providers.js';
import { aliasChecks, chosenChecks } from './special-nodes.js';
import { isCellCheck, typeChecks } from './types.js';

function idleDeletions({ tree, fail }: CheckContext): void {
  for (const node of tree.idleDeletions) fail(node, 'there is no such node to delete');
}

export function advisoryChecks(): Check[] {
  return [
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
