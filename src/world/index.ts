// What the daemon needs from the world. src/linux and src/simulation each provide all of it.
// Every call is synchronous and fails with a TouchlayError. Times are CLOCK_MONOTONIC milliseconds.

export type * from './display.js';
export type * from './gpio.js';
export type * from './hardware.js';
export type * from './i2c.js';
export type * from './input.js';
export type * from './node-reference.js';

/** The part of pino's interface that the daemon uses. */
export type Logger = Record<'debug' | 'info' | 'warn' | 'error', (fields: object, message: string) => void>;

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
