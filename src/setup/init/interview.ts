import type { Machine } from '../machine.js';
import type { Questioner } from '../questions.js';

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
}
