import type { Controller } from '../../controllers/controller.js';
import { driverFor } from '../../controllers/drivers.js';
import { ChipLink, hexAddress } from '../../controllers/link.js';
import { type TouchlayError, TransferError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import type { ChipProfile } from '../../touch/settings.js';
import type { I2cBus, Steps } from '../../world/index.js';
import { isChipFault } from '../recovery.js';
import type { ScanFeed } from '../scan-feed.js';
import type { Session, Source, SourceHost } from '../source.js';
import { adapterGone, explainFailure, FlapDetector } from './bus-faults.js';
import { FrameReader } from './frame-reader.js';
import { PanelLines } from './panel-lines.js';
import { type Connection, type ReadScheduler, Scheduler } from './scheduler.js';

type SchedulerFactory = (connection: Connection) => ReadScheduler;

/** A touch controller on an I2C bus. Its lines are held between sessions, and its bus is not. */
export class ChipSource implements Source {
  private readonly lines: PanelLines;
  private readonly flaps = new FlapDetector();
  private hadAdapter = false;

  /** `createScheduler` lets the replay of a capture decide when the chip is read. */
  constructor(
    private readonly panel: Panel,
    private readonly host: SourceHost,
    private readonly createScheduler: SchedulerFactory = (connection) => new Scheduler(connection),
  ) {
    this.lines = new PanelLines(host.hardware, panel, (message, hint) => {
      host.faults.report({ code: `chip: ${message}`, message, hint });
    });
  }

  open(): Session {
    this.hadAdapter = false;
    const bus = this.host.hardware.openBus(this.panel.bus);
    this.hadAdapter = true;
    return new ChipSession(this.panel, this.host, bus, this.lines, this.createScheduler);
  }

  onFault(error: TouchlayError): void {
    const { clock, faults } = this.host;
    if (error.code === 'adapter-absent') {
      const flapping = this.hadAdapter && this.flaps.count(clock.now());
      if (flapping) faults.report(flapping);
    } else if (!isChipFault(error)) {
      this.lines.release();
    }
  }

  release(): void {
    this.lines.release();
  }
}

class ChipSession implements Session {
  private readonly link: ChipLink;
  private readonly controller: Controller;
  private scheduler: ReadScheduler | undefined;
  private isOpen = true;

  constructor(
    private readonly panel: Panel,
    private readonly host: SourceHost,
    private readonly bus: I2cBus,
    private readonly lines: PanelLines,
    private readonly createScheduler: SchedulerFactory,
  ) {
    this.link = new ChipLink(bus, panel.address, lines, panel.maxReadLength);
    this.controller = driverFor(panel.compatible).create(this.link, panel);
  }

  *probe(): Steps<ChipProfile> {
    const { bus } = this;
    // The address comes first: a kernel driver holds the line too, but is the better explanation.
    bus.claim(this.panel.address);
    this.lines.maskInterrupt();
    bus.watchRemoval?.(() => {
      if (this.isOpen && !bus.isPresent()) this.host.onLost(adapterGone(bus));
    });
    return yield* this.controller.start();
  }

  start(feed: ScanFeed): void {
    const { panel, host, bus, lines, controller } = this;
    lines.trigger = controller.trigger ?? lines.trigger;
    const reader = new FrameReader(controller, feed, host);
    const scheduler = this.createScheduler({ ...host, panel, lines, reader, bus });
    scheduler.start();
    this.scheduler = scheduler;
  }

  describe(): { text: string; fields: object } {
    const { bus, link } = this;
    const signal = this.lines.interruptName ?? `polled every ${this.panel.pollIntervalMs} ms`;
    return {
      text: `${bus.name}, address ${hexAddress(link.address)}, ${signal}`,
      fields: { bus: bus.name, address: link.address },
    };
  }

  explain(error: unknown): unknown {
    return error instanceof TransferError ? explainFailure(error, this.bus, !this.scheduler) : error;
  }

  /** An open descriptor keeps the USB hub from finishing an unplug, so no fault may leave one. */
  close(): void {
    this.isOpen = false;
    this.scheduler?.stop();
    this.bus.close();
  }
}
