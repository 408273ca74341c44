// What the daemon needs from the world. src/linux and src/simulation each provide all of it.
// Every call is synchronous and fails with a TouchlayError. Times are CLOCK_MONOTONIC milliseconds.

export type * from './display.js';
export type * from './gpio.js';
export type * from './hardware.js';
export type * from './i2c.js';
export type * from './input.js';
export type * from './logger.js';
export type * from './node-reference.js';
export type * from './time.js';
