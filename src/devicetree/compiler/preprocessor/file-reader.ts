import { nearestName } from '../../nearest.js';
import { addDiagnostic, CompileError, didYouMean, type SourceLocation } from '../diagnostics.js';
import type { Fail } from '../file-finder.js';
import {
  APOSTROPHE,
  BACKSLASH,
  codeAt,
  DOLLAR,
  EQUALS,
  HASH,
  isDigit,
  isSpace,
  isWordPart,
  isWordStart,
  lineEnd,
  NEWLINE,
  OPEN_PARENTHESIS,
  QUOTE,
  quotedEnd,
  SEMICOLON,
  SLASH,
  STAR,
  UNDERSCORE,
  wordEnd,
} from '../text/characters.js';
import { lookalikeInLine } from '../text/lookalikes.js';
import type { SourceFile } from '../text/source-file.js';
import type { Compilation, OpenFile } from './context.js';
import { hasDirective } from './directive-line.js';
import { Directives } from './directives.js';
import {
  blankEnd,
  continuationEnd,
  isContinued,
  isWord,
  joinTokens,
  lineCommentEnd,
  literalEnd,
  makeToken,
  numberEnd,
  quote,
  splice,
  splitWordEnd,
  type Token,
  tokenAt,
} from './tokens.js';

/** The source that FreeBSD's `$NAME` stands for. */
function propertyValue(name: string, properties: ReadonlyMap<string, string>, fail: Fail): string {
  const value =
    properties.get(name) ??
    fail(
      `'$${name}' has no value`,
      didYouMean(nearestName(name, properties.keys())) ?? `Give it one with -P ${name}=VALUE.`,
    );
  if (value === '') return '[]';
  return /^\s*[\d"<[&/(]/.test(value) ? value : quote(value);
}

const INCLUDE_KEYWORD = /\/include\/(?:if\s*\[?\s*([\w,.+#?-]+)\s*\]?\s*\/)?/y;

/**
 * Reads one file into the expanded source. Text that holds no macro is copied in long runs, without
 * being split into tokens.
 */
export class FileReader implements OpenFile {
  offset = 0;
  private readonly text: string;
  private readonly directives: Directives;
  /** Text from here to `offset` is still to be copied. */
  private runStart = 0;
  private runIsBlank = true;
  private inValue = false;
  private foundDirective?: boolean;
  /** What errors point at: the directive or the macro's name. */
  private subjectStart = 0;
  private subjectEnd = 0;

  constructor(
    private readonly shared: Compilation,
    readonly file: SourceFile,
    public expandsMacros: boolean,
  ) {
    this.text = file.text;
    this.directives = new Directives(shared, this);
  }

  readonly fail: Fail = (message, hint) => {
    const location = this.position();
    throw new CompileError([...this.shared.diagnostics, { severity: 'error', message, location, hint }]);
  };

  readonly failToRead: Fail = (message, hint) => {
    const lookalike = lookalikeInLine(this.text, this.subjectStart);
    if (!lookalike) return this.fail(message, hint);
    this.pointAt(lookalike.span.start, lookalike.span.end);
    return this.fail(lookalike.message, lookalike.hint);
  };

  warn(message: string, hint?: string): void {
    addDiagnostic(this.shared.diagnostics, { severity: 'warning', message, location: this.position(), hint });
  }

  pointAt(start: number, end: number): void {
    this.subjectStart = start;
    this.subjectEnd = end;
  }

  position(offset = -1): SourceLocation {
    return offset >= 0 ? this.file.locate(offset) : this.file.locate(this.subjectStart, this.subjectEnd);
  }

  read(): void {
    const { text } = this;
    let atLineStart = true;
    for (let at = 0; at < text.length; ) {
      const code = text.charCodeAt(at);
      if (isSpace(code)) {
        if (code === NEWLINE) atLineStart = true;
        at++;
      } else if (this.dropInvisible(code, at, atLineStart)) {
        at = this.runStart = this.offset;
      } else {
        atLineStart = false;
        at = this.readVisible(code, at);
      }
    }
    this.endRun(text.length);
    this.directives.finish();
  }

  takeParenthesis(): boolean {
    const start = blankEnd(this.text, this.offset, this.text.length);
    if (codeAt(this.text, start) !== OPEN_PARENTHESIS) return false;
    this.offset = start + 1;
    return true;
  }

  takeToken(): Token | undefined {
    const { text, subjectStart, subjectEnd } = this;
    for (;;) {
      const previousEnd = this.offset;
      const start = blankEnd(text, previousEnd, text.length);
      if (start >= text.length) return undefined;
      const opensLine = text.charCodeAt(start) === HASH && text.slice(previousEnd, start).includes('\n');
      if (opensLine && this.directives.obey(start)) {
        this.pointAt(subjectStart, subjectEnd);
        continue;
      }
      const spaced = start > previousEnd && splice(text.slice(previousEnd, start)) !== '';
      const token = tokenAt(text, start, spaced);
      this.offset = start + token.text.length;
      if (!isWord(token)) return token;
      this.offset = splitWordEnd(text, this.offset);
      return makeToken(token.kind, splice(text.slice(start, this.offset)), spaced, false, start);
    }
  }

  private get hasDirective(): boolean {
    this.foundDirective ??= hasDirective(this.text);
    return this.foundDirective;
  }

  /** Copies the text before `end` to the output. */
  private endRun(end: number): void {
    if (!this.runIsBlank) this.shared.output.copy(this.file, this.runStart, end);
    else if (end > this.runStart) this.shared.output.separate();
    this.runStart = end;
    this.runIsBlank = true;
  }

  /** Deals with a comment, directive, /include/ or line continuation at `at`, and sets `offset` after it. */
  private dropInvisible(code: number, at: number, atLineStart: boolean): boolean {
    if (code === SLASH) return this.dropComment(at) || this.includeFile(at);
    if (code === HASH && atLineStart) {
      this.endRun(at);
      return this.directives.obey(at);
    }
    if (code !== BACKSLASH) return false;
    this.offset = continuationEnd(this.text, at);
    if (this.offset > at) this.endRun(at);
    return this.offset > at;
  }

  private dropComment(start: number): boolean {
    const next = codeAt(this.text, start + 1);
    if (next === SLASH) this.offset = this.lineCommentEnd(start);
    else if (next === STAR) {
      this.offset = this.text.indexOf('*/', start + 2) + 2;
      this.pointAt(start, start + 2);
      if (this.offset < start + 2) this.fail('this comment is never closed', "End it with '*/'.");
    } else return false;
    this.endRun(start);
    this.shared.output.separate();
    return true;
  }

  /** cpp continues a comment after a backslash and dtc does not, so a directive further down counts too. */
  private lineCommentEnd(start: number): number {
    const end = lineEnd(this.text, start);
    const continues = isContinued(this.text, end) && (this.expandsMacros || this.hasDirective);
    return continues ? lineCommentEnd(this.text, start) : end;
  }

  private includeFile(start: number): boolean {
    INCLUDE_KEYWORD.lastIndex = start;
    const keyword = INCLUDE_KEYWORD.exec(this.text);
    if (!keyword) return false;
    this.endRun(start);
    this.shared.output.separate();
    this.offset = start + keyword[0].length;
    this.pointAt(start, this.offset);
    const operand = this.takeToken();
    const name = operand ? joinTokens(this.shared.expander.expand([operand], this, true)).trim() : '';
    if (!/^".*"$/.test(name)) this.failToRead('expected a file name in double quotes after /include/');
    this.pointAt(start, this.offset);
    const condition = keyword[1];
    if (condition === undefined || this.shared.properties.has(condition)) {
      this.shared.include(name.slice(1, -1), 'dts', this.fail);
    }
    return true;
  }

  /** Reads the token at `start`, and gives the offset after it. */
  private readVisible(code: number, start: number): number {
    const { text } = this;
    if (isWordPart(code)) {
      const end = isDigit(code) ? numberEnd(text, start) : wordEnd(text, start);
      const wholeEnd = this.expandsMacros ? splitWordEnd(text, end) : end;
      if (wholeEnd > end) return this.expandMacro(start, wholeEnd, null);
      const mayBeMacro = this.expandsMacros ? !isDigit(code) : code === UNDERSCORE;
      const macro = mayBeMacro ? this.shared.macros.get(text.slice(start, end)) : undefined;
      if (macro && (this.expandsMacros || this.countsBeforeDirectives(start, end)))
        return this.expandMacro(start, end, macro.constantText);
      this.runIsBlank = false;
      return end;
    }
    if (code === DOLLAR && isWordStart(codeAt(text, start + 1))) return this.expandProperty(start);
    this.runIsBlank = false;
    if (code === EQUALS || code === SEMICOLON) this.inValue = code === EQUALS;
    if (code === APOSTROPHE) return literalEnd(text, start);
    if (code !== QUOTE) return start + 1;
    // The parser reports a string that is never closed.
    const end = quotedEnd(text, start, true);
    return end < 0 ? text.length : end;
  }

  /** Without any directive, a predefined macro counts only where dtc alone could not take it for a name. */
  private countsBeforeDirectives(start: number, end: number): boolean {
    if (this.file !== this.shared.output.mainFile) return false;
    const isLabel = '&/'.includes(this.text.charAt(start - 1)) || this.text[end] === ':';
    if ((this.inValue && !isLabel) || this.hasDirective) return true;
    this.pointAt(start, end);
    this.warn(
      'this stays a name as in dtc, where cpp would replace it',
      "To replace it, add a line such as '#pragma once'.",
    );
    return false;
  }

  private expandMacro(start: number, end: number, constantText: string | null): number {
    const { expander } = this.shared;
    this.endRun(start);
    this.pointAt(start, end);
    this.offset = end;
    let expansion = constantText;
    if (expansion !== null) expander.account(expansion.length, this);
    else
      expansion = joinTokens(
        expander.expand([tokenAt(splice(this.text.slice(start, end)), 0, false)], this, true),
      );
    if (isWordPart(codeAt(this.text, this.offset))) expansion += ' ';
    return this.replace(start, this.offset, expansion);
  }

  private expandProperty(start: number): number {
    const end = wordEnd(this.text, start + 1);
    this.endRun(start);
    this.pointAt(start, end);
    const value = propertyValue(this.text.slice(start + 1, end), this.shared.properties, this.fail);
    this.shared.expander.account(value.length, this);
    return this.replace(start, end, value);
  }

  private replace(start: number, end: number, replacement: string): number {
    this.shared.output.substitute(this.file, start, end, replacement);
    this.runStart = end;
    return end;
  }
}
