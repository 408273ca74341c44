// Questions. Each has a flag, which is what a script without a terminal is told to give.
import { TouchlayError } from '../../errors.js';
import type { Choice, Question, Questioner } from '../../setup/init/interview.js';

export function hasTerminal(): boolean {
  return process.stdin.isTTY === true && process.stdout.isTTY === true;
}

export function cancellation(): TouchlayError {
  return new TouchlayError('cancelled', 'cancelled; nothing was changed');
}

type Prompts = typeof import('@clack/prompts');

function unanswered(cause: string, { message, flag }: Question): TouchlayError {
  return new TouchlayError('usage', `${cause}: ${message}`, `Answer with ${flag}.`);
}

function withChoices(question: Question, choices: readonly Choice<unknown>[]): Question {
  return { ...question, flag: `${question.flag}, one of: ${choices.map(({ answer }) => answer).join(', ')}` };
}

async function ask<Answer>(
  question: Question,
  prompt: (prompts: Prompts) => Promise<Answer | symbol>,
): Promise<Answer> {
  if (!hasTerminal()) throw unanswered('there is no terminal on which to ask', question);
  const prompts = await import('@clack/prompts');
  const answer = await prompt(prompts);
  if (prompts.isCancel(answer)) throw cancellation();
  return answer as Answer;
}

export const terminalQuestioner: Questioner = {
  get canAsk(): boolean {
    return hasTerminal();
  },

  async choose<Value>(question: Question, choices: readonly Choice<Value>[]): Promise<Value> {
    const options = choices.map(({ answer, hint }, value) => ({ value, label: answer, hint }));
    const index = await ask<number>(withChoices(question, choices), ({ select }) =>
      select({ message: question.message, options, maxItems: 12 }),
    );
    return choices[index]!.value;
  },

  async enter<Value>(question: Question, parse: (text: string) => Value, fallback?: string): Promise<Value> {
    if (fallback !== undefined && !hasTerminal()) return parse(fallback);
    const validate = (typed: string | undefined): string | undefined => {
      try {
        parse(typed?.trim() || fallback || '');
        return undefined;
      } catch (error) {
        if (error instanceof TouchlayError)
          return error.hint ? `${error.message.replace(/\.$/, '')}. ${error.hint}` : error.message;
        throw error;
      }
    };
    const { message } = question;
    const typed = await ask<string>(question, ({ text }) =>
      text({ message, validate, placeholder: fallback, defaultValue: fallback }),
    );
    return parse(typed.trim() || fallback || '');
  },

  confirm: (question, initialValue) =>
    ask<boolean>(question, ({ confirm }) => confirm({ message: question.message, initialValue })),
};

const NO_DEFAULT = 'this question has no default';

/** For `--yes`. A choice among buses or chips has no default, since a wrong one would be written to. */
export const defaultsQuestioner: Questioner = {
  canAsk: false,
  choose: (question, choices) => Promise.reject(unanswered(NO_DEFAULT, withChoices(question, choices))),
  enter: async (question, parse, fallback) =>
    fallback === undefined ? Promise.reject(unanswered(NO_DEFAULT, question)) : parse(fallback),
  confirm: async (_question, initialValue) => initialValue,
};
