import { TouchlayError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import { isChipFault } from '../recovery.js';
import type { Session, Source, SourceHost } from '../source.js';
import { FlapDetector } from './bus-faults.js';
import { ChipSession, type SchedulerFactory } from './chip-session.js';
import { PanelLines } from './panel-lines.js';
import { RecoveryEdges } from './recovery-edges.js';
import { Scheduler } from './scheduler.js';

/** A touch controller on an I2C bus. Its lines are held between sessions, and its bus is not. */
export class ChipSource implements Source {
  private readonly lines: PanelLines;
  private readonly edges: RecoveryEdges;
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
    this.edges = new RecoveryEdges(this.lines, host);
  }

  open(): Session {
    this.hadAdapter = false;
    const bus = this.host.hardware.openBus(this.panel.bus);
    this.hadAdapter = true;
    this.lines.forgetMissing();
    return new ChipSession(this.panel, this.host, bus, this.lines, this.edges, this.createScheduler);
  }

  onFault(error: TouchlayError): void {
    const { clock, faults } = this.host;
    if (error.code === 'adapter-absent') {
      const flapping = this.hadAdapter && this.flaps.count(clock.now());
      if (flapping) faults.report(flapping);
    } else if (!isChipFault(error)) {
      this.lines.release();
    }
    if (this.lines.interruptName !== undefined) this.listenUntilNextAttempt();
  }

  release(): void {
    this.lines.release();
  }

  private listenUntilNextAttempt(): void {
    try {
      this.edges.listen();
    } catch (error) {
      if (!(error instanceof TouchlayError)) throw error;
      // The next attempt meets the same fault, and reports it.
      this.lines.release();
    }
  }
}
