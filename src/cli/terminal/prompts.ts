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

async function ask<Answer>(
  { message, flag }: Question,
  prompt: (prompts: Prompts) => Promise<Answer | symbol>,
): Promise<Answer> {
  if (!hasTerminal()) {
    throw new TouchlayError(
      'usage',
      `there is no terminal on which to ask: ${message}`,
      `Answer with ${flag}.`,
    );
  }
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
    const flag = `${question.flag}, one of: ${choices.map(({ answer }) => answer).join(', ')}`;
    const options = choices.map(({ answer, hint }, value) => ({ value, label: answer, hint }));
    const index = await ask<number>({ ...question, flag }, ({ select }) =>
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
