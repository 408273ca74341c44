import { type OverlayReport, requirePanel } from '../../config/overlay.js';
import { examineBacklight, examineDesktop } from '../desktop/examine.js';
import { examineEvdev } from '../evdev/examine.js';
import { examineLibinputRule } from '../evdev/libinput-rule.js';
import type { Machine } from '../machine.js';
import { Chain, type Requests, type StepResult } from './chain.js';
import { CHIP_STEPS, examineChip } from './chip-chain.js';
import { checkModules, checkOverlay, checkUinput } from './machine-steps.js';
import { fail } from './outcome.js';

export interface DoctorOptions extends Requests {
  readonly onResult?: (result: StepResult) => void;
}

/** Walks the chain from the overlay through its source to uinput, and gives the result of every step. */
export async function diagnose(
  machine: Machine,
  readOverlay: () => OverlayReport,
  options: DoctorOptions = {},
): Promise<StepResult[]> {
  const chain = new Chain(options.onResult);
  let report: OverlayReport | undefined;
  await chain.run('overlay', [], () => {
    report = readOverlay();
    return checkOverlay(report, requirePanel(report));
  });
  const panel = report?.panel;
  await chain.run('modules', [], () =>
    checkModules(machine.inspector, panel?.evdev ? ['uinput'] : ['i2c-dev', 'uinput']),
  );
  if (!panel) {
    for (const step of CHIP_STEPS) await chain.run(step, ['overlay'], () => undefined);
    await chain.run('uinput', ['modules'], () => checkUinput(machine.hardware));
    return chain.results;
  }

  const examineSource = panel.evdev ? examineKernelDevice : examineChip;
  const device = await examineSource(chain, machine, report!, options);
  await chain.run('uinput', ['modules', 'permissions'], () => checkUinput(machine.hardware));
  // Each of these appears only where it has something to say.
  await chain.run('calibration', [], () =>
    examineLibinputRule(machine, device?.name ?? panel.touch.deviceName),
  );
  await chain.run('desktop', [], () => examineDesktop(machine, panel, device));
  await chain.run('backlight', [], () => examineBacklight(machine, panel));
  return chain.results;
}

async function examineKernelDevice(
  chain: Chain,
  machine: Machine,
  report: OverlayReport,
  { touch, tune }: Requests,
): Promise<{ name: string } | undefined> {
  const name = await examineEvdev(chain, machine, requirePanel(report), touch);
  if (tune)
    await chain.run('tune', [], () => fail("the kernel's driver has this panel's bus", 'Leave out --tune.'));
  return name === undefined ? undefined : { name };
}
