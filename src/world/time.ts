export interface Timer {
  /** Replaces any earlier deadline. A deadline in the past fires after pending I/O has had its turn. */
  setDeadline(timeMs: number): void;
  cancel(): void;
}

export interface Clock {
  now(): number;
  createTimer(callback: () => void): Timer;
}

/** Work that has to wait. It yields the milliseconds, and the daemon stays responsive meanwhile. */
export type Steps<Result> = Generator<number, Result, void>;
