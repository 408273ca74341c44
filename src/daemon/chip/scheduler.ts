import type { ReadCause } from '../../controllers/controller.js';
import { isSilence } from '../../controllers/link.js';
import { TouchlayError, TransferError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import { NEVER } from '../../touch/scan.js';
import type { I2cBus, Timer } from '../../world/index.js';
import type { SourceHost } from '../source.js';
import type { FrameReader } from './frame-reader.js';
import type { EdgeListener } from './interrupt-monitor.js';
import type { SilenceWatch } from './silence.js';

/** A recheck is a read with no interrupt. With a finger down, one follows after this long, lest the lift be missed. */
const RECHECK_MS = 100;
const NEXT_SAMPLE_MS = 5;
/** How many reads follow at once while the line stays asserted, before falling back to the polling rate. */
const MAX_PROMPT_REPEATS = 3;

const HEALTH_PERIOD_MS = 2500;
/** The health check waits this long after a touch, which keeps it out of the gap in a double tap. */
const AFTER_TOUCH_MS = 300;
/** A failed health check is repeated after this long, since a waking chip may give one corrupt reply. */
const SECOND_OPINION_MS = 50;

const RETRY_MS = 10;
const MAX_FAILURES = 3;
/** A chip may interrupt before it is awake enough to answer. */
const MAX_WAKING_FAILURES = 10;
/** This soon after its set-up, a chip that does not answer is faulty and not asleep, unless it has been touched. */
const AWAKE_MS = 100;

/** A chip that is set up (reset, identified and configured), and ready to be read. */
export interface Connection {
  readonly host: SourceHost;
  readonly panel: Panel;
  readonly bus: I2cBus;
  readonly reader: FrameReader;
  readonly silence: SilenceWatch;
  /** Stops the scheduler and sets the chip up afresh. Undefined if it has no reset line. */
  readonly reset: (() => void) | undefined;
}

/** Decides when to read the chip: at each edge of its interrupt line, or by polling if that is absent or noisy. */
export class Scheduler implements EdgeListener {
  private readonly timer: Timer;
  private readonly startedMs: number;
  private isStopped = false;

  private readDueMs: number;
  private readCause: ReadCause = 'recheck';
  private isFollowingUp = false;
  private pollDueMs: number;
  private recheckedUntilMs = 0;
  private promptRepeats = 0;
  private failures = 0;
  private awakeUntilMs: number;
  private healthDueMs: number;
  private seemedUnhealthy = false;

  constructor(private readonly connection: Connection) {
    const { clock } = connection.host;
    this.startedMs = clock.now();
    this.pollDueMs = this.startedMs;
    // Read at once, since an interrupt line that is asserted already will give no edge.
    this.readDueMs = this.startedMs;
    this.awakeUntilMs = this.startedMs + AWAKE_MS;
    this.healthDueMs = this.startedMs + HEALTH_PERIOD_MS;
    this.timer = clock.createTimer(() => this.turn(undefined, clock.now()));
    connection.reader.line.listen(this);
    this.timer.setDeadline(this.startedMs);
  }

  get isTouched(): boolean {
    const { reader } = this.connection;
    return reader.feed.isActive || reader.isHolding;
  }

  onEdge(timeMs: number, nowMs: number): void {
    this.turn(timeMs, nowMs);
  }

  stop(): void {
    this.isStopped = true;
    this.timer.cancel();
    this.connection.reader.line.dropListener();
  }

  /** One turn of the loop, for an edge or else for the timer. */
  private turn(edgeMs: number | undefined, startedMs: number): void {
    if (this.isStopped) return;
    const { host } = this.connection;
    try {
      try {
        if (edgeMs === undefined) this.handleTimer(startedMs);
        else this.handleEdge(edgeMs, startedMs);
      } catch (error) {
        if (!this.tolerates(error, startedMs)) throw error;
      }
    } catch (error) {
      host.onLost(error);
    }
    if (this.isStopped) return;
    const isBusy = this.isTouched || this.failures > 0;
    this.timer.setDeadline(isBusy ? this.readDueMs : Math.min(this.readDueMs, this.healthDueMs));
    host.faults.sweep();
    host.observer.onHeartbeat?.();
  }

  private handleEdge(edgeMs: number, nowMs: number): void {
    const { line, filter } = this.connection.reader;
    if (!line.isTrusted) {
      this.pollDueMs = nowMs;
      this.plan('poll', nowMs);
      return;
    }
    filter.noteEdge(edgeMs);
    // Ignore the edge if a timed read is about to happen anyway: sampling makes some chips toggle the line.
    if (this.isFollowingUp || this.failures > 0) return;
    // If a recheck may have fetched this edge's frame, count this as one too, or evdev's fuzz would smooth it twice.
    const cause = edgeMs < this.recheckedUntilMs ? 'recheck' : 'interrupt';
    // An edge during the set-up predates the input device, so its timestamp is moved up.
    this.read(cause, Math.max(edgeMs, this.startedMs), nowMs);
  }

  private handleTimer(nowMs: number): void {
    if (nowMs >= this.healthDueMs && !this.isTouched) this.checkHealth(nowMs);
    if (nowMs < this.readDueMs) return;
    // A timed read counts as the interrupt's if an edge is pending: from the set-up, or a failed or deferred read.
    const { line, filter } = this.connection.reader;
    const isPutOff = this.readCause === 'recheck' || filter.verdict === 'wait';
    const answersEdge = line.request === 'edge' && isPutOff && !this.isTouched;
    this.read(answersEdge ? 'interrupt' : this.readCause, nowMs, nowMs);
  }

  /** Makes sure that the idle chip is still there, and still has its set-up. A check that fails stays due. */
  private checkHealth(nowMs: number): void {
    const { reader, silence } = this.connection;
    const { controller, link } = reader.chip;
    // Put the check off: a failure would set the chip up again, and drop a tap that a filter still holds back.
    if (reader.feed.isWaiting) {
      this.healthDueMs = nowMs + AFTER_TOUCH_MS;
      return;
    }
    if (this.readDueMs === NEVER) reader.filter.noteIdle(nowMs);
    const isHealthy = controller.isHealthy?.();
    if (isHealthy === false && this.seemedUnhealthy) {
      throw new TouchlayError(
        'chip-unexpected',
        'the chip has lost its set-up',
        "If it recurs, check the panel's power supply.",
      );
    }
    this.seemedUnhealthy = isHealthy === false;
    this.healthDueMs = nowMs + (this.seemedUnhealthy ? SECOND_OPINION_MS : HEALTH_PERIOD_MS);
    if (isHealthy !== undefined) silence.noteAnswer(nowMs, false);
    if (this.readDueMs !== NEVER) return;
    if (isHealthy === undefined || link.wiring.isInterrupting()) this.plan('recheck', nowMs);
    // The chip has an unread frame. Wait a little: if the frame is new, its edge is about to arrive.
    else if (controller.holdsFrame?.()) this.plan('recheck', nowMs + SECOND_OPINION_MS);
  }

  private read(cause: ReadCause, timeMs: number, startedMs: number): void {
    const { reader, silence, host } = this.connection;
    const isPolling = !reader.line.isTrusted || this.isFollowingUp;
    const wasTouched = this.isTouched;
    const { result, followUpMs, uniformByte, isOver } = reader.read(cause, timeMs, isPolling);

    const nowMs = host.clock.now();
    this.failures = 0;
    const hadNews = result === 'scan' && (wasTouched || this.isTouched || isOver);
    if (cause === 'recheck' && hadNews) this.recheckedUntilMs = nowMs;
    // `uniformByte` is set only by a transfer. A resistive driver may have read just its pen GPIO, and not the chip.
    if (uniformByte !== undefined) {
      // The chip has just woken and may soon sleep again, so check its health while it answers.
      if (silence.isSilent) this.healthDueMs = nowMs + AFTER_TOUCH_MS;
      silence.noteAnswer(nowMs, this.isTouched);
    }
    if (this.isTouched) {
      this.healthDueMs = Math.max(this.healthDueMs, nowMs + AFTER_TOUCH_MS);
      this.awakeUntilMs = 0;
    }

    const { verdict } = reader.filter;
    const waitMs = verdict === 'wait' || reader.isHolding ? (followUpMs ?? NEXT_SAMPLE_MS) : followUpMs;
    this.planNextRead(startedMs, nowMs, verdict === 'reject' || verdict === 'lift' ? undefined : waitMs);
  }

  private planNextRead(startedMs: number, nowMs: number, followUpMs?: number): void {
    const { line, chip } = this.connection.reader;
    const { pollIntervalMs } = this.connection.panel;
    line.review(nowMs);
    this.isFollowingUp = followUpMs !== undefined;
    if (followUpMs !== undefined) {
      this.plan('poll', Math.max(startedMs + followUpMs, nowMs + 1));
    } else if (!line.isTrusted) {
      // Count from the last deadline, so that the rate does not drift. Missed polls are skipped.
      if (this.pollDueMs <= startedMs) this.pollDueMs += pollIntervalMs;
      this.pollDueMs = Math.max(this.pollDueMs, nowMs + 1);
      this.plan('poll', this.pollDueMs);
    } else if (line.isHeld(nowMs)) {
      const isPrompt = this.promptRepeats++ < MAX_PROMPT_REPEATS;
      this.plan('recheck', isPrompt ? nowMs : Math.max(startedMs + pollIntervalMs, nowMs + 1));
    } else {
      this.promptRepeats = 0;
      this.plan('recheck', this.isTouched ? nowMs + (chip.controller.recheckMs ?? RECHECK_MS) : NEVER);
    }
  }

  /** Tells whether the session can go on after this error, by a retry or by letting the chip sleep. */
  private tolerates(error: unknown, startedMs: number): boolean {
    const { host, panel, bus, reader } = this.connection;
    const nowMs = host.clock.now();
    if (!(error instanceof TransferError) || error.isHang(nowMs - startedMs) || !bus.isPresent())
      return false;

    const maySleep = !this.isTouched && nowMs >= this.awakeUntilMs && isSilence(error);
    // A chip that its display has put into reset will not wake, and needs a new set-up at once.
    if (maySleep && reader.line.request === 'none' && !panel.isResetByDisplay) {
      this.letSleep(startedMs, nowMs);
      return true;
    }
    if (++this.failures >= (maySleep ? MAX_WAKING_FAILURES : MAX_FAILURES)) return false;
    if (!maySleep) {
      host.statistics.errors++;
      host.faults.report(error);
    }
    this.plan('recheck', nowMs + RETRY_MS);
    return true;
  }

  /** Leaves a silent, idle chip alone. A new set-up would wake it only briefly, and lose taps meanwhile. */
  private letSleep(startedMs: number, nowMs: number): void {
    const { reader, silence, reset } = this.connection;
    reader.line.finishRead(false);
    reader.filter.noteSilence(nowMs);
    this.failures = 0;
    if (nowMs >= this.healthDueMs) this.healthDueMs = startedMs + HEALTH_PERIOD_MS;
    if (silence.noteSilence(nowMs, reset !== undefined)) reset?.();
    else this.planNextRead(startedMs, nowMs);
  }

  private plan(cause: ReadCause, dueMs: number): void {
    this.readCause = cause;
    this.readDueMs = dueMs;
  }
}
