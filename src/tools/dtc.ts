import { extname } from 'node:path';
import { adoptTree, completeTree, parseSource, type Unit } from '../devicetree/compiler/build.js';
import { type CompileOptions, flatten } from '../devicetree/compiler/compile.js';
import {
  addDiagnostic,
  CompileError,
  type Diagnostic,
  formatDiagnostic,
  isError,
} from '../devicetree/compiler/diagnostics.js';
import { readTreeFolder } from '../devicetree/compiler/folder.js';
import { printAssembly } from '../devicetree/compiler/printers/assembly.js';
import { printSource } from '../devicetree/compiler/printers/source.js';
import { printYaml } from '../devicetree/compiler/printers/yaml.js';
import { STANDARD_INPUT } from '../devicetree/compiler/text/source-file.js';
import { isBlob } from '../devicetree/fdt/header.js';
import { TouchlayError } from '../errors.js';
import { type Contents, readFile, writeFileAtomically, writeStderr } from '../files.js';
import { choiceOf, compileOptions, optionSpecs } from './dtc-options.js';
import { type ParsedArguments, usageError } from './shared/options.js';
import { asLines, batched, defineTool, isFolder, readTree } from './shared/tool.js';

function escapeForMake(path: string): string {
  if (/[\n\r]/.test(path)) {
    throw new TouchlayError(
      'file',
      `make cannot name ${JSON.stringify(path)}`,
      'Rename the file, or do without -d.',
    );
  }
  // Make takes a backslash as it is, except in a run that ends at one of these characters.
  return path.replace(/(\\*)([ \t#:])/g, '$1$1\\$2').replaceAll('$', '$$$$');
}

type OutputFormat = 'dtb' | 'dts' | 'asm' | 'yaml' | 'null';

/** dtc's status when the source parses but a check fails. */
const CHECKS_FAILED = 2;

const FORMATS_BY_EXTENSION: Readonly<Record<string, OutputFormat>> = {
  '.dts': 'dts',
  '.dtso': 'dts',
  '.dtb': 'dtb',
  '.dtbo': 'dtb',
  '.yaml': 'yaml',
};

function formatByName(path: string): OutputFormat | undefined {
  return FORMATS_BY_EXTENSION[extname(path).toLowerCase()];
}

function readInput(path: string, format: string | undefined, options: CompileOptions): Unit {
  if (format === 'fs' || (!format && isFolder(path))) {
    const skipped: Diagnostic[] = [];
    const tree = readTreeFolder(path, (message) => addDiagnostic(skipped, { severity: 'warning', message }));
    return { ...adoptTree(tree), diagnostics: skipped };
  }
  const bytes = readFile(path);
  if (format ? format === 'dts' : !isBlob(bytes) && formatByName(path) !== 'dtb') {
    return parseSource(bytes, { ...options, fileName: path === '-' ? STANDARD_INPUT : path });
  }
  return adoptTree(readTree(path, bytes));
}

function render(unit: Unit, format: OutputFormat, options: CompileOptions, annotations: number): Contents {
  const { tree, source, diagnostics } = unit;
  if (format === 'null') return '';
  if (format === 'yaml') return batched(printYaml(tree), 'utf8');
  if (format === 'dts') {
    const annotation = source && annotations > 0 ? { source, detailed: annotations > 1 } : undefined;
    return batched(printSource(tree, annotation), 'utf8');
  }
  const blob = flatten(unit, options);
  if (format === 'dtb' && !options.minimumBytes) return blob;
  const isPadded = options.minimumBytes || options.paddingBytes || options.alignmentBytes;
  const usedBytes = (
    isPadded ? flatten(unit, { ...options, minimumBytes: 0, paddingBytes: 0, alignmentBytes: 0 }) : blob
  ).length;
  if (options.minimumBytes && usedBytes > options.minimumBytes) {
    addDiagnostic(diagnostics, {
      severity: 'warning',
      message: `the blob needs ${usedBytes} bytes, more than the ${options.minimumBytes} of -S`,
    });
  }
  return format === 'dtb' ? blob : batched(printAssembly(tree, blob, usedBytes), 'utf8');
}

/** As in dtc, no number of -q hides a syntax error. */
function printDiagnostics(diagnostics: readonly Diagnostic[], quietness: number): void {
  const shown = diagnostics.filter((diagnostic) =>
    isError(diagnostic) ? !diagnostic.check || quietness < 2 : quietness < 1,
  );
  if (shown.length > 0) writeStderr(`${shown.map(formatDiagnostic).join('\n')}\n`);
}

function convert(parsed: ParsedArguments): readonly Diagnostic[] {
  const [input = '-', surplus] = parsed.operands;
  if (surplus !== undefined)
    throw usageError(`there can be only one input, but '${surplus}' follows '${input}'`);
  const output = parsed.value('o') ?? '-';
  const options = compileOptions(parsed);
  const chosenFormat = choiceOf(parsed, 'O', ['dtb', 'dts', 'asm', 'yaml', 'null']) ?? formatByName(output);
  const annotations = parsed.values('T').length;

  const unit = readInput(input, choiceOf(parsed, 'I', ['dts', 'dtb', 'fs']), options);
  const format = chosenFormat ?? (unit.source ? 'dtb' : 'dts');
  if (annotations > 0 && (!unit.source || format !== 'dts'))
    throw usageError('-T needs source as input and as output');
  if (format === 'yaml' && !unit.source)
    throw usageError('YAML output needs source as input, since a blob has no types');
  completeTree(unit, options);
  const result = render(unit, format, options, annotations);

  const dependencyFile = parsed.value('d');
  if (dependencyFile !== undefined) {
    const sources = [...(input === '-' ? [] : [input]), ...unit.dependencies];
    const rule = [`${escapeForMake(output)}:`, ...sources.map(escapeForMake)].join(' ');
    // Make needs the names as they are, and a terminal must not get them so.
    const mayBeShown = dependencyFile === '-' || dependencyFile.startsWith('/dev/');
    writeFileAtomically(dependencyFile, mayBeShown ? asLines(rule) : `${rule}\n`);
  }
  if (format !== 'null') writeFileAtomically(output, result);
  return unit.diagnostics;
}

function run(parsed: ParsedArguments): number {
  const quietness = parsed.values('q').length;
  try {
    const diagnostics = convert(parsed);
    printDiagnostics(diagnostics, quietness);
    if (diagnostics.some(isError) && quietness < 3)
      writeStderr('dtc: the tree has errors; -f forced the output\n');
    return 0;
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
    printDiagnostics(error.diagnostics, quietness);
    if (error.diagnostics.some((diagnostic) => isError(diagnostic) && !diagnostic.check)) return 1;
    writeStderr('dtc: the tree has errors, so nothing was written; -f forces output\n');
    return CHECKS_FAILED;
  }
}

export const main = defineTool({
  name: 'dtc',
  usage: ['[options] [INPUT]'],
  description:
    'Compile or decompile a device tree, with the options and the output of dtc. #include and #define need no cpp.\n' +
    'INPUT is a source, a blob, or a folder such as /proc/device-tree; without it, standard input is read.',
  options: optionSpecs,
  example: '-@ -o panel.dtbo panel.dts',
  version: { letter: 'v', of: 'DTC 1.8.1' },
  run,
});
