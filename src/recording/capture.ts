import { isDeepStrictEqual } from 'node:util';
import type { DaemonObserver } from '../daemon/observer.js';
import type { Scan } from '../touch/scan.js';
import { replaceCalls, replaceParts } from '../world/hardware.js';
import type { Clock, DeviceDescription, GpioLine, Hardware, I2cBus } from '../world/index.js';
import { unpackEvents } from '../world/input.js';
import type { Action, Recording, RecordingHeader, Step } from './recording.js';

/**
 * Writes down what a live daemon reads. Give the daemon this `hardware` and this `observer`; the
 * recording then replays to the same events.
 */
export class Capture {
  readonly hardware: Hardware;
  readonly observer: DaemonObserver;

  private steps: Step[] = [];
  private device: DeviceDescription | undefined;
  private originMs: number | undefined;
  private lastMs = 0;
  /** What the current set-up or read has seen so far. */
  private seen: Action[] = [];
  private held: { readonly scan: Scan; readonly seen: Action[] } | undefined;
  private lastIdleRead: object | undefined;
  private isPressed = false;
  private lastWrite: number[] = [];

  constructor(
    real: Hardware,
    private readonly clock: Clock,
  ) {
    this.hardware = replaceParts(real, {
      openBus: (location) => this.tapBus(real.openBus(location)),
      openLine: (location, mode) => this.tapLine(real.openLine(location, mode)),
    });
    this.observer = {
      onStateChange: (state) => {
        if (state === 'running' && this.originMs === undefined) {
          this.originMs = Math.floor(clock.now());
          for (const action of this.seen) this.steps.push({ timeMs: 'start', ...action });
        }
        this.beginAfresh();
      },
      // The kiosk goes by outages, and a new set-up forgets even the fingers that pressed nothing.
      onAvailability: (isAvailable) => {
        if (this.originMs === undefined || this.device) return;
        this.isPressed = false;
        this.lastIdleRead = undefined;
        this.add(clock.now(), { kind: 'lift', [isAvailable ? 'available' : 'unavailable']: true });
      },
      onRead: () => this.beginAfresh(),
      onHold: (scan) => {
        this.held = { scan, seen: this.seen };
      },
      onKernelDevice: (device) => {
        this.device ??= device;
        this.originMs ??= Math.floor(clock.now());
      },
      onKernelEvents: (kind, events, count, timeMs) => {
        // The line's end stands for the SYN_REPORT.
        this.add(timeMs, { kind, events: unpackEvents(events, kind === 'events' ? count - 1 : count) });
      },
      onScan: (scan, result, cause, timeMs) => {
        if (this.device) return;
        if (scan === this.held?.scan) {
          // In the replay it is read only now, ahead of the read that let it go.
          this.add(timeMs, ...this.held.seen, { kind: 'read', cause });
          this.lastIdleRead = undefined;
          return;
        }
        // A driver that remembers the fingers counts the reads that bring no news of them.
        if (result === 'scan') this.isPressed = scan.isPressed;
        this.addRead(
          timeMs,
          { kind: 'read', cause, ...(result === 'nothing' && { withheld: true }) },
          result,
        );
      },
      onQueuedTouch: () => {
        this.isPressed = true;
      },
      onFailedRead: (cause, timeMs) => this.addRead(timeMs, { kind: 'read', cause, failed: true }, 'failed'),
      onForcedLift: (timeMs) => {
        this.isPressed = false;
        this.add(timeMs, { kind: 'lift' });
      },
    };
  }

  /** The time that an `end` step would have now. */
  get endMs(): number {
    return Math.max(this.elapsed(this.clock.now()), this.lastMs);
  }

  /** Whole once the daemon has run. `overlay` is the source to embed. */
  header(overlay?: string): RecordingHeader {
    return { overlay, captured: true, ...(this.device && { device: this.device }) };
  }

  /** Gives the steps since the last call, and forgets them. */
  takeSteps(): Step[] {
    const { steps } = this;
    this.steps = [];
    return steps;
  }

  /** All that has happened until now, unless some was taken. */
  recording(overlay?: string): Recording {
    return { ...this.header(overlay), steps: [...this.steps, { timeMs: this.endMs, kind: 'end' }] };
  }

  private elapsed(timeMs: number): number {
    return Math.round((timeMs - (this.originMs ?? timeMs)) * 1000) / 1000;
  }

  private add(timeMs: number, ...actions: Action[]): void {
    this.lastMs = Math.max(this.lastMs, this.elapsed(timeMs));
    for (const action of actions) this.steps.push({ timeMs: this.lastMs, ...action });
  }

  private addRead(timeMs: number, action: Extract<Action, { kind: 'read' }>, result: string): void {
    const isIdle = action.cause !== 'interrupt' && !this.isPressed;
    // An untouched panel that is polled would fill the file with one frame.
    const read = { seen: this.seen, result };
    if (!isIdle || !isDeepStrictEqual(read, this.lastIdleRead)) this.add(timeMs, ...this.seen, action);
    this.lastIdleRead = isIdle ? read : undefined;
    this.beginAfresh();
  }

  private beginAfresh(): void {
    this.seen = [];
    this.lastWrite = [];
  }

  private noteRead(command: number[], bytes: number[]): void {
    const last = this.seen.at(-1);
    const continues = command.length === 0 && this.lastWrite.length === 0 && last?.kind === 'registers';
    if (continues) this.seen[this.seen.length - 1] = { ...last, bytes: [...last.bytes, ...bytes] };
    else this.seen.push({ kind: 'registers', command: command.length > 0 ? command : this.lastWrite, bytes });
    this.lastWrite = [];
  }

  private tapBus(bus: I2cBus): I2cBus {
    return replaceCalls(bus, {
      write: (address, bytes) => {
        bus.write(address, bytes);
        this.lastWrite = [...bytes];
      },
      read: (address, command, into, offset, length) => {
        bus.read(address, command, into, offset, length);
        this.noteRead([...command], [...into.subarray(offset, offset + length)]);
      },
    });
  }

  private tapLine(line: GpioLine): GpioLine {
    return {
      name: line.name,
      configure: (mode) => line.configure(mode),
      close: () => line.close(),
      level: () => {
        const level = line.level();
        this.seen.push({ kind: 'line', level });
        return level;
      },
    };
  }
}
