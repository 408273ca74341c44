import type { Fail } from '../file-finder.js';
import { limits, mebibytes } from '../limits.js';
import { QUERIES } from './condition.js';
import { Macro } from './macro.js';
import { escapeQuotes, makeToken, type Token, tokenAt, tokenize, withSpacing } from './tokens.js';

/** The place in a file where macros are being used. A call may run on into the text after it. */
export interface ExpansionSite {
  readonly fail: Fail;
  /** The values of __FILE__ and __LINE__ at an offset, or for -1 where the use begins. */
  position(offset: number): { readonly file: string; readonly line: number };
  /** Takes the next token if it is an opening parenthesis. */
  takeParenthesis(): boolean;
  takeToken(): Token | undefined;
}

/** Tokens that wait to be scanned, last first. A macro in the stack marks the end of its expansion. */
type Pending = (Token | Macro)[];

/** Variable arguments that a call leaves out. Unlike empty ones, they take the comma of `, ##` with them. */
const OMITTED: Token[] = [];

/** Macro replacement as the C standard has it, with GNU's `name...` and `, ## __VA_ARGS__`. */
export class Expander {
  private site!: ExpansionSite;
  private produced = 0;
  private producedBeforeUse = 0;
  private inCondition = false;
  /** The offset of the name in the file that the present expansion comes from. */
  private useOffset = -1;

  constructor(private readonly macros: ReadonlyMap<string, Macro>) {}

  expand(tokens: readonly Token[], site: ExpansionSite, mayRunOn: boolean): Token[] {
    this.site = site;
    this.producedBeforeUse = this.produced;
    return this.rescan(tokens, mayRunOn, 0);
  }

  /** Expands the operand of an #if, and leaves its queries standing, also those that a macro produces. */
  expandCondition(tokens: readonly Token[], site: ExpansionSite): Token[] {
    this.inCondition = true;
    const expanded = this.expand(tokens, site, false);
    this.inCondition = false;
    return expanded;
  }

  /** Counts text that is added to the output without `expand`. */
  account(characters: number, site: ExpansionSite): void {
    this.site = site;
    this.producedBeforeUse = this.produced;
    this.spend(characters);
  }

  private spend(characters: number): void {
    this.produced += characters;
    if (this.produced - this.producedBeforeUse > limits.macroUseCharacters) {
      this.site.fail(`this macro expands to more than ${mebibytes(limits.macroUseCharacters)} of text`);
    }
    if (this.produced > limits.macroCharacters) {
      this.site.fail(`macros expand to more than ${mebibytes(limits.macroCharacters)} of text in all`);
    }
  }

  private rescan(tokens: readonly Token[], mayRunOn: boolean, depth: number): Token[] {
    if (depth > limits.nesting) this.site.fail(`macro calls are nested more than ${limits.nesting} deep`);
    const pending: Pending = [...tokens].reverse();
    const output: Token[] = [];
    const { useOffset } = this;
    let spaceOwed = false;
    for (let token = this.take(pending); token; token = this.take(pending)) {
      if (spaceOwed) token = withSpacing(token, true);
      const isQuery = this.inCondition && QUERIES.includes(token.text);
      const macro =
        token.kind === 'name' && !token.frozen && !isQuery ? this.macros.get(token.text) : undefined;
      if (!macro || (macro.parameters && !this.takeParenthesis(pending, mayRunOn))) {
        output.push(token);
        if (isQuery && depth === 0) this.copyOperand(pending, output);
        spaceOwed = false;
        continue;
      }
      const args = macro.parameters ? this.takeArguments(token.text, macro, pending, mayRunOn) : [];
      if (depth > 0 && token.offset >= 0) this.useOffset = token.offset;
      const body = this.replacement(macro, args, depth);
      macro.active = true;
      pending.push(macro);
      for (let i = body.length - 1; i >= 0; i--)
        pending.push(i > 0 ? body[i]! : withSpacing(body[i]!, false));
      spaceOwed = token.spaced;
    }
    this.useOffset = useOffset;
    return output;
  }

  /** What `defined` and its like ask about is not expanded. */
  private copyOperand(pending: Pending, output: Token[]): void {
    const first = this.take(pending);
    for (let token = first; token; token = this.take(pending)) {
      output.push(token);
      if (first!.text !== '(' || token.text === ')') return;
    }
  }

  private replacement(macro: Macro, args: Token[][], depth: number): Token[] {
    if (macro.compute) {
      const { file, line } = this.site.position(this.useOffset);
      const text = macro.compute({ file, line, fail: this.site.fail });
      this.spend(text.length);
      return [tokenAt(text, 0, false)];
    }
    const expanded: Token[][] = [];
    const expandedArgument = (index: number): Token[] => {
      expanded[index] ??= this.rescan(args[index]!, false, depth + 1);
      return expanded[index];
    };
    // cpp also expands the arguments in a __VA_OPT__ that it leaves out, and __COUNTER__ shows that.
    if (macro.variadic) for (const index of macro.expandedParameters) expandedArgument(index);
    return this.substitute(macro, macro.body, args, expandedArgument);
  }

  private take(pending: Pending): Token | undefined {
    for (let item = pending.pop(); item; item = pending.pop()) {
      if (item instanceof Macro) item.active = false;
      else if (item.kind !== 'name' || !this.macros.get(item.text)?.active) return item;
      else return makeToken('name', item.text, item.spaced, true);
    }
    return undefined;
  }

  private takeParenthesis(pending: Pending, mayRunOn: boolean): boolean {
    const next = this.take(pending);
    if (!next) return mayRunOn && this.site.takeParenthesis();
    if (next.text !== '(') pending.push(next);
    return next.text === '(';
  }

  private takeArguments(name: string, macro: Macro, pending: Pending, mayRunOn: boolean): Token[][] {
    const wanted = macro.parameters!.length;
    const args: Token[][] = [[]];
    for (let open = 1; ; ) {
      const token = this.take(pending) ?? (mayRunOn ? this.site.takeToken() : undefined);
      if (!token) return this.site.fail(`the call of macro '${name}' has no closing ')'`);
      this.spend(1);
      if (token.text === '(') open++;
      if (token.text === ')' && --open === 0) break;
      if (token.text === ',' && open === 1 && !(macro.variadic && args.length === wanted)) args.push([]);
      else args.at(-1)!.push(token);
    }
    const required = macro.variadic ? wanted - 1 : wanted;
    if (required === 0 && args.length === 1 && args[0]!.length === 0) args.pop();
    if (macro.variadic && args.length === required) args.push(OMITTED);
    if (args.length !== wanted) {
      const count = macro.variadic ? `at least ${required}` : wanted;
      this.site.fail(
        `macro '${name}' takes ${count} argument${wanted === 1 ? '' : 's'}, not ${args.length}`,
        `Its definition begins ${name}(${macro.parameters!.join(', ')}).`,
      );
    }
    return args;
  }

  private substitute(
    macro: Macro,
    body: readonly Token[],
    args: Token[][],
    expandedArgument: (index: number) => Token[],
  ): Token[] {
    const output: Token[] = [];
    const opensOptional = (at: number): boolean =>
      macro.variadic && body[at]?.text === '__VA_OPT__' && body[at + 1]?.text === '(';
    // Where the operand to the left of a ## begins in `output`; it may have no tokens at all.
    let operandStart = 0;
    let pasting = false;
    for (let i = 0; i < body.length; i++) {
      const token = body[i]!;
      if (token.text === '##') {
        pasting = true;
        continue;
      }
      const index = macro.parameterIndex(token);
      let piece: readonly Token[] = [token];
      if (token.text === '#' && macro.parameterIndex(body[i + 1]) >= 0) {
        piece = [stringify(args[macro.parameterIndex(body[++i])]!)];
      } else if (index >= 0) {
        piece = pasting || body[i + 1]?.text === '##' ? args[index]! : expandedArgument(index);
      } else if (opensOptional(token.text === '#' ? i + 1 : i)) {
        const open = token.text === '#' ? i + 2 : i + 1;
        i = closingParenthesis(body, open) ?? this.site.fail("__VA_OPT__ has no closing ')'");
        const optional = body.slice(open + 1, i);
        if (optional.some(({ text }) => text === '__VA_OPT__')) this.site.fail('__VA_OPT__ cannot be nested');
        const isWanted = expandedArgument(args.length - 1).length > 0;
        piece = isWanted ? this.substitute(macro, optional, args, expandedArgument) : [];
        if (token.text === '#') piece = [stringify(piece)];
      }
      if (pasting && macro.variadic && index === args.length - 1 && output.at(-1)?.text === ',') {
        if (piece === OMITTED) output.pop();
        pasting = false;
      }
      if (!pasting) operandStart = output.length;
      this.append(output, piece, token.spaced, pasting && output.length > operandStart);
      pasting = false;
    }
    this.spend(1);
    return output;
  }

  private append(output: Token[], piece: readonly Token[], spaced: boolean, paste: boolean): void {
    for (let i = 0; i < piece.length; i++) {
      const token = piece[i]!;
      this.spend(token.text.length);
      if (i > 0) output.push(token);
      else if (!paste) output.push(withSpacing(token, spaced));
      else {
        const left = output.pop()!;
        this.spend(left.text.length);
        output.push(...pasted(left, token));
      }
    }
  }
}

/** A paste that gives no single C token, such as `pin ## @`, is fine here: the parts stay as they are, adjacent. */
function pasted(left: Token, right: Token): Token[] {
  const parts = tokenize(left.text + right.text);
  if (parts[0]?.text === left.text) return [left, withSpacing(right, false)];
  return parts.map((part, index) => withSpacing(part, index === 0 && left.spaced));
}

function closingParenthesis(tokens: readonly Token[], open: number): number | undefined {
  for (let at = open, depth = 0; at < tokens.length; at++) {
    if (tokens[at]!.text === '(') depth++;
    if (tokens[at]!.text === ')' && --depth === 0) return at;
  }
  return undefined;
}

function stringify(tokens: readonly Token[]): Token {
  const parts = tokens.map(
    ({ kind, text, spaced }, index) =>
      (spaced && index > 0 ? ' ' : '') + (kind === 'quoted' ? escapeQuotes(text) : text),
  );
  return makeToken('quoted', `"${parts.join('')}"`, false);
}
