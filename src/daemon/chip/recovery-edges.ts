import type { SourceHost } from '../source.js';
import type { PanelLines } from './panel-lines.js';

/** Each attempt looks the adapter up afresh, so a noisy line must not set the pace. */
const MAX_EDGES = 8;
const WINDOW_MS = 1000;
/** No chip makes that many edges in this time. */
const STORM_MS = 25;
/** Until the line is listened to again, at the first attempt after the window. */
const STORM_MEMORY_MS = 2500;
/** An older edge says nothing about what the chip holds now. */
const FRESH_MS = 100;

/** Listens to the interrupt line while no chip is running. A chip that sleeps answers only after an edge. */
export class RecoveryEdges {
  private windowStartMs = Number.NEGATIVE_INFINITY;
  private edges = 0;
  private stormEndMs = 0;
  private edgeMs = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly lines: PanelLines,
    private readonly host: SourceHost,
  ) {}

  /** The line stormed when it was last listened to. */
  get isStormy(): boolean {
    return this.host.clock.now() < this.stormEndMs;
  }

  /** The time of the latest edge, if that has only just come. */
  get freshEdgeMs(): number | undefined {
    return !this.isStormy && this.host.clock.now() - this.edgeMs < FRESH_MS ? this.edgeMs : undefined;
  }

  listen(): void {
    const isNoisy = this.edges > MAX_EDGES && this.host.clock.now() < this.windowStartMs + WINDOW_MS;
    if (isNoisy) this.lines.maskInterrupt();
    else this.lines.watchInterrupt(this.onEdge);
  }

  private readonly onEdge = (timeMs: number): void => {
    if (timeMs >= this.windowStartMs + WINDOW_MS) {
      this.windowStartMs = timeMs;
      this.edges = 0;
    }
    const isNoise = ++this.edges > MAX_EDGES;
    if (isNoise && timeMs < this.windowStartMs + STORM_MS) this.stormEndMs = timeMs + STORM_MEMORY_MS;
    this.edgeMs = isNoise ? Number.NEGATIVE_INFINITY : timeMs;
    try {
      if (isNoise) this.lines.maskInterrupt();
      else this.host.retryNow();
    } catch (error) {
      this.host.onLost(error);
    }
  };
}
