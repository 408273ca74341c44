import type { Adapter, LiveNode, UsbRoute } from '../../linux/index.js';
import type { BusLocation } from '../../world/index.js';
import type { LineAnswer, SizeAnswer } from './answers.js';

/** The answers that came as flags. */
export interface Given {
  readonly bus?: BusLocation;
  readonly chip?: string;
  readonly address?: number;
  readonly interrupt?: LineAnswer;
  readonly reset?: LineAnswer;
  readonly size?: SizeAnswer;
  readonly name?: string;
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
}
