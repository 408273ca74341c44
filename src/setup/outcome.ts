import type { Message } from '../errors.js';

/** What one of doctor's steps found. The hint of a step that passed is advice. */
export interface Outcome extends Message {
  readonly status: 'pass' | 'warn' | 'fail' | 'skip';
}

function outcome(status: Outcome['status']): (message: string, hint?: string) => Outcome {
  return (message, hint) => ({ status, message, hint });
}

export const pass = outcome('pass');
export const warn = outcome('warn');
export const fail = outcome('fail');
export const skip = outcome('skip');
