import type { ReadCause } from '../../controllers/controller.js';
import { TouchlayError, TransferError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import type { I2cBus, Timer } from '../../world/index.js';
import type { DaemonContext } from '../context.js';
import type { Fault } from '../fault-log.js';
import type { FrameReader } from './frame-reader.js';
import type { PanelLines } from './panel-lines.js';
import { StormDetector } from './storm-detector.js';

const NEVER = Number.POSITIVE_INFINITY;

/** With a finger down, this much silence may be a lost edge. */
const RECHECK_MS = 100;
/** Chips report a resting finger again and again, so this long without a good frame ends the touch. */
const UNSEEN_FINGER_MS = 1000;
const HEALTH_CHECK_MS = 2500;
/** Keeps the health check out of the gap in a double tap. */
const HEALTH_CHECK_AFTER_TOUCH_MS = 300;

const RETRY_MS = 10;
const MAX_FAILURES = 3;
/** A transfer that took this long to fail has timed out, and another would too. */
const HANG_MS = 250;

/** Reads at once while the line stays asserted, before falling back to the polling rate. */
const MAX_PROMPT_REPEATS = 3;
const STUCK_LINE_MS = 1000;
const STORM_POLLING_MS = 1000;

/** A connected chip, ready to be read. */
export interface Connection extends DaemonContext {
  readonly panel: Panel;
  readonly bus: I2cBus;
  readonly lines: PanelLines;
  readonly reader: FrameReader;
  /** Gives the connection up. The daemon then stops the scheduler. */
  onLost(error: unknown): void;
}

export interface ReadScheduler {
  start(): void;
  stop(): void;
}

/** Decides when to read: on edges, against polling deadlines, and whenever the line cannot be trusted. */
export class Scheduler implements ReadScheduler {
  private readonly timer: Timer;
  private readonly storms = new StormDetector();
  private stuckLine: Fault | undefined;
  private isStopped = false;

  private readDueMs = NEVER;
  private readCause: ReadCause = 'recheck';
  private healthDueMs = 0;
  private pollDueMs = 0;
  private stormEndMs = NEVER;
  private lastScanMs = 0;
  private recheckedUntilMs = 0;
  private failures = 0;
  private promptRepeats = 0;
  private lineSuspectSinceMs = NEVER;

  constructor(private readonly connection: Connection) {
    this.timer = connection.clock.createTimer(() => this.guard(undefined));
  }

  start(): void {
    const { clock, lines } = this.connection;
    lines.watchInterrupt(this.onEdge);
    const now = clock.now();
    this.healthDueMs = now + HEALTH_CHECK_MS;
    this.pollDueMs = now;
    // A line that is asserted already will give no edge.
    this.plan('recheck', now);
    this.timer.setDeadline(now);
  }

  stop(): void {
    this.isStopped = true;
    this.timer.cancel();
  }

  private readonly onEdge = (timeMs: number): void => this.guard(timeMs);

  /** One turn of the loop, for an edge or else for the timer. */
  private guard(edgeMs: number | undefined): void {
    if (this.isStopped) return;
    const { clock, reader, faults, observer } = this.connection;
    const startedMs = clock.now();
    try {
      if (edgeMs === undefined) this.handleTimer(startedMs);
      else this.handleEdge(edgeMs, startedMs);
    } catch (error) {
      if (!this.ridesOut(error, startedMs)) this.connection.onLost(error);
    }
    if (this.isStopped) return;
    this.timer.setDeadline(reader.isActive ? this.readDueMs : Math.min(this.readDueMs, this.healthDueMs));
    faults.sweep();
    observer.onHeartbeat?.();
  }

  private handleEdge(edgeMs: number, nowMs: number): void {
    const { reader, lines, faults } = this.connection;
    const isFollowingUp = reader.controller.followUpMs !== undefined;
    if (this.storms.count(nowMs, reader.isActive)) {
      lines.maskInterrupt();
      this.stormEndMs = nowMs + STORM_POLLING_MS;
      this.pollDueMs = nowMs;
      faults.report({
        code: 'line-storm',
        message: `${lines.interruptName} interrupts without pause; polling until it calms down`,
        hint: 'Check that the wire is connected and has a pull-up.',
      });
    } else if (isFollowingUp || this.failures > 0) {
      // A read is about to happen anyway, and sampling makes some chips toggle the line.
      return;
    }
    // A recheck may have overtaken this edge and fetched its frame, which fuzz must not smooth twice.
    this.read(edgeMs < this.recheckedUntilMs ? 'recheck' : 'interrupt', edgeMs, nowMs);
  }

  private handleTimer(nowMs: number): void {
    const { reader, lines } = this.connection;
    if (nowMs >= this.stormEndMs) {
      this.stormEndMs = NEVER;
      lines.watchInterrupt(this.onEdge);
    }
    if (nowMs >= this.healthDueMs && !reader.isActive) this.checkHealth(nowMs);
    if (nowMs < this.readDueMs) return;
    const isRecheck = this.readCause === 'recheck';
    this.read(this.readCause, nowMs, nowMs);
    if (isRecheck) this.recheckedUntilMs = this.lastScanMs;
  }

  private checkHealth(nowMs: number): void {
    const { reader, lines } = this.connection;
    if (reader.controller.isHealthy?.() === false) {
      throw new TouchlayError(
        'chip-unexpected',
        'the chip has lost its set-up',
        "If it recurs, check the panel's power supply.",
      );
    }
    this.healthDueMs = nowMs + HEALTH_CHECK_MS;
    const needsRead = !reader.controller.isHealthy || lines.isInterrupting();
    if (needsRead && this.readDueMs === NEVER) this.plan('recheck', nowMs);
  }

  private read(cause: ReadCause, timeMs: number, startedMs: number): void {
    const { reader, clock } = this.connection;
    const result = reader.read(cause, timeMs);
    const nowMs = clock.now();
    this.failures = 0;
    if (result === 'scan') this.lastScanMs = nowMs;
    else if (nowMs - this.lastScanMs >= UNSEEN_FINGER_MS) reader.liftAll(nowMs);
    if (reader.isActive) this.healthDueMs = Math.max(this.healthDueMs, nowMs + HEALTH_CHECK_AFTER_TOUCH_MS);
    this.planNextRead(startedMs, nowMs);
  }

  private planNextRead(startedMs: number, nowMs: number): void {
    const { reader, panel } = this.connection;
    const { followUpMs } = reader.controller;
    if (followUpMs !== undefined) {
      this.plan('poll', Math.max(startedMs + followUpMs, nowMs + 1));
    } else if (!panel.interrupt || this.stormEndMs !== NEVER) {
      // Counting from the last deadline keeps the rate; a late read is not made up for.
      if (this.pollDueMs <= startedMs) this.pollDueMs += panel.pollIntervalMs;
      this.pollDueMs = Math.max(this.pollDueMs, nowMs + 1);
      this.plan('poll', this.pollDueMs);
    } else if (this.isLineHeld(nowMs)) {
      const isPrompt = this.promptRepeats++ < MAX_PROMPT_REPEATS;
      this.plan('recheck', isPrompt ? nowMs : Math.max(startedMs + panel.pollIntervalMs, nowMs + 1));
    } else {
      this.plan('recheck', reader.isActive ? nowMs + RECHECK_MS : NEVER);
    }
  }

  /** The character device knows only edges, and a chip that holds its line gives no new one. */
  private isLineHeld(nowMs: number): boolean {
    const { lines, reader, faults } = this.connection;
    const isHeld = lines.isLevelTelling && lines.isInterrupting() === true;
    if (!isHeld) this.promptRepeats = 0;
    this.lineSuspectSinceMs = isHeld && !reader.isActive ? Math.min(this.lineSuspectSinceMs, nowMs) : NEVER;
    if (nowMs - this.lineSuspectSinceMs >= STUCK_LINE_MS) {
      this.stuckLine ??= {
        code: 'line-stuck',
        message: `${lines.interruptName} stays asserted with nothing to report; polling until it lets go`,
        hint: 'Check the wire, its pull-up, and the polarity in the overlay.',
      };
      faults.report(this.stuckLine);
    }
    return isHeld;
  }

  private ridesOut(error: unknown, startedMs: number): boolean {
    const { clock, bus, statistics, faults } = this.connection;
    if (!(error instanceof TransferError)) return false;
    const nowMs = clock.now();
    if (++this.failures >= MAX_FAILURES || nowMs - startedMs >= HANG_MS || !bus.isPresent()) return false;
    statistics.errors++;
    faults.report(error);
    this.plan('recheck', nowMs + RETRY_MS);
    this.healthDueMs = Math.max(this.healthDueMs, nowMs + RETRY_MS);
    return true;
  }

  private plan(cause: ReadCause, dueMs: number): void {
    this.readCause = cause;
    this.readDueMs = dueMs;
  }
}
