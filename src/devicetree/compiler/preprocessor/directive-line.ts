import {
  codeAt,
  EQUALS,
  isDigit,
  isNamePart,
  lineEnd,
  SEMICOLON,
  SPACE,
  TAB,
  wordEnd,
} from '../text/characters.js';
import { blankEnd, logicalLineEnd, splice, splitWordEnd } from './tokens.js';

export const OPENERS = ['if', 'ifdef', 'ifndef'];
export const BRANCHES = ['elif', 'elifdef', 'elifndef', 'else', 'endif'];
/** GNU's own, which it has deprecated. */
export const UNSUPPORTED = ['import', 'assert', 'unassert'];
/** cpp drops these from assembly. The empty name is that of a `#` alone on its line. */
export const IGNORED = ['', 'ident', 'sccs'];
const NAMES = [
  ...['define', 'include', 'undef', 'include_next', 'line', 'error', 'warning', 'pragma'],
  ...OPENERS,
  ...BRANCHES,
  ...UNSUPPORTED,
  ...IGNORED,
];

export interface Directive {
  readonly name: string;
  readonly start: number;
  readonly operandStart: number;
  readonly end: number;
}

function spacesEnd(text: string, start: number): number {
  let at = start;
  while (codeAt(text, at) === SPACE || codeAt(text, at) === TAB) at++;
  return at;
}

/** The directive whose `#` is at `start`, unless that begins a property such as `#address-cells`. */
export function directiveAt(text: string, start: number, inConditional: boolean): Directive | undefined {
  let nameStart = spacesEnd(text, start + 1);
  if (nameStart > start + 1 && isDigit(codeAt(text, nameStart))) {
    return { name: 'line', start, operandStart: nameStart, end: lineEnd(text, start) };
  }
  if (!isNamePart(codeAt(text, nameStart))) {
    const end = logicalLineEnd(text, nameStart);
    nameStart = blankEnd(text, nameStart, end);
    if (nameStart >= end) return { name: '', start, operandStart: end, end };
  }
  const operandStart = splitWordEnd(text, wordEnd(text, nameStart));
  const name = splice(text.slice(nameStart, operandStart));
  if (name === '' || !NAMES.includes(name)) return undefined;
  const next = codeAt(text, spacesEnd(text, operandStart));
  const isProperty = isNamePart(codeAt(text, operandStart)) || next === EQUALS || next === SEMICOLON;
  // Taking `#else;` for a property would silently choose the wrong lines.
  if (isProperty && !(inConditional && BRANCHES.includes(name))) return undefined;
  return { name, start, operandStart, end: logicalLineEnd(text, operandStart) };
}

export function hasDirective(text: string): boolean {
  for (const { index, 0: opening } of text.matchAll(/^[ \t]*#/gm)) {
    const name = directiveAt(text, index + opening.length - 1, false)?.name;
    if (name && name !== 'line') return true;
  }
  return false;
}
