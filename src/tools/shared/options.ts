import { TouchlayError } from '../../errors.js';

export interface OptionSpec {
  readonly letter: string;
  readonly name: string;
  /** The argument's name in the help, if the option takes one. */
  readonly argument?: string;
  readonly help: string;
}

export class ParsedArguments {
  constructor(
    /** In the order given. An option with no argument has the value ''. */
    readonly options: readonly { letter: string; value: string }[],
    readonly operands: readonly string[],
  ) {}

  values(letter: string): string[] {
    return this.options.filter((option) => option.letter === letter).map(({ value }) => value);
  }

  /** Of an option that is given several times, the last counts. */
  value(letter: string): string | undefined {
    return this.values(letter).at(-1);
  }

  has(letter: string): boolean {
    return this.value(letter) !== undefined;
  }
}

export function usageError(message: string): TouchlayError {
  return new TouchlayError('usage', message, 'Add --help for the usage and an example.');
}

function longOption(specs: readonly OptionSpec[], name: string): OptionSpec {
  const matches = specs.filter((spec) => spec.name.startsWith(name));
  const spec = matches.length === 1 ? matches[0] : matches.find((match) => match.name === name);
  if (spec) return spec;
  throw usageError(`${matches.length > 1 ? 'ambiguous' : 'unknown'} option --${name}`);
}

/** Parses as GNU getopt_long does: options anywhere, letters grouped, and long names cut short. */
export function parseOptions(args: readonly string[], specs: readonly OptionSpec[]): ParsedArguments {
  const options: { letter: string; value: string }[] = [];
  const operands: string[] = [];
  let index = 0;
  const add = (spec: OptionSpec, attached: string | undefined): void => {
    if (!spec.argument && attached !== undefined) throw usageError(`option --${spec.name} takes no argument`);
    const value = spec.argument ? (attached ?? args[++index]) : '';
    if (value === undefined) throw usageError(`option -${spec.letter} needs an argument`);
    options.push({ letter: spec.letter, value });
  };

  for (; index < args.length; index++) {
    const arg = args[index]!;
    if (arg === '--') return new ParsedArguments(options, operands.concat(args.slice(index + 1)));
    if (arg === '-' || !arg.startsWith('-')) {
      operands.push(arg);
    } else if (arg.startsWith('--')) {
      const [name = '', value] = splitAssignment(arg.slice(2));
      add(longOption(specs, name), value);
    } else {
      for (let at = 1; at < arg.length; at++) {
        const spec = specs.find(({ letter }) => letter === arg[at]);
        if (!spec) throw usageError(`unknown option -${arg[at]}`);
        add(spec, (spec.argument && arg.slice(at + 1)) || undefined);
        if (spec.argument) break;
      }
    }
  }
  return new ParsedArguments(options, operands);
}

/** Splits `name=value` at the first `=`. */
export function splitAssignment(text: string): [name: string, value: string | undefined] {
  const equals = text.indexOf('=');
  return equals < 0 ? [text, undefined] : [text.slice(0, equals), text.slice(equals + 1)];
}

/** The options as an aligned table for --help. */
export function describeOptions(specs: readonly OptionSpec[]): string {
  const heads = specs.map(
    ({ letter, name, argument }) => `-${letter}, --${name}${argument ? ` ${argument}` : ''}`,
  );
  const width = Math.max(...heads.map((head) => head.length));
  return specs.map(({ help }, index) => `  ${heads[index]!.padEnd(width)}  ${help}\n`).join('');
}
