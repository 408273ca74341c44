import { NEVER } from '../../touch/scan.js';
import type { Steps } from '../../world/index.js';
import type { SourceHost } from '../source.js';
import type { PanelLines } from './panel-lines.js';

const WINDOW_MS = 250;
/** Edges in one window that make an interrupt storm. No panel scans 500 times a second. */
const MAX_EDGES = 125;
const MIN_SCAN_MS = WINDOW_MS / MAX_EDGES;
/** More edges than this in a window with no touch mean polling, but no fault: some chips pulse at every scan. */
const MAX_IDLE_EDGES = 20;
/** How many edges in one window may trigger an attempt to connect. Each searches sysfs for the adapter. */
const MAX_ATTEMPTS = 2;
const NOISY_MS = 1250;
const MASKED_MS = 1000;
const STUCK_MS = 1000;
/** An edge during the chip's set-up is ignored if it is older than this when the set-up ends. */
const FRESH_MS = 100;
/** A chip signals a gesture by one edge with this much quiet around it, unlike noise or a pulse at every scan. */
const QUIET_MS = 25;

/** What the monitor needs of the scheduler, which gets the edges while the chip is running. */
export interface EdgeListener {
  readonly isTouched: boolean;
  /** Also called for the edge that makes the line `noisy`, and then not until the line is trusted again. */
  onEdge(timeMs: number, nowMs: number): void;
}

/**
 * Decides whether the interrupt line's edges can be trusted, and whether an interrupt is pending. It also
 * watches the line while no chip is connected, since a sleeping chip answers only after it has made an edge.
 *
 *     trusted ─ idle edges ─▶ noisy ─ a storm ─▶ masked
 *        ▲─────── calm ─────────┘ ▲─── a second ───┘
 */
export class InterruptMonitor {
  private state: 'trusted' | 'noisy' | 'masked' = 'trusted';
  private stateEndMs = 0;
  private pending: 'none' | 'edge' | 'level' = 'none';
  private listener: EdgeListener | undefined;
  /** The line was asserted before the current read. It stays set for a second read, as a chip may deassert late. */
  private wasAsserted = false;
  private heldSinceMs = NEVER;

  private edgeMs = -NEVER;
  private previousEdgeMs = -NEVER;
  private windowEndMs = 0;
  private edges = 0;
  private idleEdges = 0;

  constructor(
    private readonly lines: PanelLines,
    private readonly host: SourceHost,
  ) {}

  /** False if there is no line, or its edges mean nothing for now. The chip must then be polled. */
  get isTrusted(): boolean {
    return this.state === 'trusted' && this.lines.interruptName !== undefined;
  }

  /** The pending interrupt. `level` means that the line was asserted until the read cleared it, so it was no noise. */
  get request(): 'none' | 'edge' | 'level' {
    return this.pending;
  }

  /** The line was already asserted before this read, so a new touch in the read comes with no edge. */
  get wasHeld(): boolean {
    return this.wasAsserted && this.lines.isLevelTelling;
  }

  /** Whether the latest edge was one pulse with `QUIET_MS` on both sides. Undefined while it is too soon to say. */
  isEdgeAlone(nowMs: number): boolean | undefined {
    if (this.pending === 'none' || this.edgeMs - this.previousEdgeMs < QUIET_MS) return false;
    if (nowMs - this.edgeMs < QUIET_MS) return undefined;
    return !(this.lines.isLevelTelling && this.lines.isInterrupting());
  }

  /** Starts watching the line. Without a listener, an edge triggers an attempt to connect. */
  listen(listener?: EdgeListener): void {
    this.listener = listener;
    this.heldSinceMs = NEVER;
    this.review(this.host.clock.now());
    if (this.state === 'masked') this.lines.maskInterrupt();
    else this.lines.watchInterrupt(this.onEdge);
  }

  /** Stops passing edges on. The GPIO line stays configured as it is. */
  dropListener(): void {
    this.listener = undefined;
    this.pending = 'none';
  }

  /** Runs a chip's set-up, and keeps an interrupt from that time pending, for a finger that is down already. */
  *watchSetUp<Result>(steps: Steps<Result>): Steps<Result> {
    const { lines } = this;
    const { drives } = lines;
    this.listen();
    for (;;) {
      // Only the level before the last step counts, since a reset deasserts the line too.
      this.wasAsserted = lines.isInterrupting() === true;
      const step = steps.next();
      if (step.done) {
        if (lines.drives !== drives || this.host.clock.now() - this.edgeMs >= FRESH_MS) this.pending = 'none';
        return step.value;
      }
      yield step.value;
    }
  }

  /** Notes the line's level. It costs an ioctl, so it is read only if no edge is pending or a frame may be stale. */
  beforeRead(isInDoubt: boolean): void {
    if (isInDoubt || this.pending === 'none') this.wasAsserted ||= this.lines.isInterrupting() === true;
  }

  afterRead(): void {
    if (this.wasAsserted && !this.lines.isInterrupting()) this.pending = 'level';
  }

  /** The chip has been read, or did not answer. The interrupt stays pending if its frame was not ready yet. */
  finishRead(isFrameToCome: boolean): void {
    this.wasAsserted = false;
    if (!isFrameToCome) this.pending = 'none';
  }

  /** Ends `noisy` or `masked` when its time is up. Call it just after a read, so no ignored edge's frame is left. */
  review(nowMs: number): void {
    if (this.listener?.isTouched) this.heldSinceMs = NEVER;
    if (nowMs < this.stateEndMs) return;
    if (this.state !== 'masked') {
      this.state = 'trusted';
      return;
    }
    // One window as `noisy` is enough to detect a storm that has not ended.
    this.distrust('noisy', nowMs + WINDOW_MS);
    this.lines.watchInterrupt(this.onEdge);
  }

  /** Whether the line is still asserted. This stands in for level triggers, which the GPIO character device lacks. */
  isHeld(nowMs: number): boolean {
    const { lines } = this;
    const isHeld = lines.isLevelTelling && lines.isInterrupting() === true;
    this.heldSinceMs = isHeld && !this.listener?.isTouched ? Math.min(this.heldSinceMs, nowMs) : NEVER;
    if (nowMs - this.heldSinceMs >= STUCK_MS) {
      this.heldSinceMs = nowMs;
      this.host.faults.report({
        code: 'line-stuck',
        message: `${lines.interruptName} stays asserted with nothing to report; polling until it lets go`,
        hint: 'Check the wire, its pull-up, and the polarity in the overlay.',
      });
    }
    return isHeld;
  }

  private readonly onEdge = (timeMs: number): void => {
    const { listener, host } = this;
    const wasTrusted = this.state === 'trusted';
    const nowMs = host.clock.now();
    host.observer.onEdge?.();
    try {
      // While no chip is connected, only the rate of the edges tells a finger from noise.
      this.count(nowMs, listener ? !listener.isTouched : timeMs - this.edgeMs < MIN_SCAN_MS);
    } catch (error) {
      host.onLost(error);
      return;
    }
    this.previousEdgeMs = this.edgeMs;
    this.edgeMs = timeMs;
    // An edge proves that the line was deasserted, so it is not stuck.
    this.heldSinceMs = NEVER;
    if (!wasTrusted) return;
    if (this.state === 'trusted' && this.pending === 'none') this.pending = 'edge';
    if (listener) listener.onEdge(timeMs, nowMs);
    else if (this.edges <= MAX_ATTEMPTS) host.retryNow();
  };

  private count(nowMs: number, isIdle: boolean): void {
    if (nowMs >= this.windowEndMs) {
      this.windowEndMs = nowMs + WINDOW_MS;
      this.edges = 0;
      this.idleEdges = 0;
    }
    if (isIdle && ++this.idleEdges > MAX_IDLE_EDGES) this.distrust('noisy', nowMs + NOISY_MS);
    if (++this.edges <= MAX_EDGES) return;

    this.distrust('masked', nowMs + MASKED_MS);
    this.lines.maskInterrupt();
    this.host.faults.report({
      code: 'line-storm',
      message: `${this.lines.interruptName} interrupts without pause; polling until it calms down`,
      hint: 'Check that the wire is connected and has a pull-up.',
    });
  }

  private distrust(state: 'noisy' | 'masked', untilMs: number): void {
    this.state = state;
    this.stateEndMs = untilMs;
    if (this.pending === 'edge') this.pending = 'none';
  }
}
