import { type OverlayReport, requirePanel } from '../../config/overlay.js';
import { hexAddress } from '../../controllers/link.js';
import { PanelLines } from '../../daemon/chip/panel-lines.js';
import { TouchlayError, TransferError } from '../../errors.js';
import type { Adapter } from '../../linux/index.js';
import type { Panel } from '../../panel/panel.js';
import type { I2cBus } from '../../world/index.js';
import { describeAdapter } from '../describe.js';
import type { Machine } from '../machine.js';
import { ChipExamination } from './chip-steps.js';
import { InterruptExamination, type TouchRequest } from './interrupt-step.js';
import * as machine from './machine-steps.js';
import { fail, type Outcome, pass, skip } from './outcome.js';

export type StepName =
  | 'overlay'
  | 'modules'
  | 'adapter'
  | 'permissions'
  | 'service'
  | 'driver'
  | 'lines'
  | 'address'
  | 'identity'
  | 'interrupt'
  | 'uinput';

export interface StepResult extends Outcome {
  readonly step: StepName;
}

export interface DoctorOptions {
  /** Without it, the interrupt is examined only at rest. */
  readonly touch?: TouchRequest;
  readonly onResult?: (result: StepResult) => void;
}

/** Runs steps in turn. One that needs a failed step is skipped, so that each fault is named once. */
class Chain {
  readonly results: StepResult[] = [];
  /** For each step that failed or could not run, the step at fault. */
  private readonly blame = new Map<StepName, StepName>();

  constructor(private readonly onResult: DoctorOptions['onResult']) {}

  isSound(step: StepName): boolean {
    return !this.blame.has(step);
  }

  async run(step: StepName, needs: StepName[], examine: () => Outcome | Promise<Outcome>): Promise<void> {
    const culprit = needs.map((need) => this.blame.get(need)).find(Boolean);
    const outcome = culprit ? skip(`waits for "${culprit}"`) : await outcomeOf(examine);
    if (culprit || outcome.status === 'fail') this.blame.set(step, culprit ?? step);
    const result = { step, ...outcome };
    this.results.push(result);
    this.onResult?.(result);
  }
}

async function outcomeOf(examine: () => Outcome | Promise<Outcome>): Promise<Outcome> {
  try {
    return await examine();
  } catch (error) {
    if (error instanceof TransferError) {
      return fail(error.message, "Shorten the I2C wires, and check their pull-ups and the panel's power.");
    }
    if (error instanceof TouchlayError) return fail(error.message, error.hint);
    throw error;
  }
}

/** Walks the chain from the overlay to uinput, and gives the result of every step. */
export async function diagnose(
  { inspector, hardware, clock }: Machine,
  readOverlay: () => OverlayReport,
  options: DoctorOptions = {},
): Promise<StepResult[]> {
  const chain = new Chain(options.onResult);
  // Each is set by the step that the users of it need.
  let panel: Panel;
  let chip: ChipExamination;
  let adapter: Adapter | undefined;
  let bus: I2cBus | undefined;
  let lines: PanelLines | undefined;

  try {
    await chain.run('overlay', [], () => {
      const report = readOverlay();
      panel = requirePanel(report);
      return machine.checkOverlay(report, panel);
    });
    await chain.run('modules', [], () => machine.checkModules(inspector));
    await chain.run('adapter', ['overlay'], () => {
      adapter = inspector.findAdapter(panel.bus);
      return pass(`${adapter.devicePath}: ${describeAdapter(adapter)}`);
    });
    await chain.run('permissions', ['overlay'], () => machine.checkPermissions(inspector, panel, adapter));
    await chain.run('service', ['adapter'], () => machine.checkService(inspector, adapter!));
    await chain.run('driver', ['modules', 'permissions', 'service'], () => {
      bus = hardware.openBus(panel.bus);
      bus.claim(panel.address);
      return pass(`no kernel driver owns address ${hexAddress(panel.address)}`);
    });
    // A service or a kernel driver holds the line too, but is the better explanation.
    const owners: StepName[] = bus ? ['driver'] : adapter ? ['service'] : [];
    await chain.run('lines', ['permissions', ...owners], () => {
      lines = new PanelLines(hardware, panel, () => {});
      return machine.checkLines(panel, lines);
    });
    await chain.run('address', ['driver'], () => {
      chip = new ChipExamination(panel, bus!, clock, chain.isSound('lines') ? lines : undefined);
      return chip.checkAddress();
    });
    await chain.run('identity', ['address'], () => chip.checkIdentity());
    await chain.run('interrupt', ['identity', 'lines'], () =>
      new InterruptExamination(panel, chip.controller, chip.profile!, lines!, clock).check(options.touch),
    );
    await chain.run('uinput', chain.isSound('overlay') ? ['modules', 'permissions'] : ['modules'], () =>
      machine.checkUinput(hardware),
    );
  } finally {
    bus?.close();
    lines?.release();
  }
  return chain.results;
}
