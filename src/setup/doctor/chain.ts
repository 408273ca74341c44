import { TouchlayError, TransferError } from '../../errors.js';
import { fail, type Outcome, skip } from './outcome.js';

export interface StepResult extends Outcome {
  readonly step: string;
}

export interface TouchRequest {
  readonly waitMs: number;
  /** Tells the user to touch the panel now. */
  announce(): void;
}

/** What the user has asked for beyond the steps that need nobody. */
export interface Requests {
  /** Without it, the panel is examined only at rest. */
  readonly touch?: TouchRequest;
  readonly tune?: { tell(text: string): void };
}

/** Gives undefined where the step has no bearing on this panel or machine, and is then left out. */
type Examination = () => Outcome | undefined | Promise<Outcome | undefined>;

/** Runs steps in turn. One that needs a failed step is skipped, so that each fault is named once. */
export class Chain {
  readonly results: StepResult[] = [];
  /** For each step that failed or could not run, the step at fault. */
  private readonly blame = new Map<string, string>();

  constructor(private readonly onResult?: (result: StepResult) => void) {}

  isSound(step: string): boolean {
    return !this.blame.has(step);
  }

  async run(step: string, needs: readonly string[], examine: Examination): Promise<void> {
    const culprit = needs.map((need) => this.blame.get(need)).find(Boolean);
    const outcome = culprit ? skip(`waits for "${culprit}"`) : await outcomeOf(examine);
    if (!outcome) return;
    if (culprit || outcome.status === 'fail') this.blame.set(step, culprit ?? step);
    const result = { step, ...outcome };
    this.results.push(result);
    this.onResult?.(result);
  }
}

async function outcomeOf(examine: Examination): Promise<Outcome | undefined> {
  try {
    return await examine();
  } catch (error) {
    if (error instanceof TransferError) {
      return fail(error.message, "Shorten the I2C wires, and check their pull-ups and the panel's power.");
    }
    if (error instanceof TouchlayError) return fail(error.message, error.hint);
    throw error;
  }
}
