import type { Message } from '../errors.js';
import type { Clock, Logger } from '../world/index.js';

/** An episode is a run of one fault. It ends when the fault has not recurred for this long. */
const QUIET_MS = 10_000;
/** Episodes less than this far apart form a series. Its first few are logged, and the rest only counted. */
const SERIES_GAP_MS = 600_000;
const LOGGED_EPISODES = 3;
const SUMMARY_MS = 3_600_000;
/** An episode that lasts this long is logged in any case. */
const LASTING_MS = 60_000;

export interface Fault extends Message {
  readonly code: string;
  /** Faults with the same key are counted as one. The default is the code. */
  readonly key?: string;
}

interface Episode {
  readonly fault: Fault;
  readonly startedMs: number;
  isLogged: boolean;
  count: number;
  lastSeenMs: number;
}

/** The episodes of a fault that keeps coming back. */
interface Series {
  readonly fault: Fault;
  episodes: number;
  /** How many have not been logged since `summedUpMs`. */
  unlogged: number;
  summedUpMs: number;
  lastSeenMs: number;
}

/** Logs each fault when it begins, and its count when it is over. Repeats allocate nothing. */
export class FaultLog {
  private readonly episodes = new Map<string, Episode>();
  private readonly series = new Map<string, Series>();
  private readonly notes = new Set<string>();
  private nextSweepMs = 0;

  constructor(
    private readonly log: Logger,
    private readonly clock: Clock,
    private readonly onFault: (fault: Fault) => void,
  ) {}

  /** Counts the fault. Tells whether this call logged it. */
  report(fault: Fault, count = 1): boolean {
    const { key = fault.code } = fault;
    const nowMs = this.clock.now();
    const known = this.episodes.get(key);
    const episode = known ?? { fault, startedMs: nowMs, isLogged: false, count: 0, lastSeenMs: nowMs };
    episode.count += count;
    episode.lastSeenMs = nowMs;
    if (episode.isLogged) return false;

    this.episodes.set(key, episode);
    episode.isLogged = known ? nowMs - episode.startedMs >= LASTING_MS : this.addToSeries(key, fault, nowMs);
    if (episode.isLogged) this.warn(fault);
    else if (!known) this.onFault(fault);
    return episode.isLogged;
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
    this.close(now);
  }

  flush(): void {
    this.close(Number.POSITIVE_INFINITY);
  }

  /** Tells whether this new episode is to be logged. */
  private addToSeries(key: string, fault: Fault, nowMs: number): boolean {
    const series = this.series.get(key) ?? {
      fault,
      episodes: 0,
      unlogged: 0,
      summedUpMs: nowMs,
      lastSeenMs: nowMs,
    };
    this.series.set(key, series);
    series.lastSeenMs = nowMs;
    if (++series.episodes <= LOGGED_EPISODES) return true;
    series.unlogged++;
    if (series.episodes === LOGGED_EPISODES + 1) {
      this.log.info(
        { code: fault.code },
        `this keeps coming back, and will be summed up each hour: ${fault.message}`,
      );
    }
    return false;
  }

  private close(nowMs: number): void {
    for (const [key, { fault, isLogged, count, lastSeenMs }] of this.episodes) {
      if (nowMs - lastSeenMs < QUIET_MS) continue;
      this.episodes.delete(key);
      if (isLogged && count > 1)
        this.log.info({ code: fault.code, count }, `${count} times in all: ${fault.message}`);
    }
    for (const [key, series] of this.series) {
      const { fault, unlogged: count } = series;
      if (nowMs - series.lastSeenMs >= SERIES_GAP_MS) this.series.delete(key);
      else if (nowMs - series.summedUpMs < SUMMARY_MS) continue;
      series.unlogged = 0;
      series.summedUpMs = nowMs;
      if (count > 0)
        this.log.warn({ code: fault.code, hint: fault.hint, count }, `${count} more times: ${fault.message}`);
    }
  }
}
