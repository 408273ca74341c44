import { FdtError } from '../fdt/error.js';
import { DeviceTree } from '../fdt/tree.js';
import { type BlobOptions, writeBlob } from '../fdt/writer.js';
import {
  adoptTree,
  completeTree,
  parseSource,
  type SourceOptions,
  type TreeOptions,
  type Unit,
} from './build.js';
import { CompileError, type Diagnostic, type SourceLocation } from './diagnostics.js';
import { printSource } from './printers/source.js';

export interface CompileOptions extends SourceOptions, TreeOptions, Omit<BlobOptions, 'reservations'> {}

export interface CompileResult {
  readonly blob: Uint8Array;
  /** The warnings, and with `force` the errors too. */
  readonly diagnostics: readonly Diagnostic[];
  /** The files that the source included. */
  readonly dependencies: readonly string[];
  /**
   * Where a node was first defined, or a property last: from its name to its `;`. Undefined for what is
   * not in the source.
   */
  locate(nodePath: string, propertyName?: string): SourceLocation | undefined;
}

export function flatten({ tree, diagnostics }: Unit, options: BlobOptions): Uint8Array {
  try {
    return writeBlob(tree.root, {
      ...options,
      bootCpu: options.bootCpu ?? tree.bootCpu,
      reservations: tree.reservations,
    });
  } catch (error) {
    if (!(error instanceof FdtError)) throw error;
    throw new CompileError([...diagnostics, { severity: 'error', message: error.message, hint: error.hint }]);
  }
}

/** Compiles device-tree source to the blob that cpp and dtc give for it. Throws a `CompileError`. */
export function compile(input: string | Uint8Array, options: CompileOptions = {}): CompileResult {
  const unit = parseSource(input, options);
  completeTree(unit, options);
  const { tree, source, diagnostics, dependencies } = unit;
  return {
    blob: flatten(unit, options),
    diagnostics,
    dependencies,
    locate(nodePath, propertyName) {
      const node = tree.findByPath(nodePath, tree.root);
      const whole = node && { start: node.nameSpan.start, end: node.definitions[0]?.end ?? -1 };
      const span = propertyName === undefined ? whole : node?.property(propertyName);
      return span && span.start >= 0 && span.end > span.start ? source?.locate(span) : undefined;
    },
  };
}

export interface DecompileOptions {
  /** Sorts nodes and properties by name, so that two trees can be compared as text. */
  readonly sort?: boolean;
}

/**
 * Source for a blob or tree, with the labels and references that its tables give away.
 * A damaged blob throws an `FdtError`; a tree that fails checks is printed as it is.
 */
export function decompile(input: Uint8Array | DeviceTree, { sort }: DecompileOptions = {}): string {
  const unit = adoptTree(input instanceof DeviceTree ? input : DeviceTree.parse(input));
  completeTree(unit, { sort, force: true });
  return [...printSource(unit.tree)].join('');
}
