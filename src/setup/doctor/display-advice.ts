// Where the overlay also drives a display, it knows the cure better than the bus does.
import type { OverlayReport } from '../../config/overlay.js';
import { hexAddress } from '../../controllers/link.js';
import { TouchlayError } from '../../errors.js';
import { KEEP_DRIVER } from '../../linux/i2c/errors.js';
import type { I2cBus } from '../../world/index.js';
import { adviseOnSharing, findSwitchedSupplies } from '../check/display.js';
import { fail, type Outcome, pass } from './outcome.js';

export function checkDriver(report: OverlayReport, bus: I2cBus, address: number): Outcome {
  try {
    bus.claim(address);
    return pass(`no kernel driver owns address ${hexAddress(address)}`);
  } catch (error) {
    if (!(error instanceof TouchlayError) || error.code !== 'address-busy') throw error;
    const [sharing] = adviseOnSharing(report, []);
    if (!sharing) throw error;
    return fail(`${error.message}\n${sharing.message}`, `${KEEP_DRIVER}\n${sharing.hint}`);
  }
}

/** A chip whose supply is off is silent, whatever its wiring. */
export function blameSupply(report: OverlayReport, outcome: Outcome): Outcome {
  const [supply] = outcome.status === 'fail' ? findSwitchedSupplies(report) : [];
  return supply ? fail(`${outcome.detail}\n${supply.message}`, supply.hint) : outcome;
}
