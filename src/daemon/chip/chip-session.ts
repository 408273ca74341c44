import type { Controller } from '../../controllers/controller.js';
import { driverFor } from '../../controllers/drivers.js';
import { ChipLink, hexAddress, isSilence } from '../../controllers/link.js';
import { TransferError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import type { ChipProfile } from '../../touch/settings.js';
import type { I2cBus, Steps } from '../../world/index.js';
import type { ScanFeed } from '../scan-feed.js';
import type { Session, SourceHost } from '../source.js';
import { adapterGone, explainFailure } from './bus-faults.js';
import { FrameReader } from './frame-reader.js';
import type { PanelLines } from './panel-lines.js';
import type { RecoveryEdges } from './recovery-edges.js';
import type { Connection, ReadScheduler } from './scheduler.js';
import { TouchGate } from './touch-gate.js';

export type SchedulerFactory = (connection: Connection) => ReadScheduler;

/** A chip from one opening of its bus until the next fault. */
export class ChipSession implements Session {
  private readonly link: ChipLink;
  private readonly controller: Controller;
  private scheduler: ReadScheduler | undefined;
  private isOpen = true;
  /** What the set-up has seen of a finger that is down already. */
  private edgeMs: number | undefined;
  private wasLineAsserted = false;

  constructor(
    private readonly panel: Panel,
    private readonly host: SourceHost,
    private readonly bus: I2cBus,
    private readonly lines: PanelLines,
    private readonly edges: RecoveryEdges,
    private readonly createScheduler: SchedulerFactory,
  ) {
    this.link = new ChipLink(bus, panel.address, lines, panel.maxReadLength);
    this.controller = driverFor(panel.compatible).create(this.link, panel);
  }

  *probe(): Steps<ChipProfile> {
    const { bus, lines } = this;
    // The address comes first: a kernel driver holds the line too, but is the better explanation.
    bus.claim(this.panel.address);
    this.edges.listen();
    bus.watchRemoval?.(() => {
      if (this.isOpen && !bus.isPresent()) this.host.onLost(adapterGone(bus));
    });

    const { drives } = lines;
    const steps = this.startChip();
    for (;;) {
      // Only the last step counts, since a reset lets go of the line too.
      this.wasLineAsserted = lines.isInterrupting() === true;
      const step = steps.next();
      if (step.done) {
        if (lines.drives === drives) this.edgeMs = this.edges.freshEdgeMs;
        return step.value;
      }
      yield step.value;
    }
  }

  start(feed: ScanFeed): void {
    const { panel, host, bus, lines, controller } = this;
    lines.trigger = controller.trigger ?? lines.trigger;
    const reader = new FrameReader(controller, feed, host);
    const gate = new TouchGate(controller, this.link, lines, host.clock);
    if (this.edgeMs !== undefined) gate.noteEdge(this.edgeMs);
    if (this.wasLineAsserted) gate.noteAssertion();
    if (lines.interruptName === undefined) gate.takeFirstLook();
    const scheduler = this.createScheduler({
      ...host,
      panel,
      lines,
      reader,
      gate,
      bus,
      isLineStormy: this.edges.isStormy,
    });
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

  /** An overlay may declare one chip at each of the addresses that it can take. */
  private *startChip(): Steps<ChipProfile> {
    for (const address of this.panel.otherAddresses ?? []) {
      try {
        return yield* this.controller.start();
      } catch (error) {
        if (!isSilence(error)) throw error;
      }
      this.link.moveTo(address);
    }
    return yield* this.controller.start();
  }
}
