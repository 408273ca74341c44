import type { Level, LineMode, Timer } from '../world/index.js';
import type { InterruptOutput } from './chips/interrupt-output.js';
import type { VirtualClock } from './virtual-clock.js';

type InterruptMode = Extract<LineMode, { direction: 'interrupt' }>;

/** The wire from a chip's interrupt pin to the host, and the ways in which that goes wrong. */
export class InterruptWire {
  /** So many of the next edges never arrive, as when the kernel's queue overflows. */
  edgesToLose = 0;

  private stuckLevel: Level | undefined;
  private lastLevel: Level;
  private listener: InterruptMode | undefined;
  private edgeMs = 0;
  private stormEndMs = 0;
  private stuckEndMs = 0;
  private readonly delivery: Timer;
  private readonly noise: Timer;
  private readonly unstick: Timer;

  constructor(
    private readonly pin: InterruptOutput,
    private readonly clock: VirtualClock,
  ) {
    this.lastLevel = pin.level;
    pin.onChange = () => this.update();
    this.delivery = clock.createTimer(() => this.listener?.onEdge(this.edgeMs));
    this.noise = clock.createTimer(() => this.storm(this.stormEndMs));
    this.unstick = clock.createTimer(() => {
      this.stuckLevel = undefined;
      this.update();
    });
  }

  get level(): Level {
    return this.stuckLevel ?? this.pin.level;
  }

  listen(mode: InterruptMode | undefined): void {
    this.listener = mode;
    this.delivery.cancel();
  }

  stick(level: Level, untilMs: number): void {
    this.stuckLevel = level;
    this.stuckEndMs = Math.max(this.stuckEndMs, untilMs);
    this.unstick.setDeadline(this.stuckEndMs);
    this.update();
  }

  /** An edge every millisecond. */
  storm(untilMs: number): void {
    this.stormEndMs = Math.max(this.stormEndMs, untilMs);
    if (this.clock.now() >= this.stormEndMs) return;
    this.signal();
    this.noise.setDeadline(this.clock.now() + 1);
  }

  private update(): void {
    if (this.level === this.lastLevel) return;
    this.lastLevel = this.level;
    const edge = this.listener?.edge;
    if (edge !== 'both' && edge !== (this.level ? 'rising' : 'falling')) return;
    if (this.edgesToLose > 0) this.edgesToLose--;
    else this.signal();
  }

  /** Edges reach the listener from the event loop, several as one. */
  private signal(): void {
    if (!this.listener) return;
    this.edgeMs = this.clock.now();
    this.delivery.setDeadline(this.edgeMs);
  }
}
