import { lineEnd } from './characters.js';
import { displayText } from './decode.js';
import type { Span } from './expanded-source.js';

export const TYPOGRAPHIC_QUOTES = '“”„‟″«»';

/** What web pages and word processors put in place of ASCII, and the remedy. */
const LOOKALIKES: readonly (readonly [characters: string, name: string, remedy: string])[] = [
  [TYPOGRAPHIC_QUOTES, 'typographic quote', 'Replace it with a plain ".'],
  ['‘’‚′´', 'typographic apostrophe', "Replace it with a plain '."],
  ['\u00a0\u2007\u202f', 'no-break space', 'Replace it with a plain space.'],
  ['\u2002\u2003\u2009\u200a\u3000', 'typographic space', 'Replace it with a plain space.'],
  ['\u200b\u2060\ufeff\u00ad', 'invisible character', 'Delete it.'],
  ['‐‑‒–—−', 'typographic dash', 'Replace it with a plain -.'],
];

export interface Lookalike {
  readonly message: string;
  readonly span: Span;
  readonly hint: string;
}

export function codePointName(character: string): string {
  return `U+${character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0')}`;
}

/** Names the character at `offset`, if it only looks like ASCII. */
export function lookalikeAt(text: string, offset: number): Lookalike | undefined {
  const character = displayText(text.charAt(offset));
  const entry = character && LOOKALIKES.find(([characters]) => characters.includes(character));
  if (!entry) return undefined;
  return {
    message: `${entry[1]} (${codePointName(character)}) in the source`,
    span: { start: offset, end: offset + 1 },
    hint: `${entry[2]} Text copied from a web page or a word processor often has more of them.`,
  };
}

/** The first lookalike from `start` to the end of its line, outside strings and comments. */
export function lookalikeInLine(text: string, start: number): Lookalike | undefined {
  const line = text.slice(start, lineEnd(text, start));
  for (const { index, 1: unusual } of line.matchAll(/"[^"]*"|\/\*.*?(?:\*\/|$)|\/\/.*|([^\t -~])/g)) {
    const lookalike = unusual && lookalikeAt(text, start + index);
    if (lookalike) return lookalike;
  }
  return undefined;
}
