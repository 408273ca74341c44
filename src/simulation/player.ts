import type { SourceFactory } from '../daemon/source.js';
import type { RecordingStream, Step } from '../recording/recording.js';
import type { Timer } from '../world/index.js';
import { ChipActor } from './chip-actor.js';
import { EvdevActor } from './evdev-actor.js';
import { SimulatedEvdevHardware } from './evdev-hardware.js';
import type { SimulatedHardware } from './hardware.js';
import type { VirtualClock } from './virtual-clock.js';

/** Long enough to notice a lost edge. */
const TAIL_MS = 200;
/** Long enough to come back from a fault. */
const RECOVERY_TAIL_MS = 3000;

const ordinaryKinds: readonly Step['kind'][] = ['touch', 'registers', 'interrupt', 'line', 'events', 'state'];

/** Acts a recording out on simulated hardware. It reads one step ahead, and keeps none. */
export class Player {
  /** The clock's reading at the recording's time 0, once that has come. */
  originMs: number | undefined;
  /** What the daemon is to use in the place of the panel's own source. */
  readonly createSource: SourceFactory | undefined;

  private readonly actor: ChipActor | EvdevActor;
  private readonly clock: VirtualClock;
  private readonly timer: Timer;
  private readonly steps: Iterator<Step>;
  private next: Step | undefined;
  private durationMs = 0;

  /** Applies the `start` steps at once. */
  constructor(recording: RecordingStream, hardware: SimulatedHardware | SimulatedEvdevHardware) {
    const isEvdev = hardware instanceof SimulatedEvdevHardware;
    this.actor = isEvdev ? new EvdevActor(hardware, !!recording.captured) : new ChipActor(hardware);
    this.createSource = isEvdev || recording.captured ? this.actor.createSource : undefined;
    this.clock = hardware.clock;
    this.timer = this.clock.createTimer(() => this.applyDueSteps());
    this.steps = recording.steps[Symbol.iterator]();
    this.readAhead();
    this.applyDueSteps();
  }

  /** The clock's reading at the recording's end. Infinity until the last step has been reached. */
  get endMs(): number {
    return this.next || this.originMs === undefined
      ? Number.POSITIVE_INFINITY
      : this.originMs + this.durationMs;
  }

  begin(): void {
    this.originMs ??= this.clock.now();
    this.timer.setDeadline(this.originMs);
  }

  /** Lets go of the file, if steps are left. */
  close(): void {
    this.steps.return?.();
  }

  private readAhead(): void {
    const { done, value: step } = this.steps.next() as { done?: boolean; value: Step };
    this.next = done || step.kind === 'end' ? undefined : step;
    if (done) return;
    const timeMs = step.timeMs === 'start' ? 0 : step.timeMs;
    const tailMs = ordinaryKinds.includes(step.kind) ? TAIL_MS : RECOVERY_TAIL_MS;
    const untilMs = timeMs + ('durationMs' in step ? step.durationMs : 0) + tailMs;
    this.durationMs = step.kind === 'end' ? timeMs : Math.max(this.durationMs, untilMs);
  }

  private applyDueSteps(): void {
    for (let step = this.next; step; step = this.next) {
      const dueMs = step.timeMs === 'start' ? 0 : (this.originMs ?? Number.POSITIVE_INFINITY) + step.timeMs;
      // A live read follows its edge, so a timer that is due at that very moment comes before it.
      const yields = step.kind === 'read' && this.clock.nextDeadlineMs <= dueMs;
      if (dueMs > this.clock.now() || yields) {
        this.timer.setDeadline(dueMs);
        return;
      }
      this.readAhead();
      this.actor.apply(step, dueMs);
    }
  }
}
