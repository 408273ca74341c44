import { nearestName } from '../devicetree/index.js';
import type { Binding } from './binding.js';
import type { MergedNode } from './merged-node.js';

/**
 * The kernel also binds an I2C node whose first compatible, less its vendor, is in a driver's id table.
 * Each id stands here with the compatible of the same chip.
 */
const compatiblesById = new Map([
  ['edt-ft5x06', 'edt,edt-ft5406'],
  ['edt-ft5506', 'edt,edt-ft5506'],
  ['ev-ft5726', 'evervision,ev-ft5726'],
  ['ft5452', 'focaltech,ft5452'],
  ['ft6236', 'focaltech,ft6236'],
  ['ft8201', 'focaltech,ft8201'],
  ['ft8719', 'focaltech,ft8719'],
  ['st1232-ts', 'sitronix,st1232'],
  ['st1633-ts', 'sitronix,st1633'],
  ['tsc2007', 'ti,tsc2007'],
  ['ili210x', 'ilitek,ili210x'],
  ['ili2117', 'ilitek,ili2117'],
  ['ili2120', 'ilitek,ili2120'],
  ['ili251x', 'ilitek,ili251x'],
]);

export interface Match {
  readonly node: MergedNode;
  readonly binding: Binding;
  /** As the binding lists it, which may not be as the node has it. */
  readonly compatible: string;
}

function withoutVendor(compatible: string): string {
  return compatible.slice(compatible.indexOf(',') + 1);
}

/** The binding that the kernel's rules give a node. Like the kernel, it takes a compatible in any case. */
export function matchNode(node: MergedNode, bindings: readonly Binding[]): Match | undefined {
  const { compatibles } = node;
  const byId = compatiblesById.get(withoutVendor(compatibles[0] ?? '')) ?? [];
  for (const compatible of compatibles.map((name) => name.toLowerCase()).concat(byId)) {
    const binding = bindings.find((one) => one.compatibles.includes(compatible));
    if (binding) return { node, binding, compatible };
  }
  return undefined;
}

function digitsOf(compatible: string): string {
  return [...new Set(compatible.match(/\d/g))].sort().join('');
}

/**
 * The known compatible that this one is probably meant to be. A model with another number is another
 * chip, often with another protocol, so only doubled and exchanged digits pass for a misspelling.
 */
export function guessCompatible(compatible: string, known: readonly string[]): string | undefined {
  const words = withoutVendor(compatible).toLowerCase().split(/[-_]/);
  return (
    known.find((name) => /\d/.test(name) && words.includes(name.split(/[,-]/).at(-1)!)) ??
    nearestName(
      compatible,
      known.filter((name) => digitsOf(name) === digitsOf(compatible)),
    )
  );
}
