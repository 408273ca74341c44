import {
  codeAt,
  EQUALS,
  HASH,
  isDigit,
  isNamePart,
  isWordStart,
  lineEnd,
  SEMICOLON,
  SPACE,
  TAB,
  wordEnd,
} from '../text/characters.js';
import { unescapeBytes } from '../text/escapes.js';
import { answerQueries, isConditionTrue } from './condition.js';
import type { Compilation, IncludeForm, OpenFile } from './context.js';
import { parseMacro } from './macro.js';
import { blankEnd, joinTokens, logicalLineEnd, type Token, tokenize } from './tokens.js';

const OPENERS = ['if', 'ifdef', 'ifndef'];
const BRANCHES = ['elif', 'elifdef', 'elifndef', 'else', 'endif'];
const NAMES = ['define', 'include', 'undef', 'line', 'error', 'warning', 'pragma', ...OPENERS, ...BRANCHES];

interface Directive {
  readonly name: string;
  readonly start: number;
  readonly operandStart: number;
  readonly end: number;
}

interface Conditional {
  readonly opener: Directive;
  /** One of its branches has been read. */
  taken: boolean;
  afterElse: boolean;
}

function spacesEnd(text: string, start: number): number {
  let at = start;
  while (codeAt(text, at) === SPACE || codeAt(text, at) === TAB) at++;
  return at;
}

/** The directive whose `#` is at `start`, unless that begins a property such as `#address-cells`. */
function directiveAt(text: string, start: number): Directive | undefined {
  const nameStart = spacesEnd(text, start + 1);
  if (nameStart > start + 1 && isDigit(codeAt(text, nameStart))) {
    return { name: 'line', start, operandStart: nameStart, end: lineEnd(text, start) };
  }
  const operandStart = wordEnd(text, nameStart);
  if (isNamePart(codeAt(text, operandStart))) return undefined;
  const next = codeAt(text, spacesEnd(text, operandStart));
  const name = text.slice(nameStart, operandStart);
  if (next === EQUALS || next === SEMICOLON || !NAMES.includes(name)) return undefined;
  return { name, start, operandStart, end: logicalLineEnd(text, operandStart) };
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
    let directive = directiveAt(this.text, start);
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
    else if (name === 'undef') shared.macros.delete(this.macroName(directive));
    else if (name === 'include') shared.include(...this.includeOperand(this.tokens(directive)), reader.fail);
    else if (name === 'line') this.renumber(directive);
    else if (name === 'error') reader.fail(`#error ${joinTokens(this.tokens(directive))}`);
    else if (name === 'warning') reader.warn(`#warning ${joinTokens(this.tokens(directive))}`);
    else if (name !== 'pragma') return this.branch(directive);
    else if (this.tokens(directive)[0]?.text === 'once') shared.includeOnlyOnce(reader.file);
    return true;
  }

  private tokens({ operandStart, end }: Directive): Token[] {
    return tokenize(this.text.slice(operandStart, end));
  }

  private expand(tokens: readonly Token[]): Token[] {
    return this.shared.expander.expand(tokens, this.reader, false);
  }

  private macroNameStart({ name, operandStart, end }: Directive): number {
    const start = blankEnd(this.text, operandStart, end);
    if (!isWordStart(codeAt(this.text, start))) this.reader.failToRead(`#${name} needs the name of a macro`);
    return start;
  }

  private macroName(directive: Directive): string {
    const start = this.macroNameStart(directive);
    return this.text.slice(start, wordEnd(this.text, start));
  }

  private define(directive: Directive): void {
    const nameStart = this.macroNameStart(directive);
    const nameEnd = wordEnd(this.text, nameStart);
    const name = this.text.slice(nameStart, nameEnd);
    const macro = parseMacro(this.text.slice(nameEnd, directive.end), this.reader.failToRead);
    if (this.shared.macros.get(name)?.equals(macro) === false) {
      this.reader.warn(`macro '${name}' is redefined`, `If that is meant, put '#undef ${name}' before it.`);
    }
    this.shared.macros.set(name, macro);
  }

  private includeOperand(tokens: readonly Token[]): [name: string, form: IncludeForm] {
    const operand = joinTokens(tokens[0]?.kind === 'name' ? this.expand(tokens) : tokens);
    const [, quoted, angled] =
      /^ *(?:"([^"]+)"|<([^>]+)>)/.exec(operand) ??
      this.reader.failToRead('#include needs a file name, as "file" or <file>');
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
      return shared.macros.has(this.macroName(directive)) !== directive.name.endsWith('ndef');
    }
    const answers = {
      isDefined: (name: string): boolean => name === '__has_include' || shared.macros.has(name),
      hasInclude: (operand: readonly Token[]): boolean =>
        shared.find(...this.includeOperand(operand), reader.fail) !== undefined,
    };
    return isConditionTrue(
      this.expand(answerQueries(this.tokens(directive), answers, reader.failToRead)),
      reader.failToRead,
    );
  }

  /** Skips lines up to the #elif, #else or #endif of the innermost conditional. */
  private nextBranch(from: number): Directive {
    const { text } = this;
    for (let at = from, depth = 0; at < text.length; at = logicalLineEnd(text, at)) {
      at = blankEnd(text, at, text.length);
      const directive = codeAt(text, at) === HASH ? directiveAt(text, at) : undefined;
      if (!directive) continue;
      if (depth === 0 && BRANCHES.includes(directive.name)) return directive;
      if (OPENERS.includes(directive.name)) depth++;
      if (directive.name === 'endif') depth--;
      at = directive.end;
    }
    return this.failUnclosed();
  }
}
