import { FdtError } from '../../devicetree/fdt/error.js';
import { DeviceTree } from '../../devicetree/fdt/tree.js';
import { printableLine } from '../../devicetree/printable.js';
import { readFile, writeStdout } from '../../files.js';
import { packageVersion } from '../../package-files.js';
import { reportError } from '../../report.js';
import {
  describeOptions,
  hasOption,
  type OptionSpec,
  type ParsedArguments,
  parseOptions,
} from './options.js';

export interface Tool {
  readonly name: string;
  /** The forms of the command line, without the command. */
  readonly usage: readonly string[];
  readonly description: string;
  readonly options: readonly OptionSpec[];
  readonly example: string;
  /** Gives the exit status, or throws for a status of 1. */
  run(parsed: ParsedArguments): number;
}

const standardOptions: readonly OptionSpec[] = [
  { letter: 'h', name: 'help', help: 'print this help' },
  { letter: 'V', name: 'version', help: 'print the version' },
];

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

export function readTree(path: string): DeviceTree {
  return under(`Failed to read '${path}'`, () => DeviceTree.parse(readFile(path)));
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

export function productVersion(): string {
  return `touchlay ${packageVersion()}`;
}

export function helpText({ name, usage, description, options, example }: Tool): string {
  const forms = usage.map((form) => `touchlay ${name} ${form}`).join('\n       ');
  const table = describeOptions([...options, ...standardOptions]);
  return `Usage: ${forms}\n\n${description}\n\nOptions:\n${table}\nExample:\n  touchlay ${name} ${example}\n`;
}

export function runTool(tool: Tool, args: readonly string[]): number {
  try {
    const parsed = parseOptions(args, [...tool.options, ...standardOptions]);
    if (hasOption(parsed, 'h')) {
      writeStdout(helpText(tool));
    } else if (hasOption(parsed, 'V')) {
      writeStdout(`Version: ${productVersion()}\n`);
    } else {
      return tool.run(parsed);
    }
    return 0;
  } catch (error) {
    report(error, tool.name);
    return 1;
  }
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
