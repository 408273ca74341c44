import { NEVER } from '../../touch/scan.js';
import type { Steps } from '../../world/index.js';
import type { SourceHost } from '../source.js';
import type { PanelLines } from './panel-lines.js';

const WINDOW_MS = 250;
/** 500 a second is beyond any panel. */
const MAX_EDGES = 125;
const MIN_SCAN_MS = WINDOW_MS / MAX_EDGES;
/** Some chips pulse their line at every scan, touched or not. That is no fault, but it tells nothing. */
const MAX_IDLE_EDGES = 20;
/** Each attempt to connect looks the adapter up afresh, so the line must not set the pace. */
const MAX_ATTEMPTS = 2;
const NOISY_MS = 1250;
const MASKED_MS = 1000;
const STUCK_MS = 1000;
/** An older edge says nothing about what the chip holds now. */
const FRESH_MS = 100;
/** Noise comes in bursts, and an idle chip's pulses at its scan rate. A gesture has this much quiet around it. */
const QUIET_MS = 25;

/** Whoever reads a running chip. */
export interface EdgeListener {
  readonly isTouched: boolean;
  /** Also told of the edge that makes the line noisy, and then of none until it is trusted again. */
  onEdge(timeMs: number, nowMs: number): void;
}

/**
 * The one judge of the interrupt line: whether its edges mean anything, and whether the chip has asked to
 * be read. It goes on listening between sessions, since a chip that sleeps answers only after an edge.
 *
 *     trusted ─ idle edges ─▶ noisy ─ a storm ─▶ masked
 *        ▲─────── calm ─────────┘ ▲─── a second ───┘
 */
export class InterruptMonitor {
  private state: 'trusted' | 'noisy' | 'masked' = 'trusted';
  private stateEndMs = 0;
  private pending: 'none' | 'edge' | 'level' = 'none';
  private listener: EdgeListener | undefined;
  /** Before the read in progress. It lasts through a second read, as a chip may take a moment to let go. */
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

  /** How the chip has asked to be read: by an edge, or by holding the line until then, as noise does not. */
  get request(): 'none' | 'edge' | 'level' {
    return this.pending;
  }

  /** The line was asserted before this read, so no edge is to be expected for what that finds. */
  get wasHeld(): boolean {
    return this.wasAsserted && this.lines.isLevelTelling;
  }

  /** Whether the latest edge stands alone, and the line has let go again. Undefined while it is too soon to say. */
  isEdgeAlone(nowMs: number): boolean | undefined {
    if (this.pending === 'none' || this.edgeMs - this.previousEdgeMs < QUIET_MS) return false;
    if (nowMs - this.edgeMs < QUIET_MS) return undefined;
    return !(this.lines.isLevelTelling && this.lines.isInterrupting());
  }

  /** Without a listener, an edge brings an attempt to connect. */
  listen(listener?: EdgeListener): void {
    this.listener = listener;
    this.heldSinceMs = NEVER;
    this.review(this.host.clock.now());
    if (this.state === 'masked') this.lines.maskInterrupt();
    else this.lines.watchInterrupt(this.onEdge);
  }

  /** The reads are over, and no line is touched. */
  dropListener(): void {
    this.listener = undefined;
    this.pending = 'none';
  }

  /** Runs a chip's set-up, and keeps what the line shows meanwhile of a finger that is down already. */
  *watchSetUp<Result>(steps: Steps<Result>): Steps<Result> {
    const { lines } = this;
    const { drives } = lines;
    this.listen();
    for (;;) {
      // Only the last step counts, since a reset lets go of the line too.
      this.wasAsserted = lines.isInterrupting() === true;
      const step = steps.next();
      if (step.done) {
        if (lines.drives !== drives || this.host.clock.now() - this.edgeMs >= FRESH_MS) this.pending = 'none';
        return step.value;
      }
      yield step.value;
    }
  }

  /** An edge needs no other witness unless `isInDoubt`, so the way of a frame is spared the call. */
  beforeRead(isInDoubt: boolean): void {
    if (isInDoubt || this.pending === 'none') this.wasAsserted ||= this.lines.isInterrupting() === true;
  }

  afterRead(): void {
    if (this.wasAsserted && !this.lines.isInterrupting()) this.pending = 'level';
  }

  /** The chip has been read, or did not answer. A request stays open while its frame is still to come. */
  finishRead(isFrameToCome: boolean): void {
    this.wasAsserted = false;
    if (!isFrameToCome) this.pending = 'none';
  }

  /** Lets distrust run out. For a running chip it comes after a read, so that no ignored edge goes without one. */
  review(nowMs: number): void {
    if (this.listener?.isTouched) this.heldSinceMs = NEVER;
    if (nowMs < this.stateEndMs) return;
    if (this.state !== 'masked') {
      this.state = 'trusted';
      return;
    }
    // A storm that goes on is found again before its edges are trusted.
    this.distrust('noisy', nowMs + WINDOW_MS);
    this.lines.watchInterrupt(this.onEdge);
  }

  /** The character device knows only edges, and a chip that holds its line gives no new one. */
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
      // While no chip runs, nothing tells a finger from noise but its pace.
      this.count(nowMs, listener ? !listener.isTouched : timeMs - this.edgeMs < MIN_SCAN_MS);
    } catch (error) {
      host.onLost(error);
      return;
    }
    this.previousEdgeMs = this.edgeMs;
    this.edgeMs = timeMs;
    // To make an edge, the line must have let go.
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
