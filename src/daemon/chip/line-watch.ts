import type { Fault, FaultLog } from '../fault-log.js';
import type { PanelLines } from './panel-lines.js';

const NEVER = Number.POSITIVE_INFINITY;

const WINDOW_MS = 250;
/** 500 a second is beyond any panel. */
const MAX_EDGES = 125;
/** Some chips pulse their line at every scan, touched or not. That is no fault, but it tells nothing. */
const MAX_IDLE_EDGES = 20;
const STORM_MASK_MS = 1000;
/** Longer than the mask, so that a storm that goes on is found again before its edges are trusted. */
const DISTRUST_MS = STORM_MASK_MS + WINDOW_MS;
const STUCK_LINE_MS = 1000;

/** Tells an interrupt line that is noisy or stuck from one that is merely busy. */
export class LineWatch {
  /** The edges mean nothing for now, so the chip must be polled. */
  isNoisy = false;

  private windowEndMs = 0;
  private edges = 0;
  private idleEdges = 0;
  private noiseEndMs = 0;
  private maskEndMs = NEVER;
  private suspectSinceMs = NEVER;
  private stuckLine: Fault | undefined;

  constructor(
    private readonly lines: PanelLines,
    private readonly faults: FaultLog,
    private readonly onEdge: (timeMs: number) => void,
  ) {}

  countEdge(nowMs: number, isTouched: boolean): void {
    if (nowMs >= this.windowEndMs) {
      this.windowEndMs = nowMs + WINDOW_MS;
      this.edges = 0;
      this.idleEdges = 0;
    }
    if (!isTouched) this.idleEdges++;
    const isStorm = ++this.edges > MAX_EDGES;
    if (!isStorm && this.idleEdges <= MAX_IDLE_EDGES) return;
    this.distrust(nowMs);
    if (!isStorm) return;

    this.lines.maskInterrupt();
    this.maskEndMs = nowMs + STORM_MASK_MS;
    this.faults.report({
      code: 'line-storm',
      message: `${this.lines.interruptName} interrupts without pause; polling until it calms down`,
      hint: 'Check that the wire is connected and has a pull-up.',
    });
  }

  distrust(nowMs: number): void {
    this.isNoisy = true;
    this.noiseEndMs = nowMs + DISTRUST_MS;
  }

  /** Comes after a read, so that no edge that was ignored goes without one. */
  review(nowMs: number, isTouched: boolean): void {
    if (isTouched) this.suspectSinceMs = NEVER;
    if (nowMs >= this.maskEndMs) {
      this.maskEndMs = NEVER;
      this.lines.watchInterrupt(this.onEdge);
    }
    if (nowMs >= this.noiseEndMs) this.isNoisy = false;
  }

  /** The character device knows only edges, and a chip that holds its line gives no new one. */
  isHeld(nowMs: number, isTouched: boolean): boolean {
    const { lines } = this;
    const isHeld = lines.isLevelTelling && lines.isInterrupting() === true;
    this.suspectSinceMs = isHeld && !isTouched ? Math.min(this.suspectSinceMs, nowMs) : NEVER;
    if (nowMs - this.suspectSinceMs >= STUCK_LINE_MS) {
      this.stuckLine ??= {
        code: 'line-stuck',
        message: `${lines.interruptName} stays asserted with nothing to report; polling until it lets go`,
        hint: 'Check the wire, its pull-up, and the polarity in the overlay.',
      };
      this.faults.report(this.stuckLine);
    }
    return isHeld;
  }
}
