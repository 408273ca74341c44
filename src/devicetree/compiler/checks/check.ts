import type { Span } from '../text/expanded-source.js';
import type { SourceNode, SourceProperty } from '../tree/nodes.js';
import type { Phandles } from '../tree/phandles.js';
import type { SourceTree } from '../tree/source-tree.js';

export type Bus = 'pci' | 'simple' | 'i2c' | 'spi' | 'graph-port' | 'graph-ports';

/** What a check works on, and what it learns for the checks that need it. */
export interface CheckContext {
  readonly tree: SourceTree;
  readonly phandles: Phandles;
  readonly buses: Map<SourceNode, Bus>;
  /** `__symbols__` is wanted, which keeps labelled nodes alive. */
  readonly keepsSymbols: boolean;
  /** `span` narrows the caret to a part of the subject. */
  fail(subject: SourceNode | SourceProperty, message: string, hint?: string, span?: Span): void;
  /** False once so much has been reported that a hint is not worth a search. */
  readonly wantsHints: boolean;
}

export interface Check {
  readonly name: string;
  /** Its level unless -W or -E says otherwise. A check that is off still runs for those that need it. */
  readonly level: 'error' | 'warning' | 'off';
  /** It runs only if these have passed. */
  readonly needs: readonly string[];
  run(context: CheckContext): void;
}

function checkOf(level: Check['level']): (name: string, run: Check['run'], ...needs: string[]) => Check {
  return (name, run, ...needs) => ({ name, level, needs, run });
}

export const error = checkOf('error');
export const warning = checkOf('warning');
export const optional = checkOf('off');

export function eachNode(visit: (node: SourceNode, context: CheckContext) => void): Check['run'] {
  return (context) => {
    for (const node of context.tree.nodes) visit(node, context);
  };
}

/** Visits the properties of one name, or of each name that passes a test. */
export function eachProperty(
  wanted: string | ((name: string) => boolean),
  visit: (property: SourceProperty, context: CheckContext) => void,
): Check['run'] {
  return (context) => {
    const { properties } = context.tree;
    for (const name of typeof wanted === 'string' ? [wanted] : [...properties.keys()].filter(wanted)) {
      for (const property of properties.get(name) ?? []) visit(property, context);
    }
  };
}

export function eachDeviceOn(
  bus: Bus,
  visit: (device: SourceNode, context: CheckContext) => void,
): Check['run'] {
  return (context) => {
    for (const [node, kind] of context.buses) {
      if (kind === bus) for (const device of node.children) visit(device, context);
    }
  };
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
