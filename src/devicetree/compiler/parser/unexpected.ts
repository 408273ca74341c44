import { nearestName } from '../../nearest.js';
import { didYouMean } from '../diagnostics.js';
import { displayText } from '../text/decode.js';
import type { Span } from '../text/expanded-source.js';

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
];

/** What web pages and word processors put in place of ASCII, and the remedy. */
const LOOKALIKES: readonly (readonly [characters: string, name: string, remedy: string])[] = [
  ['“”„‟″«»', 'typographic quote', 'Replace it with a plain ".'],
  ['‘’‚′´', 'typographic apostrophe', "Replace it with a plain '."],
  ['\u00a0\u2007\u202f', 'no-break space', 'Replace it with a plain space.'],
  ['\u2002\u2003\u2009\u200a\u3000', 'typographic space', 'Replace it with a plain space.'],
  ['\u200b\u2060\ufeff\u00ad', 'invisible character', 'Delete it.'],
  ['‐‑‒–—−', 'typographic dash', 'Replace it with a plain -.'],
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

function describeCharacter(character: string, span: Span): Problem {
  const code = `U+${character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0')}`;
  const lookalike = LOOKALIKES.find(([characters]) => characters.includes(character));
  if (lookalike) {
    const hint = `${lookalike[2]} Text copied from a web page or a word processor often has more of them.`;
    return { message: `${lookalike[1]} (${code}) in the source`, span, hint };
  }
  if (/\p{Cc}/u.test(character)) {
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
  if (runaway)
    return { message: 'this string has no closing quote on its line', span: runaway, isFatal: true };
  if (offset >= text.length) {
    const end = text.trimEnd().length;
    const span = { start: Math.max(end - 1, 0), end };
    return { message: `expected ${expected}, found the end of the source`, span, isFatal: true };
  }
  const ahead = text.slice(offset, offset + 40);
  const [token] = /^(?:\/[\w-]+\/|&(?:amp|lt|gt|quot);|[&#]?\w[\w,.+@-]*|"[^"\n]*"|.)/su.exec(ahead)!;
  const span = { start: offset, end: offset + token.length };
  if (/^[^ -~]/.test(token)) return describeCharacter(displayText(token), span);
  let hint: string | undefined;
  if (/^\/.+\/$/.test(token) && !KEYWORDS.includes(token)) hint = didYouMean(nearestName(token, KEYWORDS));
  if (/^&\w+;$/.test(token)) hint = 'This is an HTML escape. Copy the source again, as plain text.';
  if (token === ':') hint = "A label has only letters, digits and '_', and its ':' follows at once.";
  return { message: `expected ${expected}, found '${displayText(token)}'`, span, hint };
}
