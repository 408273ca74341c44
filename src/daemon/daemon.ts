import { isDeepStrictEqual } from 'node:util';
import { driverFor } from '../chips.js';
import type { Controller, Steps } from '../controllers/controller.js';
import { ChipLink, hexAddress } from '../controllers/link.js';
import { TouchlayError, TransferError } from '../errors.js';
import type { Panel } from '../panel/panel.js';
import type { ChipProfile } from '../touch/settings.js';
import { FaultLog } from './fault-log.js';
import { type DaemonContext, FrameReader } from './frame-reader.js';
import type { Clock, Hardware, I2cBus, Logger, Timer } from './interfaces.js';
import type { DaemonObserver } from './observer.js';
import { PanelLines } from './panel-lines.js';
import {
  adapterGone,
  Backoff,
  explainFailure,
  FlapDetector,
  isChipFault,
  isWorthWaiting,
} from './recovery.js';
import { type Connection, type ReadScheduler, Scheduler } from './scheduler.js';
import { type DaemonState, type DaemonStatus, Statistics } from './status.js';
import { TouchDevice } from './touch-device.js';

export interface DaemonOptions {
  readonly panel: Panel;
  readonly hardware: Hardware;
  readonly clock: Clock;
  readonly log?: Logger;
  readonly observer?: DaemonObserver;
  /** @internal Lets the replay of a capture decide when the chip is read. */
  readonly createScheduler?: (connection: Connection) => ReadScheduler;
}

const ignore = (): void => {};
const silent: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };

/** What the daemon holds in each state. Every change of state goes through `enter`. */
type Phase =
  | { readonly state: 'stopped' | 'waiting' | 'recovering' }
  | { readonly state: 'probing'; readonly link: Link; readonly steps: Steps<ChipProfile> }
  | {
      readonly state: 'running';
      readonly link: Link;
      readonly reader: FrameReader;
      readonly scheduler: ReadScheduler;
    };

interface Link {
  readonly bus: I2cBus;
  readonly chip: ChipLink;
  readonly controller: Controller;
}

/**
 * Serves one panel until it is stopped.
 *
 *     stopped ─start─▶ probing ─chip set up─▶ running
 *                       ▲   │                    │
 *                 timer │   └──── any fault ─────┤ lift the fingers, close the bus
 *                       │                        ▼
 *                      waiting (for the adapter or a line) or recovering (the chip failed)
 */
export class Daemon {
  private readonly hardware: Hardware;
  private readonly log: Logger;
  private readonly context: DaemonContext;
  private readonly timer: Timer;
  private readonly backoff = new Backoff();
  private readonly flaps = new FlapDetector();

  private phase: Phase = { state: 'stopped' };
  private panel: Panel;
  private lines: PanelLines;
  private device: TouchDevice | undefined;
  private fault: string | undefined;
  /** False from `start` or `reload` until their first attempt is over. */
  private isSettled = false;
  /** The configuration to go back to if a reloaded one fails. */
  private fallback: { readonly panel: Panel; readonly wasRunning: boolean } | undefined;
  private owesGoodNews = true;

  constructor(private readonly options: DaemonOptions) {
    const { clock, hardware, panel, log = silent, observer = {} } = options;
    this.hardware = hardware;
    this.log = log;
    this.context = { clock, observer, faults: new FaultLog(log, clock), statistics: new Statistics() };
    this.timer = clock.createTimer(() => this.advance());
    this.panel = panel;
    this.lines = this.createLines();
  }

  get state(): DaemonState {
    return this.phase.state;
  }

  get status(): DaemonStatus {
    return { state: this.state, fault: this.fault, statistics: this.context.statistics };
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
    const lingers = lingerMs > 0 && device?.pipeline.isActive;
    this.enter({ state: 'stopped' });
    this.lines.release();
    this.device = undefined;
    if (lingers) clock.createTimer(() => device.close()).setDeadline(clock.now() + lingerMs);
    else device?.close();
    faults.flush();
  }

  private switchTo(panel: Panel): void {
    this.enter({ state: 'waiting' });
    this.lines.release();
    this.panel = panel;
    this.lines = this.createLines();
    this.owesGoodNews = true;
    this.advance();
  }

  private enter(next: Phase): void {
    const previous = this.phase;
    this.phase = next;
    this.timer.cancel();
    if (previous.state === 'running') {
      previous.scheduler.stop();
      previous.reader.liftAll(this.context.clock.now());
    }
    // An open descriptor keeps the USB hub from finishing an unplug, so no fault may leave one.
    if ('link' in previous && next.state !== 'running') previous.link.bus.close();
    if (next.state !== previous.state) this.context.observer.onStateChange?.(next.state);
  }

  /** Takes the next step towards `running`. */
  private advance(): void {
    try {
      if (this.phase.state !== 'probing') this.connect();
      if (this.phase.state === 'probing') this.probe(this.phase.link, this.phase.steps);
    } catch (error) {
      this.fail(error);
    }
    this.context.faults.sweep();
    this.context.observer.onHeartbeat?.();
  }

  private connect(): void {
    const { panel } = this;
    this.backoff.attempt(this.context.clock.now());
    const bus = this.hardware.openBus(panel.bus);
    const chip = new ChipLink(bus, panel.address, this.lines, panel.maxReadLength);
    const controller = driverFor(panel.compatible).create(chip, panel);
    const link = { bus, chip, controller };
    this.enter({ state: 'probing', link, steps: controller.start() });
    // The address comes first: a kernel driver holds the line too, but is the better explanation.
    bus.claim(panel.address);
    this.lines.maskInterrupt();
    bus.watchRemoval?.(() => {
      if ('link' in this.phase && this.phase.link === link && !bus.isPresent()) this.fail(adapterGone(bus));
    });
  }

  private probe(link: Link, steps: Steps<ChipProfile>): void {
    const step = steps.next();
    if (step.done) this.run(link, step.value);
    else this.timer.setDeadline(this.context.clock.now() + step.value);
  }

  private run(link: Link, profile: ChipProfile): void {
    const { panel, lines, context } = this;
    const device = this.deviceFor(profile);
    lines.trigger = link.controller.trigger ?? lines.trigger;
    const reader = new FrameReader(link.controller, device, context);
    const connection = {
      ...context,
      panel,
      lines,
      reader,
      bus: link.bus,
      onLost: (error: unknown) => this.fail(error),
    };
    const scheduler = this.options.createScheduler?.(connection) ?? new Scheduler(connection);
    scheduler.start();

    this.fault = undefined;
    this.fallback = undefined;
    this.enter({ state: 'running', link, reader, scheduler });
    this.settle();
    if (!this.owesGoodNews) return;
    this.owesGoodNews = false;
    const { name } = device.description;
    const source = lines.interruptName ?? `polled every ${panel.pollIntervalMs} ms`;
    this.log.info(
      { device: name, bus: link.bus.name, address: link.chip.address },
      `"${name}" is running: ${link.bus.name}, address ${hexAddress(link.chip.address)}, ${source}`,
    );
  }

  /** Desktops lose their mapping with the device, so only new settings may replace it. */
  private deviceFor(profile: ChipProfile): TouchDevice {
    if (this.device?.settings !== this.panel.touch) {
      this.device = new TouchDevice(this.hardware, profile, this.panel.touch, this.device);
    } else if (!isDeepStrictEqual(profile, this.device.profile)) {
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
    const error =
      cause instanceof TransferError && 'link' in phase
        ? explainFailure(cause, phase.link.bus, phase.state === 'probing')
        : cause;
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
    if (!isChipFault(error) && error.code !== 'adapter-absent') this.lines.release();
    this.timer.setDeadline(this.backoff.nextAttemptMs(clock.now()));
    this.settle();

    if (faults.report(error)) this.owesGoodNews = true;
    const flapping = 'link' in phase && error.code === 'adapter-absent' && this.flaps.count(clock.now());
    if (flapping) faults.report(flapping);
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

  private createLines(): PanelLines {
    return new PanelLines(this.hardware, this.panel, (message, hint) => {
      this.context.faults.report({ code: `chip: ${message}`, message, hint });
    });
  }
}
