import type { TouchSettings } from '../touch/settings.js';
import type { Bias, BusLocation, LineLocation } from '../world/index.js';
import type { NodeSettings } from './binding.js';

/** In physical terms: `low` and `falling` both mean that the chip pulls the line down. */
export type Trigger = 'rising' | 'falling' | 'both' | 'high' | 'low';

interface LineWiring {
  readonly line: LineLocation;
  /** Set where the overlay names the line by bank and pin. */
  readonly bank?: number;
  readonly bias: Bias;
  /** If the line cannot be had, the daemon warns and goes on without it; for an interrupt, it polls. */
  readonly optional?: boolean;
}

export interface InterruptWiring extends LineWiring {
  /** Absent where the overlay leaves it to the driver. */
  readonly trigger?: Trigger;
}

export interface PinWiring extends LineWiring {
  readonly activeLow: boolean;
  readonly drive?: 'open-drain' | 'open-source';
}

/** Everything that an overlay says about one touchscreen, as plain data. */
export interface Panel {
  /** The node's path within the overlay. */
  readonly path: string;
  readonly compatible: string;
  /** Set when the touches come from a kernel driver's device. `bus` and `address` then mean nothing. */
  readonly evdev?: { readonly source?: string };
  readonly bus: BusLocation;
  readonly address: number;
  /** Where else the overlay declares the same chip, which answers at only one address. */
  readonly otherAddresses?: readonly number[];
  /** Absent when the chip is polled. */
  readonly interrupt?: InterruptWiring;
  /** By property name, such as `reset-gpios`. */
  readonly pins: Readonly<Record<string, PinWiring>>;
  /** @internal One chip gives the supply and the reset line, and asserts that whenever the display goes off or on. */
  readonly isResetByDisplay?: boolean;
  readonly pollIntervalMs: number;
  readonly wholeFrames: boolean;
  readonly maxReadLength?: number;
  readonly touch: TouchSettings;
  /** The node's properties, for the driver. */
  readonly settings: NodeSettings;
}

/** @internal For settings that nobody chose: the chip must answer first, and is polled if its line is not free. */
export function withGuessedInterrupt({ interrupt, ...panel }: Panel): Panel {
  return {
    ...panel,
    interrupt: interrupt && { ...interrupt, line: { ...interrupt.line, isGuess: true }, optional: true },
  };
}
