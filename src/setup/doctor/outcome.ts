export interface Outcome {
  readonly status: 'pass' | 'warn' | 'fail' | 'skip';
  readonly detail: string;
  /** What to do about a failure or a warning, or how a step that passed could do better. */
  readonly cure?: string;
}

export function pass(detail: string, advice?: string): Outcome {
  return advice === undefined ? { status: 'pass', detail } : { status: 'pass', detail, cure: advice };
}

export function warn(detail: string, cure: string | undefined): Outcome {
  return { status: 'warn', detail, cure };
}

export function fail(detail: string, cure: string | undefined): Outcome {
  return { status: 'fail', detail, cure };
}

export function skip(detail: string): Outcome {
  return { status: 'skip', detail };
}

/** Such as `i2c-dev and uinput are`. */
export function listAre(names: readonly string[]): string {
  return `${names.join(' and ')} ${names.length > 1 ? 'are' : 'is'}`;
}
