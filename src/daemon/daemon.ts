import { isDeepStrictEqual } from 'node:util';
import { TouchlayError } from '../errors.js';
import type { Panel } from '../panel/panel.js';
import type { ChipProfile } from '../touch/settings.js';
import type { Clock, Hardware, Logger, Steps, Timer } from '../world/index.js';
import { FaultLog } from './fault-log.js';
import { createKiosk, type Kiosk } from './kiosk/kiosk.js';
import type { DaemonObserver } from './observer.js';
import { Backoff, isChipFault, isWorthWaiting } from './recovery.js';
import { ScanFeed } from './scan-feed.js';
import type { Session, Source, SourceFactory, SourceHost } from './source.js';
import { createSource } from './sources.js';
import { type DaemonState, type DaemonStatus, type Hearing, Statistics } from './status.js';
import { TouchDevice, usesKiosk } from './touch-device.js';

export interface DaemonOptions {
  readonly panel: Panel;
  readonly hardware: Hardware;
  readonly clock: Clock;
  readonly log?: Logger;
  readonly observer?: DaemonObserver;
  /** @internal Lets a replay put its own source in the place of the panel's. */
  readonly createSource?: SourceFactory;
}

const ignore = (): void => {};
const silent: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };

/** The name is left out, since one chip's comes from a register that changes as it boots. */
function isSameChip(one: ChipProfile, other: ChipProfile): boolean {
  return isDeepStrictEqual({ ...one, name: other.name }, other);
}

/** What the daemon holds in each state. Every change of state goes through `enter`. */
type Phase =
  | { readonly state: 'stopped' | 'waiting' | 'recovering' }
  | { readonly state: 'probing'; readonly session: Session; readonly steps: Steps<ChipProfile> }
  | { readonly state: 'running'; readonly session: Session; readonly feed: ScanFeed };

/**
 * Serves one panel until it is stopped.
 *
 *     stopped ─start─▶ probing ─── set up ──▶ running
 *                       ▲   │                    │
 *                 timer │   └──── any fault ─────┤ lift the fingers, close the session
 *                       │                        ▼
 *                      waiting (for something absent) or recovering (it is there, but failed)
 */
export class Daemon {
  private readonly log: Logger;
  private readonly context: SourceHost;
  private readonly timer: Timer;
  private readonly backoff = new Backoff();

  private phase: Phase = { state: 'stopped' };
  private panel: Panel;
  private source: Source | undefined;
  private device: TouchDevice | undefined;
  private kiosk: Kiosk | undefined;
  private fault: string | undefined;
  /** False from `start` or `reload` until their first attempt is over. */
  private isSettled = false;
  /** The configuration to go back to if a reloaded one fails. */
  private fallback: { readonly panel: Panel; readonly wasRunning: boolean } | undefined;
  private owesGoodNews = true;
  private hearing: Hearing = 'deaf';
  private silentSinceMs = 0;

  constructor(private readonly options: DaemonOptions) {
    const { clock, hardware, panel, log = silent, observer = {} } = options;
    this.log = log;
    this.context = {
      hardware,
      clock,
      observer,
      faults: new FaultLog(log, clock),
      statistics: new Statistics(),
      onLost: (error) => this.fail(error),
      setHearing: (hearing) => this.setHearing(hearing),
      retryNow: () => {
        this.backoff.forgive();
        if (this.state === 'waiting' || this.state === 'recovering') this.timer.setDeadline(clock.now());
      },
    };
    this.timer = clock.createTimer(() => this.advance());
    this.panel = panel;
  }

  get state(): DaemonState {
    return this.phase.state;
  }

  get status(): DaemonStatus {
    const { state, fault, hearing } = this;
    const { clock, statistics } = this.context;
    if (state !== 'running' || hearing === 'hearing') return { state, fault, statistics };
    return { state, fault, statistics, silence: { hearing, durationMs: clock.now() - this.silentSinceMs } };
  }

  /** What the chip told of itself. Undefined until it has first answered. */
  get profile(): ChipProfile | undefined {
    return this.device?.profile;
  }

  start(): void {
    if (this.state !== 'stopped') return;
    this.isSettled = false;
    this.switchTo(this.panel);
  }

  /** Goes on with another configuration. If that one fails where this one worked, this one comes back. */
  reload(panel: Panel): void {
    if (this.state === 'stopped') return;
    this.fallback ??= { panel: this.panel, wasRunning: this.state === 'running' };
    this.isSettled = false;
    // A copy counts as new settings, so that the chip's profile is taken afresh too.
    this.switchTo({ ...panel, touch: { ...panel.touch } });
  }

  /**
   * Lifts all fingers and lets go of everything. Readers lose what they have not read when a device
   * goes, so one with fingers to lift can be kept for `lingerMs`.
   */
  stop(lingerMs = 0): void {
    if (this.state === 'stopped') return;
    const { clock, faults } = this.context;
    const { device } = this;
    const lingers = lingerMs > 0 && device?.isActive;
    this.enter({ state: 'stopped' });
    this.source?.release?.();
    this.kiosk?.close();
    this.kiosk = undefined;
    this.device = undefined;
    if (lingers) clock.createTimer(() => device.close()).setDeadline(clock.now() + lingerMs);
    else device?.close();
    faults.flush();
  }

  private switchTo(panel: Panel): void {
    this.enter({ state: 'waiting' });
    this.source?.release?.();
    this.panel = panel;
    if (usesKiosk(panel.touch)) this.kiosk ??= createKiosk(this.context);
    this.kiosk?.configure(panel.touch);
    this.source = (this.options.createSource ?? createSource)(panel, this.context);
    this.owesGoodNews = true;
    this.advance();
  }

  private enter(next: Phase): void {
    const previous = this.phase;
    this.phase = next;
    this.timer.cancel();
    if (previous.state === 'running') previous.feed.liftAll(this.context.clock.now());
    if (next.state !== 'running') this.setHearing('deaf');
    if ('session' in previous && next.state !== 'running') previous.session.close();
    if (next.state !== previous.state) this.context.observer.onStateChange?.(next.state);
  }

  private setHearing(hearing: Hearing): void {
    if (hearing === this.hearing) return;
    if (this.hearing === 'hearing') this.silentSinceMs = this.context.clock.now();
    this.hearing = hearing;
    this.kiosk?.setListening(hearing !== 'deaf');
  }

  /** Takes the next step towards `running`. */
  private advance(): void {
    try {
      if (this.phase.state !== 'probing') this.connect();
      if (this.phase.state === 'probing') this.probe(this.phase.session, this.phase.steps);
    } catch (error) {
      this.fail(error);
    }
    this.context.faults.sweep();
    this.context.observer.onHeartbeat?.();
  }

  private connect(): void {
    this.backoff.attempt(this.context.clock.now());
    const session = this.source!.open();
    this.enter({ state: 'probing', session, steps: session.probe() });
  }

  private probe(session: Session, steps: Steps<ChipProfile>): void {
    const step = steps.next();
    if (step.done) this.run(session, step.value);
    else this.timer.setDeadline(this.context.clock.now() + step.value);
  }

  private run(session: Session, profile: ChipProfile): void {
    const device = this.deviceFor(profile);
    this.kiosk?.connect(device);
    const feed = new ScanFeed(device, this.context);
    this.setHearing('hearing');
    session.start(feed);

    this.fault = undefined;
    this.fallback = undefined;
    this.enter({ state: 'running', session, feed });
    this.settle();
    if (!this.owesGoodNews) return;
    this.owesGoodNews = false;
    const { name } = device.description;
    const { text, fields } = session.describe();
    this.log.info({ device: name, ...fields }, `"${name}" is running: ${text}`);
  }

  /** Desktops lose their mapping with the device, so only new settings may replace it. */
  private deviceFor(profile: ChipProfile): TouchDevice {
    if (this.device?.settings !== this.panel.touch) {
      this.device = new TouchDevice(this.context.hardware, profile, this.panel.touch, this.device);
    } else if (!isSameChip(profile, this.device.profile)) {
      this.context.faults.report({
        code: 'chip-changed',
        message: 'the chip describes itself differently now; the input device stays as it was',
        hint: 'If the panel was replaced, reload the service.',
      });
    }
    return this.device;
  }

  private fail(cause: unknown): void {
    const { clock, faults, statistics } = this.context;
    const { phase, fallback } = this;
    const error = ('session' in phase && phase.session.explain?.(cause)) || cause;
    const isFatal = !(error instanceof TouchlayError) || !isWorthWaiting(error, this.isSettled);

    if (fallback && error instanceof TouchlayError && (isFatal || fallback.wasRunning)) {
      this.log.error(
        { code: error.code, hint: error.hint },
        `keeping the old configuration: ${error.message}`,
      );
      this.fallback = undefined;
      this.settle();
      this.switchTo(fallback.panel);
      return;
    }
    if (isFatal) {
      this.giveUp(error);
      return;
    }

    statistics.errors++;
    this.fault = error.message;
    this.fallback = undefined;
    this.enter({ state: isChipFault(error) ? 'recovering' : 'waiting' });
    this.timer.setDeadline(this.backoff.nextAttemptMs(clock.now()));
    this.settle();

    if (faults.report(error)) this.owesGoodNews = true;
    this.source?.onFault?.(error);
  }

  private giveUp(cause: unknown): void {
    const error = cause instanceof Error ? cause : new Error(String(cause));
    this.stop();
    if (!this.context.observer.onFatal) throw error;
    this.context.observer.onFatal(error);
  }

  private settle(): void {
    if (this.isSettled) return;
    this.isSettled = true;
    this.context.observer.onSettled?.();
  }
}
