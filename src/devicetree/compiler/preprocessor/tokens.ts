import {
  APOSTROPHE,
  BACKSLASH,
  codeAt,
  DOT,
  isDigit,
  isSpace,
  isWordPart,
  isWordStart,
  lineEnd,
  NEWLINE,
  QUOTE,
  quotedEnd,
  SLASH,
  STAR,
  wordEnd,
} from '../text/characters.js';

export interface Token {
  readonly kind: 'name' | 'number' | 'quoted' | 'symbol';
  readonly text: string;
  /** White space came before it. */
  readonly spaced: boolean;
  /** It was met inside its own macro's expansion, so it never expands. */
  readonly frozen: boolean;
  /** Where it stands in the file, for a name in the arguments of a call; else -1. */
  readonly offset: number;
}

export function makeToken(
  kind: Token['kind'],
  text: string,
  spaced: boolean,
  frozen = false,
  offset = -1,
): Token {
  return { kind, text, spaced, frozen, offset };
}

export function withSpacing(token: Token, spaced: boolean): Token {
  return token.spaced === spaced
    ? token
    : makeToken(token.kind, token.text, spaced, token.frozen, token.offset);
}

/** C takes `7e205000.dsi` and `1e+x` as one number each, so no macro is found inside them. */
export function numberEnd(text: string, start: number): number {
  for (let end = start + 1; ; end++) {
    const code = codeAt(text, end);
    if (isWordPart(code) || code === DOT) continue;
    const isSign = code === 0x2b || code === 0x2d;
    if (!isSign || !'eEpP'.includes(text[end - 1]!)) return end;
  }
}

/** The end of a `//` comment as C has it, where a backslash continues it. */
export function lineCommentEnd(text: string, start: number): number {
  let end = lineEnd(text, start);
  while (end < text.length && isContinued(text, end)) end = lineEnd(text, end + 1);
  return end;
}

export function isContinued(text: string, newline: number): boolean {
  let at = newline - 1;
  while (text.charCodeAt(at) !== NEWLINE && isSpace(text.charCodeAt(at))) at--;
  return text.charCodeAt(at) === BACKSLASH;
}

/** The offset after a comment or line continuation at `start`, or `start` itself. */
function invisibleEnd(text: string, start: number): number {
  const code = text.charCodeAt(start);
  if (code === BACKSLASH) return continuationEnd(text, start);
  if (code !== SLASH) return start;
  const next = codeAt(text, start + 1);
  if (next === SLASH) return lineCommentEnd(text, start);
  if (next !== STAR) return start;
  const close = text.indexOf('*/', start + 2);
  return close < 0 ? text.length : close + 2;
}

/** The offset after a backslash that ends its line, blanks aside, or `start` itself. */
export function continuationEnd(text: string, start: number): number {
  let at = start + 1;
  while (codeAt(text, at) !== NEWLINE && isSpace(codeAt(text, at))) at++;
  return codeAt(text, at) === NEWLINE ? at + 1 : start;
}

/** Joins continued lines. */
export function splice(text: string): string {
  return text.includes('\\') ? text.replace(/\\[ \t\v\f\r]*\n/g, '') : text;
}

/** The true end of a name or number that seems to end at `end`, but may go on after a continuation. */
export function splitWordEnd(text: string, end: number): number {
  let found = end;
  for (let at = end; codeAt(text, at) === BACKSLASH; ) {
    const next = continuationEnd(text, at);
    if (next === at) break;
    at = wordEnd(text, next);
    if (at > next) found = at;
  }
  return found;
}

/** A quote that is never closed takes the rest of its line. */
export function literalEnd(text: string, start: number): number {
  const end = quotedEnd(text, start, false);
  return end < 0 ? lineEnd(text, start) : end;
}

/** The newline that ends a directive, past continuations and comments. */
export function logicalLineEnd(text: string, start: number): number {
  let at = start;
  while (at < text.length) {
    const code = text.charCodeAt(at);
    if (code === NEWLINE) break;
    if (code === SLASH || code === BACKSLASH) at = Math.max(invisibleEnd(text, at), at + 1);
    else at = code === QUOTE || code === APOSTROPHE ? literalEnd(text, at) : at + 1;
  }
  return at;
}

/** Skips white space and comments, up to `limit`. */
export function blankEnd(text: string, start: number, limit: number): number {
  let at = start;
  while (at < limit) {
    const end = isSpace(text.charCodeAt(at)) ? at + 1 : invisibleEnd(text, at);
    if (end === at) break;
    at = end;
  }
  return at;
}

const LONG_SYMBOL = /##|\.\.\.|<<|>>|[<>=!]=|&&|\|\|/y;

/** The token that starts at `start`. */
export function tokenAt(text: string, start: number, spaced: boolean): Token {
  const code = text.charCodeAt(start);
  if (isWordStart(code)) return makeToken('name', text.slice(start, wordEnd(text, start)), spaced);
  if (isDigit(code)) return makeToken('number', text.slice(start, numberEnd(text, start)), spaced);
  if (code === QUOTE || code === APOSTROPHE) {
    return makeToken('quoted', text.slice(start, literalEnd(text, start)), spaced);
  }
  LONG_SYMBOL.lastIndex = start;
  return makeToken(
    'symbol',
    LONG_SYMBOL.test(text) ? text.slice(start, LONG_SYMBOL.lastIndex) : text[start]!,
    spaced,
  );
}

/** The text must have been spliced. */
export function tokenize(text: string): Token[] {
  const tokens: Token[] = [];
  for (let end = 0; ; ) {
    const start = blankEnd(text, end, text.length);
    if (start >= text.length) return tokens;
    const token = tokenAt(text, start, start > end && tokens.length > 0);
    tokens.push(token);
    end = start + token.text.length;
  }
}

export function escapeQuotes(text: string): string {
  return text.replace(/["\\]/g, '\\$&');
}

export function quote(text: string): string {
  return `"${escapeQuotes(text)}"`;
}

export function isWord({ kind }: Token): boolean {
  return kind === 'name' || kind === 'number';
}

/** Tokens as text. Only words are kept apart, since `i2c@ADDRESS` has to become one name. */
export function joinTokens(tokens: readonly Token[]): string {
  let text = '';
  let afterWord = false;
  for (const token of tokens) {
    if (token.spaced || (afterWord && isWord(token))) text += ' ';
    text += token.text;
    afterWord = isWord(token);
  }
  return text;
}
