export const TAB = 0x09;
export const NEWLINE = 0x0a;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const HASH = 0x23;
export const DOLLAR = 0x24;
export const AMPERSAND = 0x26;
export const APOSTROPHE = 0x27;
export const OPEN_PARENTHESIS = 0x28;
export const STAR = 0x2a;
export const COMMA = 0x2c;
export const DOT = 0x2e;
export const SLASH = 0x2f;
export const ZERO = 0x30;
export const COLON = 0x3a;
export const SEMICOLON = 0x3b;
export const LESS = 0x3c;
export const EQUALS = 0x3d;
export const GREATER = 0x3e;
export const OPEN_BRACKET = 0x5b;
export const BACKSLASH = 0x5c;
export const CLOSE_BRACKET = 0x5d;
export const UNDERSCORE = 0x5f;
export const OPEN_BRACE = 0x7b;
export const CLOSE_BRACE = 0x7d;

export function isSpace(code: number): boolean {
  return code === SPACE || (code >= TAB && code <= 0x0d);
}

export function isDigit(code: number): boolean {
  return code >= ZERO && code <= 0x39;
}

/** A letter or an underscore. */
export function isWordStart(code: number): boolean {
  return (code >= 0x61 && code <= 0x7a) || (code >= 0x41 && code <= 0x5a) || code === UNDERSCORE;
}

export function isWordPart(code: number): boolean {
  return isWordStart(code) || isDigit(code);
}

/** What node and property names are made of: word characters and `* + , - . # ? @`. */
export function isNamePart(code: number): boolean {
  return isWordPart(code) || (code >= STAR && code <= DOT) || code === HASH || code === 0x3f || code === 0x40;
}

/** The value of a hexadecimal digit, or -1. */
export function hexValue(code: number): number {
  if (isDigit(code)) return code - ZERO;
  const lower = code | 0x20;
  return lower >= 0x61 && lower <= 0x66 ? lower - 0x57 : -1;
}

/** The character at an offset, or -1 past the end. Reading past the end would slow every caller down. */
export function codeAt(text: string, offset: number): number {
  return offset < text.length ? text.charCodeAt(offset) : -1;
}

export function wordEnd(text: string, start: number): number {
  let end = start;
  while (isWordPart(codeAt(text, end))) end++;
  return end;
}

/** The offset after the quote that closes the one at `start`, or -1. */
export function quotedEnd(text: string, start: number, acrossLines: boolean): number {
  const quote = text.charCodeAt(start);
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === quote) return at + 1;
    if (code === BACKSLASH) at++;
    else if (code === NEWLINE && !acrossLines) break;
  }
  return -1;
}

export function lineEnd(text: string, start: number): number {
  const end = text.indexOf('\n', start);
  return end < 0 ? text.length : end;
}
