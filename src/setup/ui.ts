// All that the set-up commands know of their user.
import { type Message, TouchlayError } from '../errors.js';
import type { Logger } from '../world/index.js';
import type { Row } from './describe.js';

export interface Question {
  readonly message: string;
  /** The flag that answers it in advance, such as `--interrupt LINE`. */
  readonly flag: string;
}

export interface Choice<Value> {
  readonly value: Value;
  /** As the flag takes it. */
  readonly answer: string;
  readonly hint?: string;
}

type Tone = 'good' | 'doubt' | 'strong';

/** A question throws if there is nobody to ask, or if the user cancels. */
export interface Ui {
  /** Whether anybody is at the keyboard. If not, a question that may go unasked takes its default. */
  readonly canAsk: boolean;
  /** How long each step waits for a hand on the panel. Undefined if nobody is there. */
  readonly waitMs?: number;
  /** Aborted by `cancel`. Every wait and every question then throws. */
  readonly signal: AbortSignal;
  /** For the daemon that a command runs. */
  readonly log: Logger;

  cancel(): void;
  /** From now on, a question that goes unanswered for so long cancels the command. */
  limitQuestions(limitMs?: number): void;
  say(text: string, tone?: Tone): void;
  /** Begins a line, which the next `say` ends. */
  begin(text: string): void;
  table(rows: readonly Row[]): void;
  warn(warning: Message): void;

  choose<Value>(question: Question, choices: readonly Choice<Value>[]): Promise<Value>;
  /** `parse` refuses a text by throwing a TouchlayError. With a `fallback`, the question may go unanswered. */
  enter<Value>(question: Question, parse: (text: string) => Value, fallback?: string): Promise<Value>;
  confirm(question: Question, initialValue: boolean): Promise<boolean>;
}

export function cancellation(): TouchlayError {
  return new TouchlayError('cancelled', 'cancelled; nothing was changed');
}

/** The step's error, if it is one that a user can act on and a flow can go on after. */
export async function failureOf(step: () => unknown): Promise<TouchlayError | undefined> {
  try {
    await step();
    return undefined;
  } catch (error) {
    if (error instanceof TouchlayError && error.code !== 'cancelled') return error;
    throw error;
  }
}
