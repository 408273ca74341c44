// What takes the place of the steps that need the hardware, while the service has it and works.
import type { Context } from '../context.js';
import { type Outcome, pass, skip, warn } from '../outcome.js';
import type { ServiceWatch } from '../service-watch.js';
import { askForTouch } from '../waiting.js';

/** Asks for a touch. If none comes through the service, only the hardware can tell why. */
export async function receivesTouch(context: Context, service: ServiceWatch): Promise<boolean> {
  const { ui } = context;
  if (!ui.waitMs || service.status.locked) return true;
  askForTouch(ui);
  if (await service.until(context, ui.waitMs, () => service.touch)) return true;
  ui.say(`No touch came through ${service.unit}, so the panel itself is examined.`);
  return false;
}

function checkStatus({ unit, status }: ServiceWatch): Outcome {
  const { reloadError, locked, frames, errors } = status;
  if (reloadError) {
    const cure = 'Fix the settings, and run "sudo touchlay ctl reload".';
    return warn(`${unit} runs on its old settings, since it refused the new: ${reloadError}`, cure);
  }
  if (locked)
    return warn(`${unit} is locked, and drops all touches`, 'Wait, or run "sudo touchlay ctl unlock".');
  return pass(`${unit} is running: ${frames} frames, ${errors} errors`);
}

function checkTouch({ touch, status }: ServiceWatch): Outcome {
  if (touch) return pass(touch);
  return skip(status.locked ? 'touch is locked' : 'give --wait SECONDS to try a touch');
}

const leftToService = (): Outcome => skip('left to the service');

/** By the name of the step. */
export const serviceChecks: Readonly<Record<string, (service: ServiceWatch) => Outcome>> = {
  permissions: leftToService,
  service: checkStatus,
  driver: leftToService,
  lines: leftToService,
  address: leftToService,
  identity: leftToService,
  grab: leftToService,
  interrupt: checkTouch,
  touch: checkTouch,
  uinput: ({ status }) => pass(`the service has made "${status.device?.name}"`),
};
