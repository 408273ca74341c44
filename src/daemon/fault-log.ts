import type { Clock, Logger } from '../world/index.js';

/** A fault that has not recurred for this long is over. */
const QUIET_MS = 10_000;

export interface Fault {
  /** Faults with the same code are counted as one. */
  readonly code: string;
  readonly message: string;
  readonly hint?: string;
}

interface Episode {
  readonly message: string;
  count: number;
  lastSeenMs: number;
}

/** Logs each fault when it begins, and its count when it is over. Repeats allocate nothing. */
export class FaultLog {
  private readonly episodes = new Map<string, Episode>();
  private readonly notes = new Set<string>();
  private nextSweepMs = 0;

  constructor(
    private readonly log: Logger,
    private readonly clock: Clock,
  ) {}

  /** Tells whether the fault is news. */
  report(fault: Fault, count = 1): boolean {
    const episode = this.episodes.get(fault.code);
    if (episode) {
      episode.count += count;
      episode.lastSeenMs = this.clock.now();
      return false;
    }
    const { code, message, hint } = fault;
    this.episodes.set(code, { message, count, lastSeenMs: this.clock.now() });
    this.log.warn({ code, hint }, message);
    return true;
  }

  /** Mentions, once, something that looks like a fault and need not be one. */
  note(message: string): void {
    if (this.notes.has(message)) return;
    this.notes.add(message);
    this.log.info({}, message);
  }

  /** Sums up the faults that have ceased. */
  sweep(): void {
    const now = this.clock.now();
    if (now < this.nextSweepMs) return;
    this.nextSweepMs = now + 1000;
    this.close(now - QUIET_MS);
  }

  flush(): void {
    this.close(Number.POSITIVE_INFINITY);
  }

  private close(quietSinceMs: number): void {
    for (const [code, { message, count, lastSeenMs }] of this.episodes) {
      if (lastSeenMs > quietSinceMs) continue;
      this.episodes.delete(code);
      if (count > 1) this.log.info({ code, count }, `${count} times in all: ${message}`);
    }
  }
}
