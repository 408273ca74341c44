import { spawnSync } from 'node:child_process';

const TIMEOUT_MS = 20_000;

export interface ProgramOptions {
  /** All that the program gets, beside the path. */
  readonly environment?: NodeJS.ProcessEnv;
  /** Whom it runs as, if we are root. */
  readonly user?: { readonly uid: number; readonly gid: number };
}

/** Gives the program's output, or undefined if it is absent or fails. */
export type RunProgram = (words: readonly string[], options?: ProgramOptions) => string | undefined;

export const runProgram: RunProgram = ([program, ...args], { environment, user } = {}) => {
  const { status, stdout } = spawnSync(program!, args, {
    env: { PATH: process.env.PATH, ...environment },
    ...(process.getuid?.() === 0 && user),
    encoding: 'utf8',
    timeout: TIMEOUT_MS,
  });
  return status === 0 ? stdout : undefined;
};
