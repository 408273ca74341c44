import { linuxSource } from './linux-source.js';

/** Unpacks once, before the test files start side by side. */
export function setup() {
  linuxSource();
}
