import type { NodeReference } from './node-reference.js';

export interface LineLocation {
  readonly controller: NodeReference;
  readonly offset: number;
  /** @internal Nobody chose it, so it is refused unless it is an input that nothing else has. */
  readonly isGuess?: boolean;
}

/** Levels and edges are always physical: 1 is high, whatever the overlay calls active. */
export type Level = 0 | 1;
export type Edge = 'rising' | 'falling' | 'both';
export type Bias = 'as-is' | 'pull-up' | 'pull-down' | 'disabled';

export type LineMode =
  | { readonly direction: 'input'; readonly bias: Bias }
  | {
      readonly direction: 'output';
      readonly level: Level;
      readonly drive?: 'open-drain' | 'open-source';
    }
  | {
      readonly direction: 'interrupt';
      readonly bias: Bias;
      readonly edge: Edge;
      /** Called once for all queued edges, with the time of the newest. */
      readonly onEdge: (timeMs: number) => void;
    };

/** A GPIO line, held from `openLine` until `close`. */
export interface GpioLine {
  /** For messages, such as `pinctrl-rp1 line 27`. */
  readonly name: string;
  /** Changes the mode or the output level without letting go of the line. */
  configure(mode: LineMode): void;
  level(): Level;
  close(): void;
}
