import type { DeviceTree } from '../fdt/tree.js';
import { CheckLevels, type CheckSetting } from './checks/levels.js';
import { findUnreachableParameters } from './checks/overrides.js';
import { placeOf, runChecks } from './checks/run.js';
import { checkTable, errorTable } from './checks/table.js';
import { addDiagnostic, CompileError, type Diagnostic, fatal, isError } from './diagnostics.js';
import { FileFinder } from './file-finder.js';
import { limits, mebibytes } from './limits.js';
import { Parser } from './parser/parser.js';
import { Preprocessor, type PreprocessorOptions } from './preprocessor/preprocessor.js';
import { decodeSource, normalizeText } from './text/decode.js';
import type { ExpandedSource } from './text/expanded-source.js';
import { SourceFile } from './text/source-file.js';
import { type PhandleFormat, Phandles } from './tree/phandles.js';
import { fromDeviceTree, restoreLabels, restoreReferences } from './tree/restore.js';
import { type SourceTree, sortTree } from './tree/source-tree.js';
import { addFixupTables, addLabelTable } from './tree/tables.js';

export interface SourceOptions extends PreprocessorOptions {
  /** Shown in diagnostics. Includes are first sought in its folder. */
  readonly fileName?: string;
  /** dtc's -i. */
  readonly includePaths?: readonly string[];
}

export interface TreeOptions {
  /** Adds `__symbols__`, which overlays need (dtc's -@). */
  readonly symbols?: boolean;
  /** Adds an alias for each label (dtc's -A). */
  readonly aliases?: boolean;
  /** Adds `__fixups__` and `__local_fixups__` even without `/plugin/` (dtc's -L). */
  readonly fixups?: boolean;
  /** dtc's -s. */
  readonly sort?: boolean;
  /** Gives a result although checks found errors (dtc's -f). */
  readonly force?: boolean;
  /** dtc's -H; 'epapr' by default. */
  readonly phandleFormat?: PhandleFormat;
  /** dtc's -W and -E, applied in order. */
  readonly checks?: readonly CheckSetting[];
  /** @internal Knows no check but those that are errors. */
  readonly errorsOnly?: boolean;
}

/** A tree on its way from any input format to any output format. */
export interface Unit {
  readonly tree: SourceTree;
  /** Absent if the tree did not come from source. */
  readonly source?: ExpandedSource;
  readonly diagnostics: Diagnostic[];
  /** The files that the source brought in. */
  readonly dependencies: readonly string[];
}

export function parseSource(input: string | Uint8Array, options: SourceOptions): Unit {
  const { fileName = '<source>', includePaths = [] } = options;
  if (input.length > limits.fileBytes)
    throw fatal(`${fileName} is larger than ${mebibytes(limits.fileBytes)}`);
  const file = new SourceFile(
    fileName,
    typeof input === 'string' ? normalizeText(input) : decodeSource(input),
  );
  const diagnostics: Diagnostic[] = [];
  const finder = new FileFinder(includePaths);
  const preprocessor = new Preprocessor(file, finder, options, diagnostics);
  const source = preprocessor.run();
  const tree = new Parser(source, finder, (name) => preprocessor.hintForName(name), diagnostics).parse();
  return { tree, source, diagnostics, dependencies: finder.pathsRead };
}

export function adoptTree(tree: DeviceTree): Unit {
  return { tree: fromDeviceTree(tree), diagnostics: [], dependencies: [] };
}

/** Checks the tree, resolves its references, and adds the tables that were asked for. */
export function completeTree({ tree, source, diagnostics }: Unit, options: TreeOptions): void {
  const { symbols = false, force = false } = options;
  const phandles = new Phandles(options.phandleFormat ?? 'epapr');
  const levels = new CheckLevels(options.errorsOnly ? errorTable : checkTable, options.checks ?? []);
  runChecks({ tree, source, phandles, levels, keepsSymbols: symbols, stopsAtError: force }, diagnostics);
  if (!force && diagnostics.some(isError)) throw new CompileError(diagnostics);
  for (const diagnostic of findUnreachableParameters(tree, source)) addDiagnostic(diagnostics, diagnostic);

  if (options.aliases) addLabelTable(tree, 'aliases');
  restoreLabels(tree);
  if (symbols) addLabelTable(tree, '__symbols__', phandles);

  const inexpressible = options.fixups || tree.isPlugin ? addFixupTables(tree) : [];
  for (const { property, marker } of inexpressible) {
    addDiagnostic(diagnostics, {
      severity: 'error',
      message: `no node in this source has the path '${marker.name}'`,
      hint: "A phandle of the base tree can be taken only by label. For a fragment, use 'target-path'.",
      ...placeOf(property, source, marker),
    });
  }
  if (inexpressible.length > 0) throw new CompileError(diagnostics);
  restoreReferences(tree, phandles);
  if (options.sort) sortTree(tree);
}
