import type { Connection, ReadScheduler } from '../daemon/chip/scheduler.js';
import type { Timer } from '../world/index.js';
import type { SimulatedHardware } from './hardware.js';
import type { Recording, Step } from './recording.js';

/** Long enough to notice a lost edge. */
const TAIL_MS = 200;
/** Long enough to come back from a fault. */
const RECOVERY_TAIL_MS = 3000;

const ordinaryKinds: readonly Step['kind'][] = ['touch', 'registers', 'interrupt', 'line'];

function durationOf({ steps }: Recording): number {
  let endMs = 0;
  for (const step of steps) {
    const timeMs = step.timeMs === 'start' ? 0 : step.timeMs;
    if (step.kind === 'end') return timeMs;
    const tailMs = ordinaryKinds.includes(step.kind) ? TAIL_MS : RECOVERY_TAIL_MS;
    endMs = Math.max(endMs, timeMs + ('durationMs' in step ? step.durationMs : 0) + tailMs);
  }
  return endMs;
}

/** Acts a recording out on simulated hardware. */
export class Player {
  /** The clock's reading at the recording's time 0, once that has come. */
  originMs: number | undefined;
  readonly durationMs: number;

  private readonly timer: Timer;
  private position = 0;
  /** Only while a captured recording stands in for the scheduler. */
  private connection: Connection | undefined;

  /** Applies the `start` steps at once. */
  constructor(
    private readonly recording: Recording,
    private readonly hardware: SimulatedHardware,
  ) {
    this.durationMs = durationOf(recording);
    this.timer = hardware.clock.createTimer(() => this.applyDueSteps());
    this.applyDueSteps();
  }

  begin(): void {
    this.originMs ??= this.hardware.clock.now();
    this.timer.setDeadline(this.originMs);
  }

  readonly createScheduler = (connection: Connection): ReadScheduler => ({
    start: () => {
      this.connection = connection;
    },
    stop: () => {
      this.connection = undefined;
    },
  });

  private applyDueSteps(): void {
    const { steps } = this.recording;
    for (let step = steps[this.position]; step; step = steps[++this.position]) {
      const dueMs = step.timeMs === 'start' ? 0 : (this.originMs ?? Number.POSITIVE_INFINITY) + step.timeMs;
      if (dueMs > this.hardware.clock.now()) {
        this.timer.setDeadline(dueMs);
        return;
      }
      this.apply(step, dueMs);
    }
  }

  private apply(step: Step, timeMs: number): void {
    const { chip, adapter, wire } = this.hardware;
    const untilMs = timeMs + ('durationMs' in step ? step.durationMs : 0);
    switch (step.kind) {
      case 'touch':
        chip.touch(step.fingers, step.keys);
        break;
      case 'registers':
        if (step.timeMs === 'start') chip.loadPermanently(step.command, Uint8Array.from(step.bytes));
        else chip.load(step.command, step.bytes);
        break;
      case 'interrupt':
        chip.interrupt.raise();
        break;
      case 'line':
        chip.interrupt.set(step.level);
        break;
      case 'reset':
        chip.restart();
        break;
      case 'fail':
        adapter.failuresLeft = step.count;
        break;
      case 'junk':
        adapter.junkReadsLeft = step.count;
        break;
      case 'silent':
        adapter.silentUntilMs = Math.max(adapter.silentUntilMs, untilMs);
        break;
      case 'hang':
        adapter.hungUntilMs = Math.max(adapter.hungUntilMs, untilMs);
        break;
      case 'unplug':
        adapter.unplug(untilMs);
        break;
      case 'lose-edges':
        wire.edgesToLose = step.count;
        break;
      case 'stuck':
        wire.stick(step.level, untilMs);
        break;
      case 'storm':
        wire.storm(untilMs);
        break;
      case 'read':
        this.withConnection(({ reader }) => reader.read(step.cause, timeMs));
        break;
      case 'lift':
        this.withConnection(({ reader }) => reader.liftAll(timeMs));
        break;
      case 'end':
        break;
    }
  }

  private withConnection(action: (connection: Connection) => void): void {
    const { connection } = this;
    try {
      if (connection) action(connection);
    } catch (error) {
      connection?.onLost(error);
    }
  }
}
