import type { Adapter, LiveNode, UsbRoute } from '../../linux/index.js';
import type { BusLocation } from '../../world/index.js';
import type { Window } from '../learn/guess.js';
import type { Lines } from '../source-text.js';
import type { LineAnswer, SizeAnswer } from './answers.js';

export const REGISTER_MAP = 'touchlay,register-map';

/** The answers that came as flags. */
export interface Given {
  /** A touchscreen that has a kernel driver: its name or path, or true for the only one. */
  readonly source?: string | true;
  readonly bus?: BusLocation;
  readonly chip?: string;
  readonly address?: number;
  readonly interrupt?: LineAnswer;
  readonly reset?: LineAnswer;
  readonly size?: SizeAnswer;
  readonly name?: string;
  readonly direct?: boolean;
  readonly learn?: boolean;
  /** The registers to learn from. */
  readonly window?: Partial<Window>;
}

/** All that the overlay of a chip has to say. */
export interface Plan {
  readonly adapter: Adapter;
  /** For a USB adapter. */
  readonly route?: UsbRoute;
  /** For any other bus, if the live tree has it. */
  readonly busNode?: LiveNode;
  readonly chip: string;
  readonly address: number;
  readonly interrupt: LineAnswer;
  readonly reset: LineAnswer;
  readonly size: SizeAnswer;
  readonly name?: string;
  readonly direct?: boolean;
  /** For a chip that was learnt, all that its node says of its size and registers. */
  readonly description?: Lines;
}
