// The user of a set-up command, at a terminal or absent. Each question has a flag, which a script is told to give.
import { TouchlayError } from '../../errors.js';
import { writeStderr, writeStdout } from '../../files.js';
import { type Choice, cancellation, type Question, type Ui } from '../../setup/ui.js';
import type { Logger } from '../../world/index.js';
import { colours, formatRows, printable } from './output.js';

type Prompts = typeof import('@clack/prompts');

/** The limit on a question while the panel is borrowed, since a connection can drop without a hang-up. */
const ANSWER_MS = 180_000;

const tones = { good: colours.green, doubt: colours.yellow, strong: colours.bold };

export interface UiOptions {
  readonly log: Logger;
  /** For each step that takes touches. Undefined if nobody is at the panel. */
  readonly waitSeconds?: number;
  /** `--yes`: every question takes its default. A choice among buses or chips has none. */
  readonly takesDefaults?: boolean;
  /** Standard output holds a document, so all that is said goes to standard error. */
  readonly isAside?: boolean;
}

export function hasTerminal(): boolean {
  return process.stdin.isTTY === true && process.stdout.isTTY === true;
}

function validator(parse: (text: string) => unknown, fallback = ''): (typed?: string) => string | undefined {
  return (typed) => {
    try {
      parse(typed?.trim() || fallback);
      return undefined;
    } catch (error) {
      if (!(error instanceof TouchlayError)) throw error;
      return error.hint ? `${error.message.replace(/\.$/, '')}. ${error.hint}` : error.message;
    }
  };
}

export function createUi({ log, waitSeconds, takesDefaults, isAside }: UiOptions): Ui {
  const controller = new AbortController();
  const { signal } = controller;
  const canAsk = hasTerminal() && !takesDefaults;
  let answerMs: number | undefined;
  const write = isAside ? writeStderr : writeStdout;

  async function ask<Answer>(
    { message, flag }: Question,
    prompt: (prompts: Prompts, common: { message: string; signal: AbortSignal }) => Promise<Answer | symbol>,
  ): Promise<Answer> {
    const cause = takesDefaults ? 'this question has no default' : 'there is no terminal on which to ask';
    if (!canAsk) throw new TouchlayError('usage', `${cause}: ${message}`, `Answer with ${flag}.`);
    const prompts = await import('@clack/prompts');
    signal.throwIfAborted();
    const giveUp = (): void =>
      controller.abort(
        new TouchlayError('cancelled', `no answer came in ${answerMs! / 1000} s; nothing was changed`),
      );
    const timer = answerMs && setTimeout(giveUp, answerMs);
    const answer = await prompt(prompts, { message: printable(message), signal });
    clearTimeout(timer);
    signal.throwIfAborted();
    if (prompts.isCancel(answer)) throw cancellation();
    return answer as Answer;
  }

  return {
    canAsk,
    waitMs: waitSeconds && waitSeconds * 1000,
    signal,
    log,
    cancel: () => controller.abort(cancellation()),
    limitQuestions(limitMs = ANSWER_MS) {
      answerMs = limitMs;
    },
    say: (text, tone) => write(`${(tone ? tones[tone] : String)(printable(text))}\n`),
    begin: (text) => write(colours.bold(printable(text))),
    table: (rows) =>
      write(
        formatRows(rows)
          .map((row) => `${row.trimEnd()}\n`)
          .join(''),
      ),
    warn: ({ message, hint }) => log.warn({ hint }, message),

    async choose<Value>(question: Question, choices: readonly Choice<Value>[]): Promise<Value> {
      const flag = `${question.flag}, one of: ${choices.map(({ answer }) => answer).join(', ')}`;
      const options = choices.map(({ answer, hint }, value) => ({ value, label: printable(answer), hint }));
      const index = await ask<number>({ ...question, flag }, ({ select }, common) =>
        select({ ...common, options, maxItems: 12 }),
      );
      return choices[index]!.value;
    },

    async enter<Value>(
      question: Question,
      parse: (text: string) => Value,
      fallback?: string,
    ): Promise<Value> {
      if (fallback !== undefined && !canAsk) return parse(fallback);
      const typed = await ask<string>(question, ({ text }, common) =>
        text({
          ...common,
          validate: validator(parse, fallback),
          placeholder: fallback,
          defaultValue: fallback,
        }),
      );
      return parse(typed.trim() || fallback || '');
    },

    confirm: async (question, initialValue) =>
      takesDefaults
        ? initialValue
        : ask<boolean>(question, ({ confirm }, common) => confirm({ ...common, initialValue })),
  };
}
