import type { Inspector } from '../linux/index.js';
import type { Clock, Hardware } from '../world/index.js';

/** The machine that a set-up command works on. */
export interface Machine {
  readonly inspector: Inspector;
  readonly hardware: Hardware;
  readonly clock: Clock;
}
