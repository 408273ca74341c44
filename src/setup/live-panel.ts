import { Daemon } from '../daemon/daemon.js';
import type { Fault } from '../daemon/fault-log.js';
import type { ChipConnection, DaemonEvent, DaemonObserver } from '../daemon/observer.js';
import { TouchlayError } from '../errors.js';
import type { Panel } from '../panel/panel.js';
import { withoutEffects } from '../panel/without.js';
import { SimulatedInput } from '../simulation/input-core.js';
import { BTN_TOUCH, EV_KEY } from '../touch/codes.js';
import { isTouchscreen } from '../touch/device.js';
import type { Contact } from '../touch/scan.js';
import { replaceCalls, replaceParts } from '../world/hardware.js';
import type { DeviceDescription, I2cBus, InputSink } from '../world/index.js';
import { type InputFrame, joinSinks } from '../world/input.js';
import type { Context } from './context.js';
import { requireFreeSource } from './free-bus.js';
import { until, wakeChip } from './waiting.js';

export interface LiveOptions {
  readonly observer?: DaemonObserver;
  /** The events that an application would get. */
  readonly onFrame?: (frame: InputFrame) => void;
  /** Gets each fault, in place of the user. */
  readonly onFault?: (fault: Fault) => void;
  /** Also sends the events to a real input device. Without it, touches press nothing on the desktop. */
  readonly uinput?: boolean;
  /** A bus that is only lent, and stays open when the daemon lets go of it. */
  readonly bus?: I2cBus;
}

/** The service would try for ever, and some chips need a second attempt. */
const ATTEMPTS = 3;

/** The real daemon on a panel, run for a user who is watching, and what has been seen of it. */
export class LivePanel {
  readonly daemon: Daemon;
  readonly faults: Fault[] = [];
  /** Set once it has run. */
  device!: DeviceDescription;
  chip: ChipConnection | undefined;
  /** The chip answered only after the user had been asked to touch it. */
  wasAsleep = false;
  edges = 0;
  onEdge: (() => void) | undefined;
  /** The latest touch that the daemon believed, in the chip's coordinates. */
  contact: Contact | undefined;
  /** A touch has come out of the input device, past all the filters. */
  hasPressed = false;
  /** The evdev source has the kernel's device to itself. */
  isGrabbed = false;

  private isPressed = false;
  private failure: TouchlayError | undefined;
  private fatal: Error | undefined;
  private toldFaults = 0;

  constructor(
    private readonly context: Context,
    panel: Panel,
    private readonly options: LiveOptions = {},
  ) {
    const { hardware, clock, ui } = context;
    const { bus, observer, uinput } = options;
    this.daemon = new Daemon({
      panel: uinput ? panel : withoutEffects(panel),
      clock,
      hardware: replaceParts(hardware, {
        ...(bus && { openBus: () => replaceCalls(bus, { close: () => {}, watchRemoval: undefined }) }),
        createInput: (description) => this.createInput(description),
      }),
      // Warnings come as events. The log of a failed start promises another attempt, so nothing is logged until it runs.
      log: { ...ui.log, warn: () => {}, info: (...entry) => this.device && ui.log.info(...entry) },
      observer: {
        ...observer,
        onEvent: (event) => this.noteEvent(event),
        onEdge: () => {
          this.edges++;
          this.onEdge?.();
        },
        onScan: (scan, ...rest) => {
          if (scan.hasTouch) this.contact = { ...scan.touches()[0]! };
          observer?.onScan?.(scan, ...rest);
        },
        onKernelEvents: (...events) => {
          this.isGrabbed = true;
          observer?.onKernelEvents?.(...events);
        },
        onFatal: (error) => {
          this.fatal = error;
        },
      },
    });
  }

  get isRunning(): boolean {
    return this.daemon.state === 'running';
  }

  /** Gives the error if it does not come to run. The daemon is then between attempts, with its lines held. */
  async start(): Promise<TouchlayError | undefined> {
    const { daemon } = this;
    const hasFailed = (): boolean =>
      daemon.state !== 'probing' && daemon.status.statistics.errors >= ATTEMPTS;
    daemon.start();
    await this.until(Number.POSITIVE_INFINITY, () => this.device || hasFailed());
    return this.device ? undefined : this.failure;
  }

  /** Tells whether it came true in time. Throws if the daemon gives up, or the user cancels. */
  until(durationMs: number, isDone: () => unknown): Promise<boolean> {
    return until(this.context, durationMs, () => {
      if (this.fatal) throw this.fatal;
      return isDone();
    });
  }

  /** Forgets what came before the user was asked for a touch, unless a finger is still down. */
  forgetTouches(): void {
    if (this.isPressed) return;
    this.hasPressed = false;
    this.contact = undefined;
    this.edges = 0;
  }

  private noteEvent(event: DaemonEvent): void {
    const { onFault = (fault) => this.context.ui.warn(fault) } = this.options;
    if (event.kind === 'fault') this.faults.push(event.fault);
    else if (event.kind === 'failed') this.failure = event.fault;
    else if (event.kind === 'running') Object.assign(this, { device: event.device, chip: event.chip });
    while (this.device && this.toldFaults < this.faults.length) onFault(this.faults[this.toldFaults++]!);
  }

  private createInput(description: DeviceDescription): InputSink {
    const { uinput, onFrame } = this.options;
    const real = (): InputSink => this.context.hardware.createInput(description);
    if (!isTouchscreen(description)) return real();
    const watched = new SimulatedInput(description, (frame) => {
      const key = frame.events.find(({ type, code }) => type === EV_KEY && code === BTN_TOUCH);
      if (key) this.isPressed = key.value !== 0;
      this.hasPressed ||= this.isPressed;
      if (key?.value) this.context.onPress?.();
      onFrame?.(frame);
    });
    return uinput ? joinSinks([watched, real()]) : watched;
  }
}

/** Runs a panel for the length of `work`. Unlike the service, it does not wait for absent hardware. */
export async function withLivePanel<Result>(
  context: Context,
  panel: Panel,
  options: LiveOptions,
  work: (live: LivePanel) => Promise<Result>,
): Promise<Result> {
  requireFreeSource(context, panel);
  const live = new LivePanel(context, panel, options);
  try {
    const failure = await live.start();
    live.wasAsleep = live.daemon.state === 'recovering';
    if (failure && !(live.wasAsleep && (await wakeChip(context, () => live.device)))) {
      const hint = 'Run "touchlay doctor" on this overlay to find the cause.';
      throw new TouchlayError('chip-silent', failure.message, hint);
    }
    return await work(live);
  } finally {
    live.daemon.stop();
  }
}
