// The steps from the adapter to a touch, for a chip that touchlay drives itself.
import { type OverlayReport, requirePanel } from '../../config/overlay.js';
import { PanelLines } from '../../daemon/chip/panel-lines.js';
import type { Adapter } from '../../linux/index.js';
import type { DeviceDescription, I2cBus } from '../../world/index.js';
import { examineDirect } from '../direct/advice.js';
import { tuneSpeed } from '../direct/tune.js';
import type { Machine } from '../machine.js';
import type { Chain, Requests } from './chain.js';
import { ChipExamination } from './chip-steps.js';
import { blameSupply, checkDriver } from './display-advice.js';
import { InterruptExamination } from './interrupt-step.js';
import { checkLines, type Remark } from './line-step.js';
import { checkAdapter, checkPermissions, checkService } from './machine-steps.js';

export const CHIP_STEPS = [
  'adapter',
  'permissions',
  'service',
  'driver',
  'lines',
  'address',
  'identity',
  'interrupt',
];

/** Gives the input device that the chip would make, if it came that far. */
export async function examineChip(
  chain: Chain,
  machine: Machine,
  report: OverlayReport,
  { touch, tune }: Requests,
): Promise<DeviceDescription | undefined> {
  const { inspector, hardware, clock } = machine;
  const panel = requirePanel(report);
  // Each is set by the step that the users of it need.
  let chip: ChipExamination | undefined;
  let adapter: Adapter | undefined;
  let bus: I2cBus | undefined;
  let lines: PanelLines | undefined;

  try {
    await chain.run('adapter', [], () => {
      adapter = inspector.findAdapter(panel.bus);
      return checkAdapter(machine, panel, adapter);
    });
    await chain.run('permissions', [], () => checkPermissions(inspector, panel, adapter));
    await chain.run('service', ['adapter'], () => checkService(inspector, adapter!));
    if (adapter) await chain.run('direct', [], () => examineDirect(machine, panel, adapter!));
    await chain.run('driver', ['modules', 'permissions', 'service'], () => {
      bus = hardware.openBus(panel.bus);
      return checkDriver(report, bus, panel.address);
    });
    // A service or a kernel driver holds the line too, but is the better explanation.
    const owners = bus ? ['driver'] : adapter ? ['service'] : [];
    await chain.run('lines', ['permissions', ...owners], () => {
      const remarks: Remark[] = [];
      lines = new PanelLines(hardware, panel, (message, hint) => remarks.push({ message, hint }));
      return checkLines(inspector, panel, adapter, lines, remarks);
    });
    await chain.run('address', ['driver'], async () => {
      chip = new ChipExamination(panel, bus!, clock, chain.isSound('lines') ? lines : undefined);
      return blameSupply(report, await chip.checkAddress(touch));
    });
    await chain.run('identity', ['address'], () => chip!.checkIdentity());
    await chain.run('interrupt', ['identity', 'lines'], () =>
      new InterruptExamination(panel, chip!.controller, chip!.profile!, lines!, clock).check(touch),
    );
    if (tune) {
      // The speed is set on a bus of its own. The lines stay held, or the chip might fall into reset.
      bus?.close();
      await chain.run('tune', ['identity'], () => tuneSpeed(machine, chip!.found, adapter!, tune.tell));
    }
  } finally {
    bus?.close();
    lines?.release();
  }
  return chip?.device;
}
