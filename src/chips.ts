// Every supported family: its driver, and the model that stands in for it without hardware.
import type { Driver } from './controllers/controller.js';
import { cst816s } from './controllers/cst816s.js';
import { focaltech } from './controllers/focaltech.js';
import { goodix } from './controllers/goodix.js';
import { ilitek } from './controllers/ilitek.js';
import { registerMap } from './controllers/register-map.js';
import { sitronix } from './controllers/sitronix.js';
import { tsc2007 } from './controllers/tsc2007.js';
import { TouchlayError } from './errors.js';
import type { Panel } from './panel/panel.js';
import type { ChipOptions, SimulatedChip } from './simulation/chips/chip.js';
import { Cst816sChip } from './simulation/chips/cst816s.js';
import { FocalTechChip } from './simulation/chips/focaltech.js';
import { GoodixChip } from './simulation/chips/goodix.js';
import { IlitekChip } from './simulation/chips/ilitek.js';
import { RegisterMapChip } from './simulation/chips/register-map.js';
import { SitronixChip } from './simulation/chips/sitronix.js';
import { Tsc2007Chip } from './simulation/chips/tsc2007.js';

interface Family {
  readonly driver: Driver;
  readonly Model: new (panel: Panel, options?: ChipOptions) => SimulatedChip;
}

const families: readonly Family[] = [
  { driver: focaltech, Model: FocalTechChip },
  { driver: goodix, Model: GoodixChip },
  { driver: sitronix, Model: SitronixChip },
  { driver: tsc2007, Model: Tsc2007Chip },
  { driver: ilitek, Model: IlitekChip },
  { driver: cst816s, Model: Cst816sChip },
  { driver: registerMap, Model: RegisterMapChip },
];

export const drivers: readonly Driver[] = families.map(({ driver }) => driver);

function familyOf(compatible: string): Family {
  const family = families.find(({ driver }) => driver.compatibles.includes(compatible));
  if (!family) throw new TouchlayError('bad-overlay', `no driver is compatible with "${compatible}"`);
  return family;
}

export function driverFor(compatible: string): Driver {
  return familyOf(compatible).driver;
}

/** A simulated chip of the kind that the panel describes. */
export function createSimulatedChip(panel: Panel, options?: ChipOptions): SimulatedChip {
  return new (familyOf(panel.compatible).Model)(panel, options);
}
