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
}

export function makeToken(kind: Token['kind'], text: string, spaced: boolean, frozen = false): Token {
  return { kind, text, spaced, frozen };
}

export function withSpacing(token: Token, spaced: boolean): Token {
  return token.spaced === spaced ? token : makeToken(token.kind, token.text, spaced, token.frozen);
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

/** The end of a `//` comment. In C, though not in plain device-tree source, a backslash continues it. */
export function lineCommentEnd(text: string, start: number, continued: boolean): number {
  let end = lineEnd(text, start);
  while (continued && end < text.length && text.charCodeAt(end - 1) === BACKSLASH)
    end = lineEnd(text, end + 1);
  return end;
}

/** The offset after a comment or line continuation at `start`, or `start` itself. */
function invisibleEnd(text: string, start: number): number {
  const code = text.charCodeAt(start);
  if (code === BACKSLASH) return continuationEnd(text, start);
  if (code !== SLASH) return start;
  const next = codeAt(text, start + 1);
  if (next === SLASH) return lineCommentEnd(text, start, true);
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

export function tokenize(text: string): Token[] {
  const tokens: Token[] = [];
  for (let end = 0; ; ) {
    const start = blankEnd(text, end, text.length);
    if (start >= text.length) return tokens;
    const onlyContinued = start === end + 2 && text.charCodeAt(end) === BACKSLASH;
    const token = tokenAt(text, start, start > end && !onlyContinued && tokens.length > 0);
    tokens.push(token);
    end = start + token.text.length;
  }
}

function isWord({ kind }: Token): boolean {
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
