import { type OverlayReport, requirePanel } from '../../config/overlay.js';
import type { Panel } from '../../panel/panel.js';
import type { Machine } from '../machine.js';
import { Chain, type StepResult, type TouchRequest } from './chain.js';
import { examineChip } from './chip-chain.js';
import { checkModules, checkOverlay, checkUinput } from './machine-steps.js';

export interface DoctorOptions {
  /** Without it, the interrupt is examined only at rest. */
  readonly touch?: TouchRequest;
  readonly onResult?: (result: StepResult) => void;
}

/** Walks the chain from the overlay through its source to uinput, and gives the result of every step. */
export async function diagnose(
  machine: Machine,
  readOverlay: () => OverlayReport,
  options: DoctorOptions = {},
): Promise<StepResult[]> {
  const chain = new Chain(options.onResult);
  let panel: Panel | undefined;

  await chain.run('overlay', [], () => {
    const report = readOverlay();
    panel = requirePanel(report);
    return checkOverlay(report, panel);
  });
  await chain.run('modules', [], () => checkModules(machine.inspector, ['i2c-dev', 'uinput']));
  await examineChip(chain, machine, panel!, options.touch);
  await chain.run('uinput', panel ? ['modules', 'permissions'] : ['modules'], () =>
    checkUinput(machine.hardware),
  );
  return chain.results;
}
