import { statSync } from 'node:fs';
import { FdtError } from '../../devicetree/fdt/error.js';
import type { DeviceNode } from '../../devicetree/fdt/node.js';
import { DeviceTree } from '../../devicetree/fdt/tree.js';
import { printableLine } from '../../devicetree/printable.js';
import { readFile, writeStdout } from '../../files.js';
import { packageVersion } from '../../package-files.js';
import { reportError } from '../../report.js';
import { describeOptions, type OptionSpec, type ParsedArguments, parseOptions } from './options.js';
import { asName } from './value-type.js';

interface Tool {
  readonly name: string;
  /** The forms of the command line, without the command. */
  readonly usage: readonly string[];
  readonly description: string;
  readonly options: readonly OptionSpec[];
  readonly example: string;
  /** For a tool whose original has another letter for --version, and a number that makefiles look at. */
  readonly version?: { readonly letter: string; readonly of: string };
  /** Gives the exit status, or throws for a status of 1. */
  run(parsed: ParsedArguments): number;
}

/** A library error, under the headline that the original tool prints, for scripts that look for it. */
class ToolFailure extends Error {
  constructor(
    readonly headline: string,
    readonly fault: FdtError,
  ) {
    super(fault.message);
  }
}

/** Runs a step, and puts any library error of it under this headline. */
export function under<T>(headline: string, step: () => T): T {
  try {
    return step();
  } catch (error) {
    throw error instanceof FdtError ? new ToolFailure(headline, error) : error;
  }
}

export function isFolder(path: string): boolean {
  try {
    return path !== '-' && statSync(path).isDirectory();
  } catch {
    // Reading it will name the cause.
    return false;
  }
}

export function readTree(path: string, bytes = readFile(path)): DeviceTree {
  return under(`Failed to read '${path}'`, () => DeviceTree.parse(bytes));
}

export function nodeAt(tree: DeviceTree, path: string): DeviceNode {
  return under(`Error at '${path}'`, () => tree.getNode(asName(path)));
}

export function report(error: unknown, program: string): void {
  const failure = error instanceof FdtError ? new ToolFailure(program, error) : error;
  if (failure instanceof ToolFailure) {
    const { code, message, hint } = failure.fault;
    tell(`${failure.headline}: FDT_ERR_${code}`, `  ${message}`, ...(hint ? [`  ${hint}`] : []));
  } else {
    reportError(error, program);
  }
}

function helpText({ name, usage, description, example }: Tool, options: readonly OptionSpec[]): string {
  const forms = usage.map((form) => `touchlay ${name} ${form}`).join('\n       ');
  return `Usage: ${forms}\n\n${description}\n\nOptions:\n${describeOptions(options)}\nExample:\n  touchlay ${name} ${example}\n`;
}

/** The tool's main function, which adds --help and --version, and reports what it throws. */
export function defineTool(tool: Tool): (args: readonly string[]) => number {
  const { letter = 'V', of } = tool.version ?? {};
  const options = [
    ...tool.options,
    { letter: 'h', name: 'help', help: 'print this help' },
    { letter, name: 'version', help: 'print the version' },
  ];
  return (args) => {
    try {
      const parsed = parseOptions(args, options);
      if (parsed.has('h')) writeStdout(helpText(tool, options));
      else if (parsed.has(letter)) {
        const ours = `touchlay ${packageVersion()}`;
        writeStdout(`Version: ${of ? `${of} (${ours})` : ours}\n`);
      } else return tool.run(parsed);
      return 0;
    } catch (error) {
      report(error, tool.name);
      return 1;
    }
  };
}

const BATCH_CHARACTERS = 1 << 16;

/** Gathers small pieces of text into ones that are worth a write. */
export function* batched(pieces: Iterable<string>, encoding: 'utf8' | 'latin1'): Generator<Uint8Array> {
  let batch = '';
  for (const piece of pieces) {
    batch += piece;
    if (batch.length < BATCH_CHARACTERS) continue;
    yield Buffer.from(batch, encoding);
    batch = '';
  }
  yield Buffer.from(batch, encoding);
}

/** Lines that may quote a file's name, an argument or a blob's contents. */
export function asLines(...lines: readonly string[]): string {
  return lines.map((line) => `${printableLine(line)}\n`).join('');
}

export function tell(...lines: readonly string[]): void {
  process.stderr.write(asLines(...lines));
}
