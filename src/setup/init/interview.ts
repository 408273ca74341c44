import type { Machine } from '../machine.js';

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

/** Puts questions to the user. It throws if there is nobody to ask, or if the user cancels. */
export interface Questioner {
  /** Whether anybody is there. If not, a question that may go unasked takes its default. */
  readonly canAsk: boolean;
  choose<Value>(question: Question, choices: readonly Choice<Value>[]): Promise<Value>;
  /** `parse` refuses a text by throwing a TouchlayError. With a `fallback`, the question may go unanswered. */
  enter<Value>(question: Question, parse: (text: string) => Value, fallback?: string): Promise<Value>;
  confirm(question: Question, initialValue: boolean): Promise<boolean>;
}

export interface Narrator {
  found(text: string): void;
  /** Something for the user to do at the panel. */
  tell(text: string): void;
  warn(message: string, hint: string | undefined): void;
}

/** What each part of `init` works with: the machine to look at, and the user to ask and to tell. */
export interface Interview {
  readonly machine: Machine;
  readonly questioner: Questioner;
  readonly narrator: Narrator;
  /**
   * Waits for something that takes a hand on the panel. Gives undefined when the time is up, and throws if the
   * user cancels. Absent if nobody is at the panel.
   */
  readonly awaitUser?: <Result>(outcome: Promise<Result>) => Promise<Result | undefined>;
}

/** What a live panel is to do about a chip that does not answer. */
export function askToWake({ narrator, awaitUser }: Interview): (answered: Promise<void>) => Promise<void> {
  return async (answered) => {
    narrator.tell('The chip may be asleep. Hold a finger on the panel for a moment...');
    await awaitUser?.(answered);
  };
}
