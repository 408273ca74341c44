import { codeAt, HASH, isWordStart, wordEnd } from '../text/characters.js';
import { unescapeBytes } from '../text/decode.js';
import { answerQueries, isConditionTrue } from './condition.js';
import type { Compilation, IncludeForm, OpenFile } from './context.js';
import { BRANCHES, type Directive, directiveAt, IGNORED, OPENERS, UNSUPPORTED } from './directive-line.js';
import { parseMacro } from './macro.js';
import { blankEnd, joinTokens, logicalLineEnd, splice, type Token, tokenize } from './tokens.js';

/** Obeys the pragmas that bear on what cpp gives. Like cpp, it passes over the rest. */
function obeyPragma(tokens: readonly Token[], shared: Compilation, reader: OpenFile): void {
  const { macros, savedMacros } = shared;
  const [first, second] = tokens;
  const pragma = first?.text === 'GCC' ? `GCC ${second?.text}` : first?.text;
  if (pragma === 'once') shared.includeOnlyOnce(reader.file);
  else if (pragma === 'GCC error') reader.fail(`#pragma ${joinTokens(tokens)}`);
  else if (pragma === 'GCC warning') reader.warn(`#pragma ${joinTokens(tokens)}`);
  else if (pragma === 'GCC poison' || pragma === 'GCC dependency') {
    reader.fail(`#pragma ${pragma} is not supported`, 'Remove the line; it adds nothing to the tree.');
  } else if (pragma === 'push_macro' || pragma === 'pop_macro') {
    const [, name = ''] =
      /^ ?\( ?"(\w+)" ?\)/.exec(joinTokens(tokens.slice(1))) ??
      reader.failToRead(`#pragma ${pragma} needs the name of a macro, as ("NAME")`);
    const saved = savedMacros.get(name) ?? [];
    savedMacros.set(name, saved);
    if (pragma === 'push_macro') saved.push(macros.get(name));
    else if (saved.length > 0) {
      const macro = saved.pop();
      if (macro) macros.set(name, macro);
      else macros.delete(name);
    }
  }
}

interface Conditional {
  readonly opener: Directive;
  /** One of its branches has been read. */
  taken: boolean;
  afterElse: boolean;
}

/** Obeys the `#` lines of one file. */
export class Directives {
  private readonly conditionals: Conditional[] = [];
  private readonly text: string;

  constructor(
    private readonly shared: Compilation,
    private readonly reader: OpenFile,
  ) {
    this.text = reader.file.text;
  }

  /** If a directive starts at `start`, obeys it and moves the reader past all that it leaves out. */
  obey(start: number): boolean {
    let directive = directiveAt(this.text, start, this.conditionals.length > 0);
    if (!directive) return false;
    if (directive.name !== 'line') this.reader.expandsMacros = true;
    while (!this.execute(directive)) directive = this.nextBranch(directive.end);
    this.reader.offset = directive.end;
    return true;
  }

  finish(): void {
    if (this.conditionals.length > 0) this.failUnclosed();
  }

  private failUnclosed(): never {
    const { name, start, end } = this.conditionals.at(-1)!.opener;
    this.reader.pointAt(start, end);
    return this.reader.fail(`this #${name} has no #endif`);
  }

  /** Gives false if the lines after the directive are to be left out. */
  private execute(directive: Directive): boolean {
    const { reader, shared } = this;
    const { name } = directive;
    reader.pointAt(directive.start, directive.end);
    if (name === 'define') this.define(directive);
    else if (name === 'undef') shared.macros.delete(this.macroName(directive).name);
    else if (name === 'include' || name === 'include_next') {
      shared.include(...this.includeOperand(this.tokens(directive), name !== 'include'), reader.fail);
    } else if (name === 'line') this.renumber(directive);
    else if (name === 'error') reader.fail(`#error ${joinTokens(this.tokens(directive))}`);
    else if (name === 'warning') reader.warn(`#warning ${joinTokens(this.tokens(directive))}`);
    else if (name === 'pragma') obeyPragma(this.tokens(directive), shared, reader);
    else if (UNSUPPORTED.includes(name)) {
      reader.fail(
        `#${name} is not supported`,
        name === 'import' ? 'Use #include.' : 'Use #define and #undef.',
      );
    } else if (!IGNORED.includes(name)) return this.branch(directive);
    return true;
  }

  private operand({ operandStart, end }: Directive): string {
    return splice(this.text.slice(operandStart, end));
  }

  private tokens(directive: Directive): Token[] {
    return tokenize(this.operand(directive));
  }

  private expand(tokens: readonly Token[]): Token[] {
    return this.shared.expander.expand(tokens, this.reader, false);
  }

  private macroName(directive: Directive): { name: string; rest: string } {
    const operand = this.operand(directive);
    const start = blankEnd(operand, 0, operand.length);
    if (!isWordStart(codeAt(operand, start)))
      this.reader.failToRead(`#${directive.name} needs the name of a macro`);
    const end = wordEnd(operand, start);
    return { name: operand.slice(start, end), rest: operand.slice(end) };
  }

  private define(directive: Directive): void {
    const { name, rest } = this.macroName(directive);
    if (name === 'defined') this.reader.fail("'defined' cannot be the name of a macro");
    const macro = parseMacro(rest, this.reader.failToRead);
    if (this.shared.macros.get(name)?.equals(macro) === false) {
      this.reader.warn(`macro '${name}' is redefined`, `If that is meant, put '#undef ${name}' before it.`);
    }
    this.shared.macros.set(name, macro);
  }

  private includeOperand(tokens: readonly Token[], next: boolean): [name: string, form: IncludeForm] {
    const operand = joinTokens(tokens[0]?.kind === 'name' ? this.expand(tokens) : tokens);
    const [, quoted, angled] =
      /^ *(?:"([^"]+)"|<([^>]+)>)/.exec(operand) ??
      this.reader.failToRead('#include needs a file name, as "file" or <file>');
    // The main file came from no search that could go on.
    if (next && this.reader.file !== this.shared.output.mainFile) return [quoted ?? angled!, 'next'];
    return quoted === undefined ? [angled!, 'angled'] : [quoted, 'quoted'];
  }

  private renumber(directive: Directive): void {
    const [line, file] = this.expand(this.tokens(directive));
    if (!line || !/^\d+$/.test(line.text)) this.reader.failToRead('a line marker needs a line number');
    const name = file?.kind === 'quoted' ? unescapeBytes(file.text.slice(1, -1))?.toString() : undefined;
    this.reader.file.renumber(directive.end + 1, Number(line!.text), name);
  }

  private branch(directive: Directive): boolean {
    const { name } = directive;
    if (OPENERS.includes(name)) this.conditionals.push({ opener: directive, taken: false, afterElse: false });
    const conditional = this.conditionals.at(-1) ?? this.reader.fail(`this #${name} has no #if`);
    if (name === 'endif') {
      this.conditionals.pop();
      return true;
    }
    if (conditional.afterElse) this.reader.fail(`#${name} cannot follow #else`);
    conditional.afterElse = name === 'else';
    if (conditional.taken) return false;
    conditional.taken = name === 'else' || this.holds(directive);
    return conditional.taken;
  }

  private holds(directive: Directive): boolean {
    const { shared, reader } = this;
    if (directive.name.endsWith('def')) {
      return shared.macros.has(this.macroName(directive).name) !== directive.name.endsWith('ndef');
    }
    const answers = {
      isDefined: (name: string): boolean => shared.macros.has(name),
      hasInclude: (operand: readonly Token[], next: boolean): boolean =>
        shared.canInclude(...this.includeOperand(operand, next), reader.fail),
    };
    const expanded = shared.expander.expandCondition(this.tokens(directive), reader);
    return isConditionTrue(answerQueries(expanded, answers, reader.failToRead), reader.failToRead);
  }

  /** Skips lines up to the #elif, #else or #endif of the innermost conditional. */
  private nextBranch(from: number): Directive {
    const { text } = this;
    for (let at = from, depth = 0; at < text.length; at = logicalLineEnd(text, at)) {
      at = blankEnd(text, at, text.length);
      const directive = codeAt(text, at) === HASH ? directiveAt(text, at, true) : undefined;
      if (!directive) continue;
      if (depth === 0 && BRANCHES.includes(directive.name)) return directive;
      if (OPENERS.includes(directive.name)) depth++;
      if (directive.name === 'endif') depth--;
      at = directive.end;
    }
    return this.failUnclosed();
  }
}
