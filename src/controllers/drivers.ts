import { TouchlayError } from '../errors.js';
import type { Driver } from './controller.js';
import { cst816s } from './cst816s.js';
import { focaltech } from './focaltech.js';
import { goodix } from './goodix.js';
import { i2cHid } from './hid/i2c-hid.js';
import { ilitek } from './ilitek.js';
import { maxtouch } from './maxtouch/maxtouch.js';
import { ns2009 } from './ns2009.js';
import { describedDrivers } from './register-map/chips.js';
import { sitronix } from './sitronix.js';
import { tsc2007 } from './tsc2007.js';

/** Every supported family. Each also has a model, in simulation/chips/models.ts. */
export const drivers: readonly Driver[] = [
  focaltech,
  goodix,
  sitronix,
  tsc2007,
  ilitek,
  cst816s,
  ns2009,
  ...describedDrivers,
  i2cHid,
  maxtouch,
];

export function driverFor(compatible: string): Driver {
  const driver = drivers.find(({ compatibles }) => compatibles.includes(compatible));
  if (!driver) throw new TouchlayError('bad-overlay', `no driver is compatible with "${compatible}"`);
  return driver;
}
