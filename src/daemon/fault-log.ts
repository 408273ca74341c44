import type { Message } from '../errors.js';
import type { Clock, Logger } from '../world/index.js';

/** A fault that has not recurred for this long is over. */
const QUIET_MS = 10_000;

export interface Fault extends Message {
  readonly code: string;
  /** Faults with the same key are counted as one. The default is the code. */
  readonly key?: string;
}

interface Episode {
  readonly fault: Fault;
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
    private readonly onFault: (fault: Fault) => void,
  ) {}

  /** Tells whether the fault is news. */
  report(fault: Fault, count = 1): boolean {
    const { key = fault.code } = fault;
    const episode = this.episodes.get(key);
    if (episode) {
      episode.count += count;
      episode.lastSeenMs = this.clock.now();
      return false;
    }
    this.episodes.set(key, { fault, count, lastSeenMs: this.clock.now() });
    this.warn(fault);
    return true;
  }

  /** For a fault that is found once, and needs no counting. */
  warn(fault: Fault): void {
    this.log.warn({ code: fault.code, hint: fault.hint }, fault.message);
    this.onFault(fault);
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
    for (const [key, { fault, count, lastSeenMs }] of this.episodes) {
      if (lastSeenMs > quietSinceMs) continue;
      this.episodes.delete(key);
      if (count > 1) this.log.info({ code: fault.code, count }, `${count} times in all: ${fault.message}`);
    }
  }
}
