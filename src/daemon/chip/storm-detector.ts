const WINDOW_MS = 250;
/** 500 a second is beyond any panel. */
const MAX_EDGES = 125;
/** With nothing on the panel, a chip has no reason for more than a few. */
const MAX_IDLE_EDGES = 20;

/** Tells an interrupt line that is floating or noisy from one that is merely busy. */
export class StormDetector {
  private windowEndMs = 0;
  private edges = 0;
  private idleEdges = 0;

  /** Counts an edge, and tells whether it makes a storm. */
  count(nowMs: number, isTouched: boolean): boolean {
    if (nowMs >= this.windowEndMs) {
      this.windowEndMs = nowMs + WINDOW_MS;
      this.edges = 0;
      this.idleEdges = 0;
    }
    this.edges++;
    if (!isTouched) this.idleEdges++;
    return this.edges > MAX_EDGES || this.idleEdges > MAX_IDLE_EDGES;
  }
}
