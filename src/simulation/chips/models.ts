import type { Driver } from '../../controllers/controller.js';
import { cst816s } from '../../controllers/cst816s.js';
import { driverFor } from '../../controllers/drivers.js';
import { focaltech } from '../../controllers/focaltech.js';
import { goodix } from '../../controllers/goodix.js';
import { i2cHid } from '../../controllers/hid/i2c-hid.js';
import { ilitek } from '../../controllers/ilitek.js';
import { maxtouch } from '../../controllers/maxtouch/maxtouch.js';
import { ns2009 } from '../../controllers/ns2009.js';
import { RegisterLayout } from '../../controllers/register-map/layout.js';
import { sitronix } from '../../controllers/sitronix.js';
import { tsc2007 } from '../../controllers/tsc2007.js';
import type { Panel } from '../../panel/panel.js';
import type { ChipOptions, SimulatedChip } from './chip.js';
import { Ns2009Chip, Tsc2007Chip } from './converter.js';
import { Cst816sChip } from './cst816s.js';
import { FocalTechChip } from './focaltech.js';
import { GoodixChip } from './goodix.js';
import { HidChip } from './i2c-hid.js';
import { IlitekChip } from './ilitek.js';
import { MaxTouchChip } from './maxtouch.js';
import { MessageChip } from './messages.js';
import { RegisterMapChip } from './register-map.js';
import { SitronixChip } from './sitronix.js';

type Model = new (panel: Panel, options?: ChipOptions) => SimulatedChip;

/** What stands in for each family that has a driver of its own. */
const models = new Map<Driver, Model>([
  [focaltech, FocalTechChip],
  [goodix, GoodixChip],
  [sitronix, SitronixChip],
  [tsc2007, Tsc2007Chip],
  [ns2009, Ns2009Chip],
  [ilitek, IlitekChip],
  [cst816s, Cst816sChip],
  [i2cHid, HidChip],
  [maxtouch, MaxTouchChip],
]);

/** A simulated chip of the kind that the panel describes. */
export function createSimulatedChip(panel: Panel, options?: ChipOptions): SimulatedChip {
  const model = models.get(driverFor(panel.compatible));
  if (model) return new model(panel, options);
  const { sendsChanges, parts } = new RegisterLayout(panel.settings);
  return new (sendsChanges || parts.length > 0 ? MessageChip : RegisterMapChip)(panel, options);
}
