import { driverFor } from '../../controllers/drivers.js';
import { hexAddress } from '../../controllers/link.js';
import { TouchlayError, TransferError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import type { ChipProfile } from '../../touch/settings.js';
import type { I2cBus, Steps, Timer } from '../../world/index.js';
import { isChipFault } from '../recovery.js';
import type { ScanFeed } from '../scan-feed.js';
import type { Session, Source, SourceHost } from '../source.js';
import { type Chip, startChip } from './chip.js';
import { FrameReader } from './frame-reader.js';
import { InterruptMonitor } from './interrupt-monitor.js';
import { PanelLines } from './panel-lines.js';
import { type Connection, Scheduler } from './scheduler.js';
import { SilenceWatch } from './silence.js';

/** So many unplugs in the window suggest missing pull-ups, which make a bit-banging USB adapter reset itself. */
const FLAPS = 3;
const FLAP_WINDOW_MS = 60_000;

/** A touch controller on an I2C bus. Its GPIO lines stay requested between sessions, but its bus is closed. */
export class ChipSource implements Source {
  readonly lines: PanelLines;
  readonly line: InterruptMonitor;
  readonly silence: SilenceWatch;
  private hadAdapter = false;
  private unpluggedAtMs: number[] = [];

  /** `schedule` lets the replay of a capture decide when the chip is read. */
  constructor(
    readonly panel: Panel,
    readonly host: SourceHost,
    readonly schedule = (connection: Connection): Pick<Scheduler, 'stop'> => new Scheduler(connection),
  ) {
    this.lines = new PanelLines(host.hardware, panel, (fault) => host.faults.report(fault));
    this.line = new InterruptMonitor(this.lines, host);
    this.silence = new SilenceWatch(host);
  }

  open(): Session {
    this.hadAdapter = false;
    const bus = this.host.hardware.openBus(this.panel.bus);
    this.hadAdapter = true;
    this.lines.forgetMissing();
    return new ChipSession(this, bus);
  }

  onFault(error: TouchlayError): void {
    if (error.code !== 'adapter-absent' && !isChipFault(error)) this.release();
    if (error.code === 'adapter-absent' && this.hadAdapter) this.countUnplug();
    try {
      if (this.lines.interruptName !== undefined) this.line.listen();
    } catch (lineError) {
      if (!(lineError instanceof TouchlayError)) throw lineError;
      // The next attempt meets the same fault, and reports it.
      this.release();
    }
  }

  release(): void {
    this.lines.release();
  }

  private countUnplug(): void {
    const nowMs = this.host.clock.now();
    this.unpluggedAtMs = [...this.unpluggedAtMs.filter((timeMs) => nowMs - timeMs < FLAP_WINDOW_MS), nowMs];
    if (this.unpluggedAtMs.length < FLAPS) return;
    this.host.faults.report({
      code: 'adapter-flapping',
      message: 'the adapter keeps dropping off USB',
      hint: 'Check that SDA and SCL have pull-up resistors, and check the USB cable.',
    });
  }
}

function adapterGone({ name }: I2cBus): TouchlayError {
  return new TouchlayError('adapter-absent', `${name} was unplugged`, 'Touch comes back with the adapter.');
}

/** A chip from one opening of its bus until the next fault. */
class ChipSession implements Session {
  private chip: Chip | undefined;
  /** Set while the chip is running. */
  private scheduler: Pick<Scheduler, 'stop'> | undefined;
  /** Paces the reset of a chip that has stopped answering. */
  private resetTimer: Timer | undefined;
  private isOpen = true;

  constructor(
    private readonly source: ChipSource,
    private readonly bus: I2cBus,
  ) {}

  *probe(): Steps<ChipProfile> {
    const { bus, source } = this;
    // Claim the address before the GPIO lines. A kernel driver holds both, and the address gives the clearer error.
    bus.claim(source.panel.address);
    bus.watchRemoval?.(() => {
      if (this.isOpen && !bus.isPresent()) source.host.onLost(adapterGone(bus));
    });
    return (yield* this.setUp()).profile;
  }

  start(feed: ScanFeed, endsSilence = false): void {
    const { panel, host, lines, line, silence, schedule } = this.source;
    const reader = new FrameReader(this.chip!, line, feed, host);
    if (lines.interruptName === undefined) reader.takeBaseline();
    silence.noteSetUp(host.clock.now(), endsSilence);
    const { resetProperty } = driverFor(panel.compatible);
    const reset = resetProperty && lines.pin(resetProperty) ? () => this.reset(feed) : undefined;
    this.scheduler = schedule({ host, panel, bus: this.bus, reader, silence, reset });
  }

  describe(): ReturnType<Session['describe']> {
    const { name } = this.bus;
    const { address } = this.chip!.link;
    const { interruptName, edge } = this.source.lines;
    const signal = interruptName ?? `polled every ${this.source.panel.pollIntervalMs} ms`;
    return {
      text: `${name}, address ${hexAddress(address)}, ${signal}`,
      fields: { bus: name, address },
      chip: { address, interrupt: interruptName === undefined ? undefined : { name: interruptName, edge } },
    };
  }

  /** Finds the cause of a failed transfer, whose errno is the same for an unplugged adapter and a silent chip. */
  explain(error: unknown): unknown {
    if (!(error instanceof TransferError)) return error;
    if (!this.bus.isPresent()) return adapterGone(this.bus);
    if (this.source.panel.isResetByDisplay && error.isSilence) {
      return new TouchlayError(
        'chip-silent',
        `${error.message}, as when the display is off`,
        'Touch comes back with the picture. For a touch to wake this display, keep its kernel driver, and run "sudo touchlay setup --source".',
      );
    }
    if (this.scheduler) return error;
    return new TouchlayError(
      'chip-silent',
      error.message,
      "Trying again until it answers. Check the panel's power, wiring and address, or run touchlay doctor.",
    );
  }

  /** An open descriptor keeps the USB hub from finishing an unplug, so no fault may leave one. */
  close(): void {
    this.isOpen = false;
    this.resetTimer?.cancel();
    this.scheduler?.stop();
    this.bus.close();
  }

  private *setUp(): Steps<Chip> {
    const { panel, lines, line, host } = this.source;
    this.chip = yield* line.watchSetUp(startChip(panel, this.bus, lines, host.clock));
    return this.chip;
  }

  /** Resets a silent chip within the session. It may only be asleep, and ending the session would wake the display. */
  private reset(feed: ScanFeed): void {
    const { host } = this.source;
    host.faults.note('resetting the silent chip, in case it has latched up');
    this.scheduler?.stop();
    this.scheduler = undefined;
    const steps = this.setUp();
    const timer = host.clock.createTimer(() => {
      try {
        const step = steps.next();
        if (step.done) this.start(feed, true);
        else timer.setDeadline(host.clock.now() + step.value);
      } catch (error) {
        host.onLost(error);
      }
      host.observer.onHeartbeat?.();
    });
    timer.setDeadline(host.clock.now());
    this.resetTimer = timer;
  }
}
