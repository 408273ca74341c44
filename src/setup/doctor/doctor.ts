// The steps from the overlay through its source to uinput, and the order in which they run.
import { type OverlayReport, requirePanel } from '../../config/overlay.js';
import type { Settings } from '../../config/settings.js';
import { TouchlayError, TransferError } from '../../errors.js';
import type { Context } from '../context.js';
import { findSession, traceChain } from '../desktop/chain.js';
import { examineBacklight, judgeCalibration, judgeMapping } from '../desktop/examine.js';
import { examineDirect } from '../direct/advice.js';
import { fail, type Outcome, skip } from '../outcome.js';
import type { Examination } from './examination.js';
import * as machineSteps from './machine-steps.js';
import * as panelSteps from './panel-steps.js';
import { serviceChecks } from './service-steps.js';

/** An outcome as `--json` has it. */
export interface StepResult extends Pick<Outcome, 'status'> {
  readonly step: string;
  readonly detail: string;
  readonly cure?: string;
}

interface DoctorOptions extends Pick<Examination, 'tune' | 'service'> {
  readonly settings?: Settings;
  readonly onResult?: (result: StepResult) => void;
}

/** Gives undefined where the step has no bearing on this panel or machine, and is then left out. */
type Check = (exam: Examination) => Outcome | undefined | Promise<Outcome | undefined>;

/** A step is skipped if one that it needs has failed, so that each fault is named once. */
type Step = readonly [name: string, needs: string[] | ((exam: Examination) => string[]), check: Check];

/** A service or a kernel driver holds the lines too, but is the better explanation. */
function ownersOfLines({ bus, adapter }: Examination): string[] {
  return bus ? ['driver'] : adapter ? ['service'] : [];
}

function refuseTuning({ tune }: Examination): Outcome | undefined {
  return tune ? fail("the kernel's driver has this panel's bus", 'Leave out --tune.') : undefined;
}

const chipSteps: readonly Step[] = [
  ['adapter', ['overlay'], machineSteps.checkAdapter],
  ['permissions', ['overlay'], machineSteps.checkPermissions],
  ['service', ['adapter'], machineSteps.checkService],
  ['direct', [], (exam) => exam.adapter && examineDirect(exam, exam.panel, exam.adapter)],
  ['driver', ['overlay', 'modules', 'permissions', 'service'], machineSteps.checkDriver],
  ['lines', (exam) => ['permissions', ...ownersOfLines(exam)], machineSteps.checkLines],
  ['address', ['driver'], panelSteps.checkAddress],
  ['identity', ['address'], panelSteps.checkIdentity],
  ['interrupt', ['identity', 'lines'], panelSteps.checkInterrupt],
  ['tune', ({ tune }) => (tune ? ['identity'] : []), panelSteps.checkSpeed],
];

const evdevSteps: readonly Step[] = [
  ['source', [], machineSteps.checkSource],
  ['permissions', [], machineSteps.checkPermissions],
  ['service', ['source'], machineSteps.checkService],
  ['grab', ['source', 'permissions', 'service'], panelSteps.checkGrab],
  ['touch', ['grab'], panelSteps.checkTouch],
  ['tune', [], refuseTuning],
];

/** These appear only where they have something to say. */
async function listSurroundings(exam: Examination, settings: Settings | undefined): Promise<Step[]> {
  const { panel, live, service } = exam;
  const session = findSession(exam);
  const device = live?.device ?? service?.status.device ?? undefined;
  const chain = await traceChain(exam, { panel, settings, session, device });
  return [
    ['calibration', [], () => chain && judgeCalibration(chain)],
    ['desktop', [], () => judgeMapping(session, chain)],
    ['backlight', [], () => examineBacklight(exam, panel)],
  ];
}

async function outcomeOf(check: () => ReturnType<Check>): Promise<Outcome | undefined> {
  try {
    return await check();
  } catch (error) {
    if (error instanceof TransferError) return fail(error.message, panelSteps.WIRING_CURE);
    if (error instanceof TouchlayError && error.code !== 'cancelled') return fail(error.message, error.hint);
    throw error;
  }
}

export async function diagnose(
  { inspector, hardware, clock, ui }: Context,
  readOverlay: () => OverlayReport,
  { tune, service, settings, onResult }: DoctorOptions = {},
): Promise<StepResult[]> {
  const results: StepResult[] = [];
  /** For each step that failed or could not run, the step at fault. */
  const blame = new Map<string, string>();
  // Without an overlay, only the steps that need none are run.
  const exam = { inspector, hardware, clock, ui, tune, service } as Examination;

  const run = async (...steps: readonly Step[]): Promise<void> => {
    for (const [step, needs, check] of steps) {
      const culprit = (Array.isArray(needs) ? needs : needs(exam))
        .map((need) => blame.get(need))
        .find(Boolean);
      const outcome = culprit
        ? skip(`waits for "${culprit}"`)
        : await outcomeOf(() => (service && serviceChecks[step]?.(service)) ?? check(exam));
      if (!outcome) continue;
      if (culprit || outcome.status === 'fail') blame.set(step, culprit ?? step);
      results.push({ step, status: outcome.status, detail: outcome.message, cure: outcome.hint });
      onResult?.(results.at(-1)!);
    }
  };
  const checkOverlay = (): Outcome => {
    const report = readOverlay();
    return machineSteps.checkOverlay(Object.assign(exam, { report, panel: requirePanel(report) }));
  };

  await run(['overlay', [], checkOverlay], ['modules', [], machineSteps.checkModules]);
  const hasPanel = !blame.has('overlay');
  try {
    await run(...(hasPanel && exam.panel.evdev ? evdevSteps : chipSteps));
  } finally {
    exam.live?.daemon.stop();
    exam.bus?.close();
  }
  await run(['uinput', hasPanel ? ['modules', 'permissions'] : ['modules'], machineSteps.checkUinput]);
  if (hasPanel) await run(...(await listSurroundings(exam, settings)));
  return results;
}
