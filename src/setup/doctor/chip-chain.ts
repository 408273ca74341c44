// The steps from the adapter to a touch, for a chip that touchlay drives itself.
import { hexAddress } from '../../controllers/link.js';
import { PanelLines } from '../../daemon/chip/panel-lines.js';
import type { Adapter } from '../../linux/index.js';
import type { Panel } from '../../panel/panel.js';
import type { I2cBus } from '../../world/index.js';
import type { Machine } from '../machine.js';
import type { Chain, TouchRequest } from './chain.js';
import { ChipExamination } from './chip-steps.js';
import { InterruptExamination } from './interrupt-step.js';
import { checkLines, type Remark } from './line-step.js';
import { checkAdapter, checkPermissions, checkService } from './machine-steps.js';
import { pass } from './outcome.js';

/**
 * Gives the chip's name for its input device, if it came that far. Every step waits for `overlay`,
 * so none is run when there is no `panel`.
 */
export async function examineChip(
  chain: Chain,
  { inspector, hardware, clock }: Machine,
  panel: Panel,
  touch: TouchRequest | undefined,
): Promise<string | undefined> {
  // Each is set by the step that the users of it need.
  let chip: ChipExamination | undefined;
  let adapter: Adapter | undefined;
  let bus: I2cBus | undefined;
  let lines: PanelLines | undefined;

  try {
    await chain.run('adapter', ['overlay'], () => {
      adapter = inspector.findAdapter(panel.bus);
      return checkAdapter(inspector, adapter);
    });
    await chain.run('permissions', ['overlay'], () => checkPermissions(inspector, panel, adapter));
    await chain.run('service', ['adapter'], () => checkService(inspector, adapter!));
    await chain.run('driver', ['modules', 'permissions', 'service'], () => {
      bus = hardware.openBus(panel.bus);
      bus.claim(panel.address);
      return pass(`no kernel driver owns address ${hexAddress(panel.address)}`);
    });
    // A service or a kernel driver holds the line too, but is the better explanation.
    const owners = bus ? ['driver'] : adapter ? ['service'] : [];
    await chain.run('lines', ['permissions', ...owners], () => {
      const remarks: Remark[] = [];
      lines = new PanelLines(hardware, panel, (message, hint) => remarks.push({ message, hint }));
      return checkLines(inspector, panel, adapter, lines, remarks);
    });
    await chain.run('address', ['driver'], () => {
      chip = new ChipExamination(panel, bus!, clock, chain.isSound('lines') ? lines : undefined);
      return chip.checkAddress();
    });
    await chain.run('identity', ['address'], () => chip!.checkIdentity());
    await chain.run('interrupt', ['identity', 'lines'], () =>
      new InterruptExamination(panel, chip!.controller, chip!.profile!, lines!, clock).check(touch),
    );
  } finally {
    bus?.close();
    lines?.release();
  }
  return chip?.profile?.name;
}
