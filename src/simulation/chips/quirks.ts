// The ways in which real chips misbehave. docs/internals/testing.md says what each one is.
import { TouchlayError } from '../../errors.js';

/** Any chip that has a firmware can be given these. */
export const commonQuirks = [
  ...['dozes', 'asleep', 'groggy', 'garbled', 'leftovers'],
  ...['idle-ff', 'idle-zeros', 'pulses', 'chatters', 'tears'],
] as const;

export const familyQuirks = {
  focaltech: [
    ...['rubbish', 'zero-records', 'counts-lifts', 'late-vendor'],
    ...['pi-reads-only', 'mainline-reads-only'],
  ],
  goodix: ['needs-int', 'still', 'other-size', 'slow-pulses'],
  cst816s: ['gestures-only', 'self-resets'],
  converter: ['open-y', 'noisy-z', 'spikes'],
} as const;

export type Quirk = Habit;
/** The published type declarations use this name, so it stays. */
type Habit = (typeof commonQuirks)[number] | (typeof familyQuirks)[keyof typeof familyQuirks][number];

const allQuirks: readonly string[] = [...commonQuirks, ...Object.values(familyQuirks).flat()];

/** Takes `m09+dozes+tears` apart. The firmware comes first, if it is named. */
export function parseVariant(
  variant: string | undefined,
  possible: readonly Quirk[],
): { firmware: string | undefined; quirks: ReadonlySet<Quirk> } {
  const words = variant?.split('+') ?? [];
  const firmware = allQuirks.includes(words[0]!) ? undefined : words.shift();
  const stranger = words.find((word) => !possible.includes(word as Quirk));
  if (stranger === undefined) return { firmware, quirks: new Set(words as Quirk[]) };
  throw new TouchlayError(
    'bad-recording',
    `variant ${variant}: this chip has no quirk ${JSON.stringify(stranger)}`,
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
    private readonly quirks: ReadonlySet<Quirk>,
    private readonly now: () => number,
  ) {}

  get isAsleep(): boolean {
    return (this.quirks.has('dozes') || this.quirks.has('asleep')) && this.idleMs >= DOZE_MS;
  }

  restart(): void {
    const isFirst = this.stirredAtMs === undefined;
    this.stirredAtMs = isFirst && this.quirks.has('asleep') ? Number.NEGATIVE_INFINITY : this.now();
    this.owesOddReply = false;
  }

  touch(isTouched: boolean): void {
    if (isTouched || this.isTouched) this.stir();
    this.isTouched = isTouched;
  }

  /** The first reply after a long rest is spoilt. */
  spoil(reply: Uint8Array): Uint8Array {
    const { quirks } = this;
    if (!quirks.has('groggy') && !quirks.has('garbled')) return reply;
    if (this.idleMs >= GROGGY_MS) this.stir();
    if (!this.owesOddReply) return reply;
    this.owesOddReply = false;
    // To several families, bytes of 01 are one finger.
    return reply.fill(quirks.has('garbled') ? 0x01 : 0x00);
  }

  private get idleMs(): number {
    return this.isTouched ? 0 : this.now() - this.stirredAtMs!;
  }

  private stir(): void {
    this.owesOddReply ||= this.idleMs >= GROGGY_MS;
    this.stirredAtMs = this.now();
  }
}
