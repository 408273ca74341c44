import { inspectOverlay, requirePanel } from '../../../src/config/overlay.js';
import type { Panel } from '../../../src/panel/panel.js';
import type { ChipOptions, SimulatedChip } from '../../../src/simulation/chips/chip.js';
import { createSimulatedChip } from '../../../src/simulation/chips/models.js';
import type { UsbId } from '../../../src/world/index.js';
import type { Guest } from './guest.js';
import type { GuestProcess } from './shell.js';

export interface SetupOptions extends ChipOptions {
  /** Adds to a new chip what its model lacks. */
  readonly prepare?: (chip: SimulatedChip) => void;
  readonly usbId?: UsbId;
}

/** A bundled overlay with its parameters, in the forms that the kernel, the daemon and the far end need. */
export class Setup {
  readonly panel: Panel;
  /** For `Guest.boot`, as our compiler built it. */
  readonly blob: Uint8Array;

  constructor(
    /** What follows `touchlay run`, such as `ft5406 interrupt=5`. */
    readonly text: string,
    readonly options?: SetupOptions,
  ) {
    const [overlay = '', ...parameters] = text.split(' ');
    const report = inspectOverlay(overlay, parameters);
    this.panel = requirePanel(report);
    this.blob = report.tree.toBlob();
  }

  /** Puts a new chip behind the adapter. */
  async attachChip(guest: Guest, adapter = guest.adapter): Promise<SimulatedChip> {
    const chip = createSimulatedChip(this.panel, this.options);
    this.options?.prepare?.(chip);
    await guest.attach(chip, this.panel, adapter);
    return chip;
  }

  /** Starts the daemon, and waits until it has the chip running. */
  async startDaemon(guest: Guest, flags = ''): Promise<GuestProcess> {
    const daemon = guest.spawn(`touchlay run ${this.text} ${flags}`);
    await daemon.waitForOutput(/ is running: /);
    return daemon;
  }
}
