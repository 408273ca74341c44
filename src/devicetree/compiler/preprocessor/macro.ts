import type { Fail } from '../file-finder.js';
import { joinTokens, type Token, tokenize } from './tokens.js';

/** Where a predefined macro is being used. */
export interface MacroUse {
  readonly file: string;
  readonly line: number;
  readonly fail: Fail;
}

/** A #define. Headers hold thousands that are never used, so the body stays text until it is needed. */
export class Macro {
  /** Its expansion is being rescanned. */
  active = false;
  private tokens?: readonly Token[];
  private constant?: string | null;

  constructor(
    private readonly bodyText: string,
    /** Undefined for an object-like macro. */
    readonly parameters?: readonly string[],
    /** The last parameter takes all remaining arguments. */
    readonly variadic = false,
    /** Gives the text of a predefined macro that has no fixed body. */
    readonly compute?: (use: MacroUse) => string,
  ) {}

  get body(): readonly Token[] {
    this.tokens ??= tokenize(this.bodyText);
    return this.tokens;
  }

  /** The expansion, where it cannot depend on arguments or on other macros. */
  get constantText(): string | null {
    if (this.constant === undefined) {
      const varies = this.parameters || this.body.some(({ kind, text }) => kind === 'name' || text === '##');
      this.constant = varies ? null : joinTokens(this.body);
    }
    return this.constant;
  }

  /** The indices of the parameters that are used beside neither # nor ##, in the order of their uses. */
  get expandedParameters(): number[] {
    const { body } = this;
    return body
      .filter((_, at) => !body[at - 1]?.text.startsWith('#') && body[at + 1]?.text !== '##')
      .map((token) => this.parameterIndex(token))
      .filter((index) => index >= 0);
  }

  /** -1 for a token that is no parameter. */
  parameterIndex(token: Token | undefined): number {
    return token?.kind === 'name' && this.parameters ? this.parameters.indexOf(token.text) : -1;
  }

  equals(other: Macro): boolean {
    return (
      this.parameters?.join() === other.parameters?.join() &&
      (this.bodyText === other.bodyText || joinTokens(this.body) === joinTokens(other.body))
    );
  }
}

/** Reads what follows the name in a #define. */
export function parseMacro(definition: string, fail: Fail): Macro {
  if (!definition.startsWith('(')) return new Macro(definition);
  const close = definition.indexOf(')');
  if (close < 0) fail("the macro's parameter list has no ')'");
  const list = joinTokens(tokenize(definition.slice(1, close)));
  const variadic = list.endsWith('...');
  const parameters =
    list === ''
      ? []
      : list
          .replace(/\.\.\.$/, '')
          .split(',')
          .map((name) => name.trim());
  if (variadic && parameters.at(-1) === '') parameters[parameters.length - 1] = '__VA_ARGS__';
  const bad = parameters.find((name) => !/^[A-Za-z_]\w*$/.test(name));
  if (bad !== undefined) fail(`'${bad}' cannot be the name of a macro parameter`);
  if (new Set(parameters).size < parameters.length) fail('two parameters of the macro have the same name');
  return new Macro(definition.slice(close + 1), parameters, variadic);
}
