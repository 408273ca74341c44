import { nearestName } from '../devicetree/nearest.js';
import { TouchlayError } from '../errors.js';

/** The words of one line, and errors that point at it. */
export class Line {
  private readonly words: string[];

  constructor(
    text: string,
    private readonly fileName: string,
    private readonly lineNumber: number,
  ) {
    this.words = text.split(/\s+/);
  }

  fail(cause: string, hint: string): never {
    throw new TouchlayError('bad-recording', `${this.fileName}:${this.lineNumber}: ${cause}`, hint);
  }

  next(): string {
    return this.words.shift() ?? '';
  }

  rest(): string[] {
    return this.words.splice(0);
  }

  finish(): void {
    if (this.words.length > 0)
      this.fail(`${quote(this.next())} is one word too many`, 'Start a comment with #.');
  }

  number(word: string, what: string, max: number, form = /^\d+$/): number {
    if (form.test(word) && Number(word) <= max) return Number(word);
    return this.fail(`expected ${what}, found ${quote(word)}`, `Write a decimal number from 0 to ${max}.`);
  }

  milliseconds(word: string, what: string, max: number): number {
    return this.number(word, `${what} in milliseconds`, max, /^\d+(\.\d+)?$/);
  }

  choice<Word extends string>(choices: readonly Word[]): Word {
    const word = this.next();
    const lowered = word.toLowerCase() as Word;
    const choice = choices[choices.indexOf(lowered)];
    if (choice) return choice;
    const nearest = nearestName(word, choices);
    return this.fail(
      word ? `${quote(word)} has no meaning here` : 'the line ends too soon',
      nearest ? `Did you mean "${nearest}"?` : `Expected one of: ${choices.join(', ')}.`,
    );
  }
}

export function quote(word: string): string {
  return word ? JSON.stringify(word.length > 40 ? `${word.slice(0, 40)}...` : word) : 'nothing';
}
