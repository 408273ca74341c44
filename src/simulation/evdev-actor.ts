import { createEvdevSource } from '../daemon/evdev/evdev-source.js';
import { whyUnfit } from '../daemon/evdev/kinds.js';
import type { ScanFeed } from '../daemon/scan-feed.js';
import type { Session, SourceFactory } from '../daemon/source.js';
import { TouchlayError } from '../errors.js';
import type { Step } from '../recording/recording.js';
import type { Timer } from '../world/index.js';
import type { SimulatedEvdevHardware } from './evdev-hardware.js';

/** Does to a simulated kernel device what a recording's steps say. */
export class EvdevActor {
  private readonly replug: Timer;
  private unpluggedUntilMs = 0;
  private feed: ScanFeed | undefined;

  constructor(
    private readonly hardware: SimulatedEvdevHardware,
    private readonly isCaptured: boolean,
  ) {
    const { device, clock } = hardware;
    const unfitness = whyUnfit(device.listing!);
    if (unfitness) {
      throw new TouchlayError(
        'bad-recording',
        `the recorded device "${device.description.name}" is ${unfitness}`,
        'Record a touchscreen.',
      );
    }
    this.replug = clock.createTimer(() => hardware.plug(device));
  }

  /** Whichever device the overlay names, the simulated one takes its place. */
  readonly createSource: SourceFactory = (panel, host) => {
    const source = createEvdevSource(
      { ...panel, evdev: { source: this.hardware.device.description.name } },
      host,
    );
    const open = (): Session => {
      const session = source.open();
      const start = session.start.bind(session);
      session.start = (feed) => {
        this.feed = feed;
        start(feed);
      };
      return session;
    };
    return { open };
  };

  apply(step: Step, timeMs: number): void {
    const { device } = this.hardware;
    switch (step.kind) {
      case 'events':
        // Older captures hold the daemon's own repeats, as frames with no events.
        if (step.events.length > 0 || !this.isCaptured) device.send(step.events, timeMs);
        break;
      case 'state':
        device.overflow(step.events, timeMs);
        break;
      case 'touch':
        device.touch(step.fingers, step.keys);
        break;
      case 'unplug':
        this.unpluggedUntilMs = Math.max(this.unpluggedUntilMs, timeMs + step.durationMs);
        this.replug.setDeadline(this.unpluggedUntilMs);
        device.unplug();
        break;
      case 'lift':
        this.feed?.liftAll(timeMs);
        break;
      case 'end':
        break;
      default:
        throw new TouchlayError(
          'bad-recording',
          `the recording's ${step.kind} step is about a chip, and the overlay is for a kernel driver's device`,
          "Play it with that chip's overlay.",
        );
    }
  }
}
