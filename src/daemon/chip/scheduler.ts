import type { ReadCause, ReadResult } from '../../controllers/controller.js';
import { isSilence } from '../../controllers/link.js';
import { TransferError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import type { I2cBus, Timer } from '../../world/index.js';
import type { DaemonContext } from '../context.js';
import type { FrameReader } from './frame-reader.js';
import { HealthCheck } from './health-check.js';
import { LineWatch } from './line-watch.js';
import type { PanelLines } from './panel-lines.js';
import type { TouchGate } from './touch-gate.js';

const NEVER = Number.POSITIVE_INFINITY;

/** With a finger down, this much silence may be a lost edge. */
const RECHECK_MS = 100;
const NEXT_SAMPLE_MS = 5;
/** Reads at once while the line stays asserted, before falling back to the polling rate. */
const MAX_PROMPT_REPEATS = 3;

const RETRY_MS = 10;
const MAX_FAILURES = 3;
/** A chip may interrupt before it is awake enough to answer. */
const MAX_WAKING_FAILURES = 10;
/** A transfer that took this long to fail has timed out, and another would too. */
const HANG_MS = 250;
/** No chip dozes off this soon after its set-up. */
const AWAKE_MS = 100;

/** A connected chip, ready to be read. */
export interface Connection extends DaemonContext {
  readonly panel: Panel;
  readonly bus: I2cBus;
  readonly lines: PanelLines;
  readonly reader: FrameReader;
  readonly gate: TouchGate;
  /** The line stormed before the chip was set up. */
  readonly isLineStormy: boolean;
  /** Gives the connection up. The daemon then stops the scheduler. */
  onLost(error: unknown): void;
}

export interface ReadScheduler {
  start(): void;
  stop(): void;
}

/** Decides when to read: on edges, against polling deadlines, and whenever the line cannot be trusted. */
export class Scheduler implements ReadScheduler {
  private readonly onEdge = (timeMs: number): void => this.guard(timeMs);
  private readonly timer: Timer;
  private readonly line: LineWatch;
  private readonly health: HealthCheck;
  private readonly startedMs: number;
  private isStopped = false;

  private readDueMs = NEVER;
  private readCause: ReadCause = 'recheck';
  private pollDueMs = 0;
  private recheckedUntilMs = 0;
  private failures = 0;
  private promptRepeats = 0;
  private isFollowingUp = false;
  private isAsleep = false;

  constructor(private readonly connection: Connection) {
    const { clock, lines, faults, reader } = connection;
    this.timer = clock.createTimer(() => this.guard(undefined));
    this.line = new LineWatch(lines, faults, this.onEdge);
    this.startedMs = clock.now();
    this.health = new HealthCheck(reader.controller, this.startedMs);
  }

  start(): void {
    this.connection.lines.watchInterrupt(this.onEdge);
    if (this.connection.isLineStormy) this.line.distrust(this.startedMs);
    this.pollDueMs = this.startedMs;
    // A line that is asserted already will give no edge.
    this.plan('recheck', this.startedMs);
    this.timer.setDeadline(this.startedMs);
  }

  stop(): void {
    this.isStopped = true;
    this.timer.cancel();
  }

  private get isPolled(): boolean {
    return this.line.isNoisy || this.connection.lines.interruptName === undefined;
  }

  /** One turn of the loop, for an edge or else for the timer. */
  private guard(edgeMs: number | undefined): void {
    if (this.isStopped) return;
    const { clock, reader, faults, observer } = this.connection;
    try {
      this.turn(edgeMs, clock.now());
    } catch (error) {
      this.connection.onLost(error);
    }
    if (this.isStopped) return;
    const isBusy = reader.isActive || this.failures > 0;
    this.timer.setDeadline(isBusy ? this.readDueMs : Math.min(this.readDueMs, this.health.dueMs));
    faults.sweep();
    observer.onHeartbeat?.();
  }

  private turn(edgeMs: number | undefined, startedMs: number): void {
    try {
      if (edgeMs === undefined) this.handleTimer(startedMs);
      else this.handleEdge(edgeMs, startedMs);
    } catch (error) {
      if (!this.ridesOut(error, startedMs)) throw error;
    }
  }

  private handleEdge(edgeMs: number, nowMs: number): void {
    const { reader, gate } = this.connection;
    const wasNoisy = this.line.isNoisy;
    this.line.countEdge(nowMs, reader.isActive);
    if (wasNoisy) return;
    if (this.line.isNoisy) {
      gate.isCalled = false;
      this.pollDueMs = nowMs;
      this.plan('poll', nowMs);
      return;
    }
    gate.noteEdge(edgeMs);
    // A read is about to happen anyway, and sampling makes some chips toggle the line.
    if (this.isFollowingUp || this.failures > 0) return;
    // A recheck may have overtaken this edge and fetched its frame, which fuzz must not smooth twice.
    const cause = edgeMs < this.recheckedUntilMs ? 'recheck' : 'interrupt';
    // An edge from the set-up is older than the input device.
    this.read(cause, Math.max(edgeMs, this.startedMs), nowMs);
  }

  private handleTimer(nowMs: number): void {
    const { reader, lines } = this.connection;
    if (nowMs >= this.health.dueMs && !reader.isActive && this.failures === 0) {
      this.health.run(nowMs);
      const needsRead = !reader.controller.isHealthy || lines.isInterrupting();
      if (needsRead && this.readDueMs === NEVER) this.plan('recheck', nowMs);
    }
    if (nowMs >= this.readDueMs) this.read(this.readCause, nowMs, nowMs);
  }

  private read(cause: ReadCause, timeMs: number, startedMs: number): void {
    const { reader, gate, clock } = this.connection;
    let result: ReadResult;
    do {
      gate.prepare(this.isPolled || this.isFollowingUp);
      result = reader.read(cause, timeMs, gate);
    } while (gate.wantsSecondLook);

    const nowMs = clock.now();
    if (gate.verdict === 'refuse' && reader.isActive) reader.liftAll(nowMs);
    if (cause === 'recheck' && result === 'scan') this.recheckedUntilMs = nowMs;
    if (this.isAsleep) this.health.hasten(nowMs);
    if (reader.isActive) this.health.postpone(nowMs);
    this.isAsleep = false;
    this.failures = 0;

    const { followUpMs } = reader.controller;
    const waitMs = gate.verdict === 'wait' ? (followUpMs ?? NEXT_SAMPLE_MS) : followUpMs;
    this.planNextRead(startedMs, nowMs, gate.verdict === 'refuse' ? undefined : waitMs);
  }

  private planNextRead(startedMs: number, nowMs: number, followUpMs?: number): void {
    const { reader, panel } = this.connection;
    this.line.review(nowMs, reader.isActive);
    this.isFollowingUp = followUpMs !== undefined;
    if (followUpMs !== undefined) {
      this.plan('poll', Math.max(startedMs + followUpMs, nowMs + 1));
    } else if (this.isPolled) {
      // Counting from the last deadline keeps the rate; a late read is not made up for.
      if (this.pollDueMs <= startedMs) this.pollDueMs += panel.pollIntervalMs;
      this.pollDueMs = Math.max(this.pollDueMs, nowMs + 1);
      this.plan('poll', this.pollDueMs);
    } else if (this.line.isHeld(nowMs, reader.isActive)) {
      const isPrompt = this.promptRepeats++ < MAX_PROMPT_REPEATS;
      this.plan('recheck', isPrompt ? nowMs : Math.max(startedMs + panel.pollIntervalMs, nowMs + 1));
    } else {
      this.promptRepeats = 0;
      this.plan('recheck', reader.isActive ? nowMs + RECHECK_MS : NEVER);
    }
  }

  private ridesOut(error: unknown, startedMs: number): boolean {
    const { clock, bus, reader, gate, statistics, faults } = this.connection;
    const nowMs = clock.now();
    if (!(error instanceof TransferError) || nowMs - startedMs >= HANG_MS || !bus.isPresent()) return false;

    const hasRested = !reader.isActive && (gate.hasSeenTouch || nowMs - this.startedMs >= AWAKE_MS);
    const maySleep = hasRested && isSilence(error);
    if (maySleep && !gate.isCalled) {
      this.letSleep(startedMs, nowMs);
      return true;
    }
    if (++this.failures >= (maySleep ? MAX_WAKING_FAILURES : MAX_FAILURES)) return false;
    if (!maySleep) {
      statistics.errors++;
      faults.report(error);
    }
    this.plan('recheck', nowMs + RETRY_MS);
    return true;
  }

  /** Setting it up again would wake it only until its next doze, and be blind to taps meanwhile. */
  private letSleep(startedMs: number, nowMs: number): void {
    const { gate, faults } = this.connection;
    faults.note('the chip does not answer while idle, and is taken to be asleep');
    gate.noteSilence();
    this.isAsleep = true;
    this.failures = 0;
    this.planNextRead(startedMs, nowMs);
  }

  private plan(cause: ReadCause, dueMs: number): void {
    this.readCause = cause;
    this.readDueMs = dueMs;
  }
}
