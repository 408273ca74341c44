import { ChipSource } from '../daemon/chip/chip-source.js';
import type { Connection } from '../daemon/chip/scheduler.js';
import type { SourceFactory } from '../daemon/source.js';
import { TouchlayError } from '../errors.js';
import type { Step } from '../recording/recording.js';
import { CapturedRead } from './captured-read.js';
import type { SimulatedHardware } from './hardware.js';

/** Does to a simulated chip, its wire and its adapter what a recording's steps say. */
export class ChipActor {
  /** Only while a captured recording stands in for the scheduler. */
  private connection: Connection | undefined;

  constructor(private readonly hardware: SimulatedHardware) {}

  /** For a capture, which says when the chip is read. */
  readonly createSource: SourceFactory = (panel, host) =>
    new ChipSource(panel, host, (connection) => {
      const { adapter, chip } = this.hardware;
      this.connection = connection;
      if (connection.reader.chip.controller.queuesReports)
        adapter.captured = new CapturedRead(chip.interrupt);
      return {
        stop: () => {
          this.connection = undefined;
          adapter.captured = undefined;
        },
      };
    });

  apply(step: Step, timeMs: number): void {
    const { chip, adapter, wire } = this.hardware;
    const untilMs = timeMs + ('durationMs' in step ? step.durationMs : 0);
    switch (step.kind) {
      case 'touch':
        chip.touch(step.fingers, step.keys);
        break;
      case 'registers':
        if (step.timeMs === 'start') chip.loadPermanently(step.command, Uint8Array.from(step.bytes));
        else if (adapter.captured) adapter.captured.add(step);
        else chip.load(step.command, step.bytes);
        break;
      case 'interrupt':
        chip.interrupt.raise();
        break;
      case 'line':
        if (adapter.captured) adapter.captured.add(step);
        else chip.interrupt.set(step.level);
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
        this.withConnection(({ reader }) => {
          const read = (): void => reader.replay(step.cause, timeMs, !!step.withheld);
          if (adapter.captured) adapter.captured.play(!!step.failed, read);
          else read();
        });
        chip.endCapturedRead();
        break;
      case 'lift':
        this.withConnection(({ reader, host }) => {
          reader.liftAll(reader.feed.stamp(timeMs));
          if (step.available || step.unavailable)
            host.setAvailability(step.available ? 'active' : 'unavailable');
        });
        break;
      case 'events':
      case 'state':
        throw new TouchlayError(
          'bad-recording',
          "a chip cannot play a kernel device's events",
          'Use the evdev overlay.',
        );
    }
  }

  private withConnection(action: (connection: Connection) => void): void {
    const { connection } = this;
    try {
      if (connection) action(connection);
    } catch (error) {
      connection?.host.onLost(error);
    }
  }
}
