import { Daemon, silentLogger } from '../../daemon/daemon.js';
import type { Fault } from '../../daemon/fault-log.js';
import type { Panel } from '../../panel/panel.js';
import { withoutEffects } from '../../panel/without.js';
import { SimulatedInput } from '../../simulation/input-core.js';
import { BTN_TOUCH, EV_KEY } from '../../touch/codes.js';
import type { Contact } from '../../touch/scan.js';
import { replaceCalls, replaceParts } from '../../world/hardware.js';
import type { DeviceDescription, Edge, GpioLine, I2cBus, LineLocation, LineMode } from '../../world/index.js';
import type { InputFrame } from '../../world/input.js';
import { isStartOver } from '../live-panel.js';
import type { Machine } from '../machine.js';
import { sleep } from '../waiting.js';

const LOOK_MS = 20;

/** The real daemon on a panel, with its touches going nowhere, and what has been seen of it. */
export class Trial {
  readonly daemon: Daemon;
  readonly warnings: Fault[] = [];
  device: DeviceDescription | undefined;
  /** Where the chip answered. */
  address: number | undefined;
  /** The line that the daemon listens to, if any. */
  interrupt: { readonly name: string; readonly edge: Edge } | undefined;
  edges = 0;
  /** The evdev source has the kernel's device to itself. */
  isGrabbed = false;
  onEdge: (() => void) | undefined;
  /** The latest touch that the daemon believed, in the chip's coordinates. */
  contact: Contact | undefined;
  /** A touch has come out of the input device, past all the filters. */
  hasPressed = false;

  private isPressed = false;
  private fatal: Error | undefined;

  constructor(
    private readonly machine: Machine,
    panel: Panel,
    bus?: I2cBus,
  ) {
    this.daemon = new Daemon({
      panel: withoutEffects(panel),
      clock: machine.clock,
      hardware: replaceParts(machine.hardware, {
        // The bus is only lent, and stays open when the daemon lets go of it.
        ...(bus && { openBus: () => replaceCalls(bus, { close: () => {}, watchRemoval: undefined }) }),
        openLine: (location, mode) => this.openLine(location, mode),
        createInput: (description) => {
          this.device = description;
          return new SimulatedInput(description, (frame) => this.noteFrame(frame));
        },
      }),
      log: {
        ...silentLogger,
        info: (fields) => {
          this.address ??= (fields as { address?: number }).address;
        },
        warn: (fields, message) => void this.warnings.push({ ...(fields as Fault), message }),
      },
      observer: {
        onScan: (scan) => {
          if (scan.hasTouch) this.contact = { ...scan.touches()[0]! };
        },
        onKernelEvents: () => {
          this.isGrabbed = true;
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

  /** Gives the fault if it does not come to run. The daemon is then between attempts, with its lines held. */
  async start(): Promise<Fault | undefined> {
    const { daemon } = this;
    daemon.start();
    await this.until(Number.POSITIVE_INFINITY, () => isStartOver(daemon));
    if (this.isRunning) return undefined;
    return this.warnings.find(({ message }) => message === daemon.status.fault) ?? this.warnings.at(-1);
  }

  /** Tells whether it came true in time. Throws if the daemon gives up. */
  async until(durationMs: number, isDone: () => boolean): Promise<boolean> {
    const { clock } = this.machine;
    for (const endMs = clock.now() + durationMs; ; await sleep(clock, LOOK_MS)) {
      if (this.fatal) throw this.fatal;
      if (isDone()) return true;
      if (clock.now() >= endMs) return false;
    }
  }

  /** What came before the user was asked proves nothing, but for a finger that is still down. */
  forgetTouches(): void {
    if (this.isPressed) return;
    this.hasPressed = false;
    this.contact = undefined;
    this.edges = 0;
  }

  private noteFrame({ events }: InputFrame): void {
    const key = events.find(({ type, code }) => type === EV_KEY && code === BTN_TOUCH);
    if (key) this.isPressed = key.value !== 0;
    this.hasPressed ||= this.isPressed;
  }

  /** Counts the edges on their way to the daemon. */
  private openLine(location: LineLocation, firstMode: LineMode): GpioLine {
    const line = this.machine.hardware.openLine(location, firstMode);
    const configure = (mode: LineMode): void => {
      if (mode.direction !== 'interrupt') return void line.configure(mode);
      const onEdge = (timeMs: number): void => {
        this.edges++;
        this.onEdge?.();
        mode.onEdge(timeMs);
      };
      line.configure({ ...mode, onEdge });
      this.interrupt = { name: line.name, edge: mode.edge };
    };
    if (firstMode.direction === 'interrupt') configure(firstMode);
    return { name: line.name, configure, level: () => line.level(), close: () => line.close() };
  }
}
