import type { Inspector } from '../linux/index.js';
import type { Clock, Hardware } from '../world/index.js';
import type { Ui } from './ui.js';

/** The machine that a set-up command works on. */
export interface Machine {
  readonly inspector: Inspector;
  readonly hardware: Hardware;
  readonly clock: Clock;
}

/** The same with its user. */
export interface Context extends Machine {
  readonly ui: Ui;
  /** A panel that the command runs has given a touch. */
  readonly onPress?: () => void;
}
