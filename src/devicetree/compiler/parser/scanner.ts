import { addDiagnostic, CompileError, type Diagnostic, isError } from '../diagnostics.js';
import { limits } from '../limits.js';
import {
  BACKSLASH,
  CLOSE_BRACE,
  COLON,
  codeAt,
  isNamePart,
  isSpace,
  isWordStart,
  OPEN_BRACE,
  QUOTE,
  quotedEnd,
  SEMICOLON,
  SLASH,
  wordEnd,
} from '../text/characters.js';
import type { ExpandedSource, Span } from '../text/expanded-source.js';
import { type Label, NO_LABELS } from '../tree/nodes.js';
import { describeOpenString, describeUnexpected, type Problem, runawayString } from './unexpected.js';

/** Thrown once a syntax error is on record, to unwind to the start of the statement. */
class AbandonedStatement extends Error {}

/** The tokens of device-tree source. What a token is depends on where it stands, so the parser asks for each. */
export class Scanner {
  readonly text: string;
  offset = 0;
  hasSkipped = false;
  /** A few names make up most of a tree. One string for each saves memory and later comparisons. */
  private readonly names = new Map<string, string>();

  constructor(
    readonly source: ExpandedSource,
    private readonly diagnostics: Diagnostic[],
  ) {
    this.text = source.takeText();
  }

  /** Skips white space and gives the next character's code, or -1 at the end. */
  peek(): number {
    const { text } = this;
    let at = this.offset;
    let code = codeAt(text, at);
    while (isSpace(code)) code = codeAt(text, ++at);
    this.offset = at;
    return code;
  }

  accept(code: number): boolean {
    if (this.peek() !== code) return false;
    this.offset++;
    return true;
  }

  acceptKeyword(keyword: string): boolean {
    if (this.peek() !== SLASH || !this.text.startsWith(keyword, this.offset)) return false;
    this.offset += keyword.length;
    return true;
  }

  expect(character: string): void {
    if (!this.accept(character.charCodeAt(0))) this.unexpected(`'${character}'`);
  }

  /** A `;` that is missing at the end of a line is reported there, and reading goes on. */
  endStatement(expected = "';'"): void {
    if (this.accept(SEMICOLON)) return;
    const code = this.peek();
    let end = this.offset;
    while (end > 0 && isSpace(this.text.charCodeAt(end - 1))) end--;
    const opensStatement = isNamePart(code) || '&/'.includes(this.text[this.offset] ?? '');
    const isOmitted =
      code < 0 ||
      code === CLOSE_BRACE ||
      (opensStatement && this.text.slice(end, this.offset).includes('\n'));
    if (!isOmitted || runawayString(this.text, this.offset)) this.unexpected(expected);
    this.report(`expected ';' after '${this.text[end - 1]}'`, { start: end - 1, end });
  }

  label(): Label | undefined {
    if (!isWordStart(this.peek())) return undefined;
    const start = this.offset;
    const end = wordEnd(this.text, start);
    if (codeAt(this.text, end) !== COLON) return undefined;
    this.offset = end + 1;
    return { name: this.text.slice(start, end), start, end, deleted: false };
  }

  /** Any number of labels. Of a repeated one, the last counts. */
  labels(earlier = NO_LABELS): readonly Label[] {
    const first = this.label();
    if (!first) return earlier;
    const labels = earlier.concat(first);
    for (let label = this.label(); label; label = this.label()) labels.push(label);
    if (labels.length === 1) return labels;
    return [...new Map(labels.reverse().map((label) => [label.name, label])).values()].reverse();
  }

  /** The name of a node or property. A backslash before it is dropped. */
  name(expected: string): string {
    const start = this.peek() === BACKSLASH ? this.offset + 1 : this.offset;
    let end = start;
    while (isNamePart(codeAt(this.text, end))) end++;
    if (end === start) this.unexpected(expected);
    this.offset = end;
    const name = this.text.slice(start, end);
    const known = this.names.get(name);
    if (known === undefined) this.names.set(name, name);
    return known ?? name;
  }

  /** `&label` or `&{path}`, without the punctuation. The scanner stands at the `&`. */
  reference(): string {
    const { text } = this;
    const start = ++this.offset;
    if (isWordStart(codeAt(text, start))) {
      this.offset = wordEnd(text, start);
      return text.slice(start, this.offset);
    }
    if (codeAt(text, start) !== OPEN_BRACE)
      this.fail("expected a label or '{' right after '&'", this.since(start - 1));
    do this.offset++;
    while (isNamePart(codeAt(text, this.offset)) || codeAt(text, this.offset) === SLASH);
    if (codeAt(text, this.offset) !== CLOSE_BRACE)
      this.fail("expected '}' to end the path", this.since(start - 1));
    return text.slice(start + 1, this.offset++);
  }

  /** The text between the quote at which the scanner stands and its partner. */
  quoted(): string {
    const start = this.offset;
    const isString = this.text.charCodeAt(start) === QUOTE;
    const end = quotedEnd(this.text, start, isString);
    if (end < 0) {
      if (isString) this.raise(describeOpenString(this.text, start));
      this.fail('this character has no closing quote', { start, end: start + 1 });
    }
    this.offset = end;
    return this.text.slice(start + 1, end - 1);
  }

  since(start: number): Span {
    return { start, end: this.offset };
  }

  warn(message: string, span: Span, hint?: string): void {
    addDiagnostic(this.diagnostics, {
      severity: 'warning',
      message,
      location: this.source.locate(span),
      hint,
    });
  }

  /** Records an error that does not disturb reading. */
  report(message: string, span: Span, hint?: string): void {
    addDiagnostic(this.diagnostics, { severity: 'error', message, location: this.source.locate(span), hint });
    if (this.diagnostics.filter(isError).length >= limits.syntaxErrors)
      throw new CompileError(this.diagnostics);
  }

  /** Records an error and gives up on the statement. */
  fail(message: string, span: Span, hint?: string): never {
    this.report(message, span, hint);
    throw new AbandonedStatement();
  }

  /** Records an error and gives up on the source. */
  abort(message: string, span: Span, hint?: string): never {
    this.report(message, span, hint);
    throw new CompileError(this.diagnostics);
  }

  unexpected(expected: string, hint?: string): never {
    this.peek();
    const problem = describeUnexpected(this.text, this.offset, expected);
    return this.raise({ ...problem, hint: problem.hint ?? hint });
  }

  private raise({ message, span, hint, isFatal }: Problem): never {
    return isFatal ? this.abort(message, span, hint) : this.fail(message, span, hint);
  }

  /** After an error, moves past the statement's `;`, or up to the `}` that closes its block. */
  recover(error: unknown): void {
    if (!(error instanceof AbandonedStatement)) throw error;
    this.hasSkipped = true;
    for (let depth = 0, code = this.peek(); code >= 0; code = this.peek()) {
      if (code === CLOSE_BRACE && depth-- === 0) return;
      if (code === OPEN_BRACE) depth++;
      this.offset = Math.max(code === QUOTE ? quotedEnd(this.text, this.offset, false) : 0, this.offset + 1);
      if (code === SEMICOLON && depth === 0) return;
    }
    throw new CompileError(this.diagnostics);
  }
}
