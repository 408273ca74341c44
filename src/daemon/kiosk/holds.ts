import { TouchlayError } from '../../errors.js';
import { NEVER } from '../../touch/scan.js';
import type { Clock, Timer } from '../../world/index.js';

const MAX_HOLDS = 32;

interface Hold {
  readonly why: string;
  untilMs: number;
}

/** The reasons to keep the display awake. */
export class Holds {
  private readonly holds = new Set<Hold>();
  private readonly timer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly onChange: (hasBegun: boolean) => void,
  ) {
    this.timer = clock.createTimer(() => this.update(false));
  }

  get isEmpty(): boolean {
    return this.holds.size === 0;
  }

  list(): { readonly why: string; readonly leftMs: number }[] {
    return [...this.holds].map(({ why, untilMs }) => ({
      why,
      leftMs: Math.max(untilMs - this.clock.now(), 0),
    }));
  }

  /** Adds a hold, and returns the function that ends it. */
  add(why: string): () => void {
    const hold = this.create(why, NEVER);
    this.update(true);
    return () => void (this.holds.delete(hold) && this.update(false));
  }

  /** A timed hold with the same reason is only extended, since a motion sensor asks again and again. */
  addFor(why: string, durationMs: number): void {
    const hold =
      [...this.holds].find((one) => one.why === why && one.untilMs !== NEVER) ?? this.create(why, 0);
    hold.untilMs = Math.max(hold.untilMs, this.clock.now() + durationMs);
    this.update(true);
  }

  clear(): void {
    this.holds.clear();
    this.timer.cancel();
  }

  private create(why: string, untilMs: number): Hold {
    if (this.holds.size >= MAX_HOLDS) {
      const hint = 'Give repeated holds the same reason, so that they count as one.';
      throw new TouchlayError('in-use', `there are ${MAX_HOLDS} holds already`, hint);
    }
    const hold = { why, untilMs };
    this.holds.add(hold);
    return hold;
  }

  private update(hasBegun: boolean): void {
    for (const hold of this.holds) if (hold.untilMs <= this.clock.now()) this.holds.delete(hold);
    const nextMs = Math.min(...[...this.holds].map(({ untilMs }) => untilMs));
    if (nextMs === NEVER) this.timer.cancel();
    else this.timer.setDeadline(nextMs);
    this.onChange(hasBegun);
  }
}
