export interface Outcome {
  readonly status: 'pass' | 'warn' | 'fail' | 'skip';
  readonly detail: string;
  /** What to do about a failure or a warning. */
  readonly cure?: string;
}

export function pass(detail: string): Outcome {
  return { status: 'pass', detail };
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
