import { isDeepStrictEqual } from 'node:util';
import { TouchlayError, unlessRefused } from '../errors.js';
import { findUnfitOptions } from '../panel/option-warnings.js';
import type { Panel } from '../panel/panel.js';
import { describeDevice } from '../touch/device.js';
import { Geometry } from '../touch/geometry.js';
import { Pipeline } from '../touch/pipeline.js';
import type { ChipProfile, TouchSettings } from '../touch/settings.js';
import { replaceParts } from '../world/hardware.js';
import type { Clock, DeviceDescription, Hardware, InputSink, Logger, Steps, Timer } from '../world/index.js';
import { ChipSource } from './chip/chip-source.js';
import { createEvdevSource } from './evdev/evdev-source.js';
import { FaultLog } from './fault-log.js';
import { Kiosk } from './kiosk/kiosk.js';
import type { DaemonObserver } from './observer.js';
import { Backoff, isChipFault, isWorthWaiting } from './recovery.js';
import { keepsSource, ReloadTrial } from './reload.js';
import { ScanFeed } from './scan-feed.js';
import type { Session, Source, SourceFactory, SourceHost } from './source.js';
import { type Availability, type DaemonState, type DaemonStatus, Statistics } from './status.js';
import { TouchDevice } from './touch-device.js';

export interface DaemonOptions {
  readonly panel: Panel;
  readonly hardware: Hardware;
  readonly clock: Clock;
  readonly log?: Logger;
  readonly observer?: DaemonObserver;
  /** @internal Lets a replay put its own source in the place of the panel's. */
  readonly createSource?: SourceFactory;
}

const LONG_SILENCE_MS = 60_000;
const LENT_HEARTBEAT_MS = 2000;

const ignore = (): void => {};
export const silentLogger: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };

const createSource: SourceFactory = (panel, host) =>
  panel.evdev ? createEvdevSource(panel, host) : new ChipSource(panel, host);

/** Compares all but the name, which on some chips comes from a register that changes while they boot. */
function isSameChip(one: ChipProfile, other: ChipProfile): boolean {
  return isDeepStrictEqual({ ...one, name: other.name }, other);
}

/** What the daemon holds in each state. Every change of state goes through `enter`. */
type Phase =
  | { readonly state: 'stopped' | 'waiting' | 'recovering' }
  | { readonly state: 'probing'; readonly session: Session; readonly steps: Steps<ChipProfile> }
  | { readonly state: 'running'; readonly session: Session; readonly profile: ChipProfile };

/**
 * Serves one panel until it is stopped. A session is one opening of its source: an I2C chip or an evdev device.
 *
 *     stopped ─start─▶ probing ─── set up ──▶ running
 *                       ▲   │                    │
 *                 timer │   └──── any fault ─────┤ lift the fingers, close the session
 *                       │                        ▼
 *                      waiting (for something absent) or recovering (it is there, but failed)
 */
export class Daemon {
  /** @internal The control socket sends its display and lock commands here. */
  readonly kiosk: Kiosk;
  private readonly log: Logger;
  private readonly context: SourceHost;
  private readonly timer: Timer;
  private readonly backoff = new Backoff();
  private readonly feed: ScanFeed;

  private phase: Phase = { state: 'stopped' };
  private panel: Panel;
  private source: Source | undefined;
  private device: TouchDevice | undefined;
  /** The profile and settings from which the input device and the pipeline were built. */
  private served: { readonly profile: ChipProfile; readonly settings: TouchSettings } | undefined;
  private trial: ReloadTrial | undefined;
  private fault: string | undefined;
  private isLent = false;
  /** False from `start` or `reload` until the first attempt to run has succeeded or failed. */
  private isSettled = false;
  private shouldLogRunning = true;
  private availability: Availability = 'unavailable';
  private silentSinceMs = 0;

  constructor(private readonly options: DaemonOptions) {
    const { clock, hardware, panel, log = silentLogger, observer = {} } = options;
    this.log = log;
    this.context = {
      hardware: replaceParts(hardware, { createInput: (description) => this.createInput(description) }),
      clock,
      observer,
      faults: new FaultLog(log, clock, (fault) => observer.onEvent?.({ kind: 'fault', fault })),
      statistics: new Statistics(),
      onLost: (error) => this.fail(error),
      setAvailability: (availability) => this.setAvailability(availability),
      retryNow: () => {
        this.backoff.forgive();
        if (this.state === 'waiting' || this.state === 'recovering') this.timer.setDeadline(clock.now());
      },
    };
    this.timer = clock.createTimer(() => this.advance());
    this.feed = new ScanFeed(this.context);
    this.kiosk = new Kiosk(this.context);
    this.panel = panel;
  }

  get state(): DaemonState {
    return this.phase.state;
  }

  get status(): DaemonStatus {
    const { state, fault, availability } = this;
    const { clock, statistics } = this.context;
    const durationMs = clock.now() - this.silentSinceMs;
    // Silence is time in which the source does not answer. Unless running, the fault explains a short one.
    const isSilent =
      state === 'running' ? availability !== 'active' : state !== 'stopped' && durationMs >= LONG_SILENCE_MS;
    return { state, fault, statistics, ...(isSilent && { silence: { availability, durationMs } }) };
  }

  /** The chip's name, axes and slots. Undefined until it has first answered. */
  get profile(): ChipProfile | undefined {
    return this.served?.profile;
  }

  /** @internal The uinput touchscreen, once it has been created. */
  get description(): DeviceDescription | undefined {
    return this.device?.description;
  }

  start(): void {
    if (this.state !== 'stopped') return;
    this.silentSinceMs = this.context.clock.now();
    this.isSettled = false;
    this.switchTo(this.panel);
  }

  /** Switches to a new configuration, and back to the old one if the new one fails where the old one works. */
  reload(panel: Panel): void {
    if (this.state === 'stopped') return;
    const { trial } = this;
    // `serve` accepts a changed chip profile only along with a new settings object, so copy the settings.
    const wanted = { ...panel, touch: { ...panel.touch } };
    this.trial = new ReloadTrial(
      trial?.old ?? this.panel,
      wanted,
      trial?.isOldSound ?? this.state === 'running',
    );
    this.isSettled = false;
    if (!keepsSource(this.panel, wanted)) this.feed.flush(this.context.clock.now());
    this.switchTo(wanted);
  }

  /** @internal Frees the hardware for another command. The uinput devices stay, or desktops forget their display. */
  lend(borrower: string): void {
    if (this.isLent) throw new TouchlayError('in-use', this.fault!, 'Let that command finish first.');
    this.isLent = true;
    this.fault = `"${borrower}" has borrowed the panel`;
    this.enter({ state: 'waiting' });
    this.source?.release?.();
    unlessRefused(() => this.kiosk.wake());
    this.advance();
  }

  /** @internal */
  takeBack(): void {
    if (!this.isLent) return;
    this.isLent = false;
    this.fault = undefined;
    this.shouldLogRunning = true;
    this.backoff.forgive();
    this.advance();
  }

  /**
   * Lifts all fingers and releases everything. Unread events are lost when an input device is destroyed,
   * so if fingers were down, the device is kept for `lingerMs`.
   */
  stop(lingerMs = 0): void {
    if (this.state === 'stopped') return;
    const { clock, faults } = this.context;
    const { device } = this;
    const lingers = this.feed.liftAll(clock.now()) && lingerMs > 0;
    this.enter({ state: 'stopped' });
    this.source?.release?.();
    this.kiosk.close();
    this.device = this.served = this.trial = undefined;
    this.isLent = false;
    if (lingers) clock.createTimer(() => device?.close()).setDeadline(clock.now() + lingerMs);
    else device?.close();
    faults.flush();
  }

  private switchTo(panel: Panel): void {
    if (this.state !== 'running' || !keepsSource(this.panel, panel)) {
      this.enter({ state: 'waiting' });
      this.source?.release?.();
      this.source = (this.options.createSource ?? createSource)(panel, this.context);
    }
    this.panel = panel;
    this.kiosk.configure(panel.touch);
    this.shouldLogRunning = true;
    this.advance();
  }

  private enter(next: Phase): void {
    const previous = this.phase;
    this.phase = next;
    this.timer.cancel();
    if (next.state !== 'running') {
      this.feed.liftAll(this.context.clock.now());
      this.setAvailability('unavailable');
      if ('session' in previous) previous.session.close();
    }
    if (next.state !== previous.state) this.context.observer.onStateChange?.(next.state);
    this.context.observer.onEvent?.({ kind: 'changed' });
  }

  private setAvailability(availability: Availability): void {
    if (availability === this.availability) return;
    if (this.availability === 'active') this.silentSinceMs = this.context.clock.now();
    const wasAvailable = this.availability !== 'unavailable';
    const isAvailable = availability !== 'unavailable';
    this.availability = availability;
    this.kiosk.setSourceAvailable(isAvailable);
    if (isAvailable !== wasAvailable) this.context.observer.onAvailability?.(isAvailable);
    this.context.observer.onEvent?.({ kind: 'changed' });
  }

  /** Takes the next step towards `running`. */
  private advance(): void {
    try {
      if (this.isLent) this.awaitReturn();
      else if (!('session' in this.phase)) this.connect();
      const { phase } = this;
      if (phase.state === 'probing') this.probe(phase.session, phase.steps);
      else if (phase.state === 'running') this.run(phase.session, phase.profile);
    } catch (error) {
      this.fail(error);
    }
    this.context.faults.sweep();
    this.context.observer.onHeartbeat?.();
  }

  /** While a command has borrowed the panel, the timer runs only to feed systemd's watchdog. */
  private awaitReturn(): void {
    this.timer.setDeadline(this.context.clock.now() + LENT_HEARTBEAT_MS);
    this.settle();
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

  /** Enters `running`, with a session that has just been probed, or with the same one after a reload. */
  private run(session: Session, profile: ChipProfile): void {
    this.serve(profile, this.panel.touch);
    if (this.state !== 'running') {
      this.setAvailability('active');
      session.start(this.feed);
    }
    this.fault = undefined;
    this.enter({ state: 'running', session, profile });
    const device = this.device!.description;
    const { text, fields, chip } = session.describe();
    this.context.observer.onEvent?.({ kind: 'running', device, chip });
    this.settle();
    if (!this.shouldLogRunning) return;
    this.shouldLogRunning = false;
    this.log.info({ device: device.name, ...fields }, `"${device.name}" is running: ${text}`);
  }

  /** Builds the pipeline and the uinput device. Only a reload may replace it, as desktops then forget its display. */
  private serve(profile: ChipProfile, settings: TouchSettings): void {
    const { served, context } = this;
    if (served?.settings === settings) {
      if (isSameChip(profile, served.profile)) return;
      context.faults.report({
        code: 'chip-changed',
        message: 'the chip describes itself differently now; the input device stays as it was',
        hint: 'If the panel was replaced, reload the service.',
      });
      return;
    }
    // Keep the pipeline if a reload changes nothing, so that touches go on undisturbed.
    if (!isDeepStrictEqual(served, { profile, settings })) {
      const geometry = new Geometry(profile, settings);
      geometry.requireRanges();
      for (const { message, hint } of findUnfitOptions(this.panel, profile)) {
        context.faults.warn({ code: 'unfit-option', message, hint });
      }
      this.served = undefined;
      this.feed.connect(new Pipeline(profile, settings, geometry, context.statistics.cleaned), () => {
        const device = this.deviceFor(describeDevice(profile, geometry, settings.deviceName), geometry.keys);
        return this.kiosk.connect(device, settings, geometry);
      });
    }
    this.served = { profile, settings };
  }

  private deviceFor(description: DeviceDescription, keys: readonly number[]): TouchDevice {
    const previous = this.device;
    if (previous?.fits(description, keys)) return previous;
    const { hardware, observer } = this.context;
    this.device = new TouchDevice(description, keys, hardware.createInput(description), observer);
    previous?.close();
    return this.device;
  }

  /**
   * Makes a failed uinput write fatal, since only destroying the device can then lift its fingers. The daemon
   * stops in the next turn of the event loop, since the write may itself be part of a change of state.
   */
  private createInput(description: DeviceDescription): InputSink {
    const { clock, hardware } = this.options;
    const sink = hardware.createInput(description);
    return {
      write: (events, count, timeMs) => {
        try {
          sink.write(events, count, timeMs);
        } catch (error) {
          clock.createTimer(() => this.state !== 'stopped' && this.giveUp(error)).setDeadline(clock.now());
        }
      },
      close: () => sink.close(),
    };
  }

  private fail(cause: unknown): void {
    const { clock, faults, statistics, observer } = this.context;
    const { phase, trial } = this;
    const error = ('session' in phase && phase.session.explain?.(cause)) || cause;
    const hasStarted = this.isSettled || this.panel === trial?.old;
    const isFatal = !(error instanceof TouchlayError) || !isWorthWaiting(error, hasStarted);

    const other = error instanceof TouchlayError && trial?.next(error, isFatal);
    if (other) {
      observer.onHeartbeat?.();
      this.switchTo(other);
      return;
    }
    if (isFatal) {
      this.giveUp(error);
      return;
    }

    statistics.errors++;
    this.fault = error.message;
    this.enter({ state: isChipFault(error) ? 'recovering' : 'waiting' });
    this.timer.setDeadline(this.backoff.nextAttemptMs(clock.now()));
    observer.onEvent?.({ kind: 'failed', fault: error });
    this.settle();

    if (faults.report(error)) this.shouldLogRunning = true;
    this.source?.onFault?.(error);
  }

  private giveUp(cause: unknown): void {
    const error = cause instanceof Error ? cause : new Error(String(cause));
    this.stop();
    if (!this.context.observer.onFatal) throw error;
    this.context.observer.onFatal(error);
  }

  /** Ends an attempt to run, good or bad: logs a refused reload, and tells whoever awaits the start or reload. */
  private settle(): void {
    const rejection = this.trial?.rejection;
    if (rejection) {
      const { code, hint, message } = rejection;
      this.log.error({ code, hint }, `keeping the old configuration: ${message}`);
      this.context.observer.onEvent?.({ kind: 'reload-refused', fault: rejection });
    }
    if (rejection || this.state === 'running') this.trial = undefined;
    if (this.isSettled) return;
    this.isSettled = true;
    this.context.observer.onSettled?.();
  }
}
