// The ways in which real chips misbehave. docs/reference/chips.md says what each one is.
import { TouchlayError } from '../../errors.js';

/** Any chip that has a firmware can be given these. */
export const commonHabits = [
  ...['dozes', 'asleep', 'groggy', 'garbled', 'leftovers'],
  ...['idle-ff', 'idle-zeros', 'pulses', 'chatters', 'tears'],
] as const;

export const familyHabits = {
  focaltech: [
    ...['rubbish', 'zero-records', 'counts-lifts', 'late-vendor'],
    ...['pi-reads-only', 'mainline-reads-only'],
  ],
  goodix: ['needs-int', 'still', 'other-size', 'slow-pulses'],
  cst816s: ['gestures-only', 'self-resets'],
  converter: ['open-y', 'noisy-z', 'spikes'],
} as const;

export type Habit = (typeof commonHabits)[number] | (typeof familyHabits)[keyof typeof familyHabits][number];

const allHabits: readonly string[] = [...commonHabits, ...Object.values(familyHabits).flat()];

/** Takes `m09+dozes+tears` apart. The firmware comes first, if it is named. */
export function parseVariant(
  variant: string | undefined,
  possible: readonly Habit[],
): { firmware: string | undefined; habits: ReadonlySet<Habit> } {
  const words = variant?.split('+') ?? [];
  const firmware = allHabits.includes(words[0]!) ? undefined : words.shift();
  const stranger = words.find((word) => !possible.includes(word as Habit));
  if (stranger === undefined) return { firmware, habits: new Set(words as Habit[]) };
  throw new TouchlayError(
    'bad-recording',
    `variant ${variant}: this chip has no habit ${JSON.stringify(stranger)}`,
    `Choose among: ${possible.join(', ')}.`,
  );
}

const DOZE_MS = 2000;
const GROGGY_MS = 12_000;

/** What being left alone does to a chip. */
export class Drowsiness {
  private stirredAtMs: number | undefined;
  private isTouched = false;
  private owesOddReply = false;

  constructor(
    private readonly habits: ReadonlySet<Habit>,
    private readonly now: () => number,
  ) {}

  get isAsleep(): boolean {
    return (this.habits.has('dozes') || this.habits.has('asleep')) && this.idleMs >= DOZE_MS;
  }

  restart(): void {
    const isFirst = this.stirredAtMs === undefined;
    this.stirredAtMs = isFirst && this.habits.has('asleep') ? Number.NEGATIVE_INFINITY : this.now();
    this.owesOddReply = false;
  }

  touch(isTouched: boolean): void {
    if (isTouched || this.isTouched) this.stir();
    this.isTouched = isTouched;
  }

  /** The first reply after a long rest is spoilt. */
  spoil(reply: Uint8Array): Uint8Array {
    const { habits } = this;
    if (!habits.has('groggy') && !habits.has('garbled')) return reply;
    if (this.idleMs >= GROGGY_MS) this.stir();
    if (!this.owesOddReply) return reply;
    this.owesOddReply = false;
    // To several families, bytes of 01 are one finger.
    return reply.fill(habits.has('garbled') ? 0x01 : 0x00);
  }

  private get idleMs(): number {
    return this.isTouched ? 0 : this.now() - this.stirredAtMs!;
  }

  private stir(): void {
    this.owesOddReply ||= this.idleMs >= GROGGY_MS;
    this.stirredAtMs = this.now();
  }
}
