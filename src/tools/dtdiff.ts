import { completeTree, parseSource } from '../devicetree/compiler/build.js';
import { printSource } from '../devicetree/compiler/printers/source.js';
import { hasBlobName, isBlob } from '../devicetree/fdt/header.js';
import { DeviceTree } from '../devicetree/fdt/tree.js';
import { CompileError, compile, decompile, readTreeFolder } from '../devicetree/index.js';
import { readFile, writeStdout } from '../files.js';
import { type ParsedArguments, usageError } from './shared/options.js';
import { asLines, defineTool, isFolder, readTree, report, tell } from './shared/tool.js';
import { unifiedDiff } from './shared/unified-diff.js';

const Status = { same: 0, different: 1, trouble: 2 } as const;

interface Source {
  readonly fileName: string;
  readonly text: Uint8Array;
}

function load(path: string): DeviceTree | Source {
  if (isFolder(path)) return readTreeFolder(path, (problem) => tell(`dtdiff: warning: ${problem}`));
  const bytes = readFile(path);
  return isBlob(bytes) || hasBlobName(path) ? readTree(path, bytes) : { fileName: path, text: bytes };
}

/** Source keeps its labels and value types only beside other source, so that it equals its own blob. */
function sortedText(input: DeviceTree | Source, keepsTypes: boolean): string {
  if (input instanceof DeviceTree) return decompile(input, { sort: true });
  const { fileName, text } = input;
  if (!keepsTypes) return decompile(compile(text, { fileName, force: true }).blob, { sort: true });
  const unit = parseSource(text, { fileName });
  completeTree(unit, { sort: true, force: true });
  return [...printSource(unit.tree)].join('');
}

function compare(paths: readonly string[]): number {
  const inputs = paths.map(load);
  const keepsTypes = !inputs.some((input) => input instanceof DeviceTree);
  const [before = [], after = []] = inputs.map((input) =>
    sortedText(input, keepsTypes).trimEnd().split('\n'),
  );
  const hunks = unifiedDiff(before, after);
  if (hunks === '') return Status.same;
  writeStdout([asLines(`--- ${paths[0]}`, `+++ ${paths[1]}`), hunks]);
  return Status.different;
}

function run({ operands }: ParsedArguments): number {
  if (operands.length !== 2) throw usageError('give two device trees');
  try {
    return compare(operands);
  } catch (error) {
    if (error instanceof CompileError) process.stderr.write(`${error.message}\n`);
    else report(error, 'dtdiff');
    return Status.trouble;
  }
}

export const main = defineTool({
  name: 'dtdiff',
  usage: ['TREE TREE'],
  description:
    'Show how two device trees differ, whatever the order of their nodes and properties.\n' +
    'Each is a source file, a blob, or a folder such as /proc/device-tree.',
  options: [],
  example: 'board.dtb /proc/device-tree',
  run,
});
