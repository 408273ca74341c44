import type { CheckSetting } from '../devicetree/compiler/checks/levels.js';
import type { CompileOptions } from '../devicetree/compiler/compile.js';
import { MAX_PADDING_BYTES, MAX_RESERVATIONS } from '../devicetree/fdt/format.js';
import { type OptionSpec, type ParsedArguments, splitAssignment, usageError } from './shared/options.js';

export const optionSpecs: readonly OptionSpec[] = [
  { letter: 'I', name: 'in-format', argument: 'FORMAT', help: 'dts, dtb or fs; guessed if not given' },
  { letter: 'O', name: 'out-format', argument: 'FORMAT', help: 'dtb, dts, asm, yaml or null; guessed too' },
  { letter: 'o', name: 'out', argument: 'FILE', help: 'write here instead of standard output' },
  { letter: '@', name: 'symbols', help: 'add __symbols__, which overlays need' },
  { letter: 'L', name: 'local-fixups', help: 'add the fix-up tables even without /plugin/' },
  { letter: 'A', name: 'auto-alias', help: 'add an alias for each label' },
  { letter: 'i', name: 'include', argument: 'FOLDER', help: 'search here for included files' },
  { letter: 'D', name: 'define', argument: 'NAME[=VALUE]', help: 'define a macro' },
  { letter: 'P', name: 'property', argument: 'NAME[=VALUE]', help: 'define $NAME, also for /include/if' },
  { letter: 'd', name: 'out-dependency', argument: 'FILE', help: 'write a rule for make' },
  { letter: 'W', name: 'warning', argument: '[no-]CHECK', help: 'turn a warning on or off' },
  { letter: 'E', name: 'error', argument: '[no-]CHECK', help: 'turn an error on or off' },
  { letter: 'q', name: 'quiet', help: 'hide warnings; twice, errors of checks; thrice, all' },
  { letter: 'f', name: 'force', help: 'write output although checks found errors' },
  { letter: 's', name: 'sort', help: 'sort nodes and properties by name' },
  { letter: 'T', name: 'annotate', help: 'note the origin of each line; twice, in full' },
  { letter: 'H', name: 'phandle', argument: 'FORMAT', help: 'epapr (the default), legacy, linux or both' },
  { letter: 'V', name: 'out-version', argument: 'N', help: 'blob version: 1, 2, 3, 16 or 17' },
  { letter: 'b', name: 'boot-cpu', argument: 'N', help: "the boot CPU in the blob's header" },
  { letter: 'R', name: 'reserve', argument: 'N', help: 'leave room for N memory reservations' },
  { letter: 'S', name: 'space', argument: 'BYTES', help: 'make the blob at least this long' },
  { letter: 'p', name: 'pad', argument: 'BYTES', help: 'add this much free space' },
  { letter: 'a', name: 'align', argument: 'BYTES', help: "make the blob's size a multiple of this" },
];

export function choiceOf<const Choice extends string>(
  parsed: ParsedArguments,
  letter: string,
  choices: readonly Choice[],
): Choice | undefined {
  const value = parsed.value(letter);
  if (value === undefined || choices.includes(value as Choice)) return value as Choice | undefined;
  throw usageError(
    `-${letter} takes ${choices.slice(0, -1).join(', ')} or ${choices.at(-1)}, not '${value}'`,
  );
}

function numberOf(parsed: ParsedArguments, letter: string, limit = 0xffffffff): number | undefined {
  const text = parsed.value(letter);
  if (text === undefined) return undefined;
  const value = /^(0x[\da-f]+|\d+)$/i.test(text) ? Number(text.replace(/^0(?=\d)/, '0o')) : Number.NaN;
  if (value <= limit) return value;
  if (value <= 0xffffffff) throw usageError(`-${letter} takes at most ${limit}, not ${text}`);
  throw usageError(`-${letter} takes a whole number of at most 32 bits, not '${text}'`);
}

function assignments(parsed: ParsedArguments, letter: string, fallback: string): Record<string, string> {
  const pairs = parsed.values(letter).map(splitAssignment);
  return Object.fromEntries(pairs.map(([name, value]) => [name, value ?? fallback]));
}

function checkSettings({ options }: ParsedArguments): CheckSetting[] {
  return options
    .filter(({ letter }) => letter === 'W' || letter === 'E')
    .map(({ letter, value }) => ({
      check: value.replace(/^no[-_]/, ''),
      severity: letter === 'W' ? 'warning' : 'error',
      enabled: !/^no[-_]/.test(value),
    }));
}

export function compileOptions(parsed: ParsedArguments): CompileOptions {
  const [minimumBytes, paddingBytes, alignmentBytes] = ['S', 'p', 'a'].map((letter) =>
    numberOf(parsed, letter, MAX_PADDING_BYTES),
  );
  if (minimumBytes && paddingBytes) throw usageError('-S and -p cannot be combined');
  if (alignmentBytes !== undefined && !Number.isInteger(Math.log2(alignmentBytes))) {
    throw usageError(`-a takes a power of two, not ${alignmentBytes}`);
  }
  const phandles = choiceOf(parsed, 'H', ['epapr', 'legacy', 'linux', 'both']);
  return {
    includePaths: parsed.values('i'),
    defines: assignments(parsed, 'D', '1'),
    properties: assignments(parsed, 'P', ''),
    symbols: parsed.has('@'),
    fixups: parsed.has('L'),
    aliases: parsed.has('A'),
    sort: parsed.has('s'),
    force: parsed.has('f'),
    phandleFormat: phandles === 'linux' ? 'legacy' : phandles,
    checks: checkSettings(parsed),
    version: numberOf(parsed, 'V'),
    // dtc takes -1 for "as in the input".
    bootCpu: parsed.value('b') === '-1' ? undefined : numberOf(parsed, 'b'),
    spareReservations: numberOf(parsed, 'R', MAX_RESERVATIONS),
    minimumBytes,
    paddingBytes,
    alignmentBytes,
  };
}
