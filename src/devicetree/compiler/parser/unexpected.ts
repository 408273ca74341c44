import { nearestName } from '../../nearest.js';
import { printableLine } from '../../printable.js';
import { didYouMean } from '../diagnostics.js';
import { lineEnd } from '../text/characters.js';
import { displayText } from '../text/decode.js';
import type { Span } from '../text/expanded-source.js';
import { codePointName, lookalikeAt, TYPOGRAPHIC_QUOTES } from '../text/lookalikes.js';

const KEYWORDS = [
  '/dts-v1/',
  '/plugin/',
  '/memreserve/',
  '/delete-node/',
  '/delete-property/',
  '/omit-if-no-ref/',
  '/bits/',
  '/incbin/',
  '/include/',
  '#include',
  '#define',
  '#ifdef',
  '#ifndef',
  '#endif',
];

export interface Problem {
  readonly message: string;
  readonly span: Span;
  readonly hint?: string;
  /** What follows would give only more errors of the same cause. */
  readonly isFatal?: boolean;
}

/** The opening quote of a string that spans lines and ends just before `offset`: its own end was forgotten. */
export function runawayString(text: string, offset: number): Span | undefined {
  if (text[offset - 1] !== '"' || offset < 2) return undefined;
  const start = text.lastIndexOf('"', offset - 2);
  return start >= 0 && text.slice(start, offset).includes('\n') ? { start, end: start + 1 } : undefined;
}

/** A string that opens at `start` has no end on its line. Often a typographic quote was meant as one. */
export function describeOpenString(text: string, start: number): Problem {
  const line = displayText(text.slice(start, lineEnd(text, start)));
  const quote = line.search(new RegExp(`[${TYPOGRAPHIC_QUOTES}][^${TYPOGRAPHIC_QUOTES}]*$`));
  const problem = (quote > 0 && lookalikeAt(text, start + quote)) || {
    message: 'this string has no closing quote on its line',
    span: { start, end: start + 1 },
  };
  return { ...problem, isFatal: true };
}

function describeCharacter(character: string, span: Span): Problem {
  const code = codePointName(character);
  if (printableLine(character) !== character) {
    return {
      message: `control character (${code}) in the source`,
      span,
      hint: 'Is this a text file?',
      isFatal: true,
    };
  }
  return { message: `'${character}' (${code}) is allowed only in strings and comments`, span };
}

/** Says what stands at `offset` in place of what was expected, and what its author may have meant. */
export function describeUnexpected(text: string, offset: number, expected: string): Problem {
  const runaway = runawayString(text, offset);
  if (runaway) return describeOpenString(text, runaway.start);
  if (offset >= text.length) {
    const end = text.trimEnd().length;
    const span = { start: Math.max(end - 1, 0), end };
    return { message: `expected ${expected}, found the end of the source`, span, isFatal: true };
  }
  const ahead = text.slice(offset, offset + 40);
  const [token] = /^(?:\/[\w-]+\/|&(?:amp|lt|gt|quot);|[&#]?\w[\w,.+@-]*|"[^"\n]*"|.)/su.exec(ahead)!;
  const span = { start: offset, end: offset + token.length };
  if (/^[^ -~]/.test(token)) return lookalikeAt(text, offset) ?? describeCharacter(displayText(token), span);
  const message = `expected ${expected}, found '${displayText(token)}'`;
  // '&amp' has been read as a reference by the time that its ';' is in the way.
  if (/^&\w+;$/.test(token) || (text.endsWith('&amp', offset) && /^;[\w{]/.test(ahead))) {
    const hint = 'This is an HTML escape. Copy the source again, as plain text.';
    return { message, span, hint, isFatal: true };
  }
  return (token === '#' && lookalikeAt(text, span.end)) || { message, span, hint: hintForToken(token) };
}

function hintForToken(token: string): string | undefined {
  if (token === ':') return "A label has only letters, digits and '_', and its ':' follows at once.";
  if (KEYWORDS.includes(token) || !/^(\/.+\/|#\w+)$/.test(token)) return undefined;
  return didYouMean(nearestName(token, KEYWORDS));
}
