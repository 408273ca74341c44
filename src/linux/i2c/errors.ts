// The failures that both I2C back ends share.
import { TouchlayError } from '../../errors.js';
import { hex } from '../../printable.js';
import type { Sysfs } from '../system/sysfs.js';
import { Errno, errnoName } from '../system/system-calls.js';
import { type Adapter, findAddressOwner } from './adapter-list.js';

export const KEEP_DRIVER =
  'To keep that driver, with calibration and filters on top of it, use "touchlay run evdev".';

export function unusableError({ devicePath, name }: Adapter, functions: number): TouchlayError {
  if (functions === 0) {
    return new TouchlayError(
      'adapter-unusable',
      `${devicePath} (${name}) reports no capabilities: the adapter's firmware does not answer`,
      'The panel is not at fault. Replug the adapter, and check its cable and the pull-ups on SDA and SCL.',
    );
  }
  return new TouchlayError(
    'adapter-unusable',
    `${devicePath} (${name}) can do neither plain I2C transfers nor I2C block reads`,
    'Connect the panel to another adapter, or choose the right bus with --bus.',
  );
}

export function claimError(sysfs: Sysfs, adapter: Adapter, address: number, result: number): TouchlayError {
  const place = `${adapter.devicePath}: address 0x${hex(address, 2)}`;
  if (result !== -Errno.EBUSY) {
    return new TouchlayError(
      'bad-overlay',
      `${place} was refused (${errnoName(result)})`,
      'Give the 7-bit address in reg; some data sheets show it doubled.',
    );
  }
  const owner = findAddressOwner(sysfs, adapter, address);
  const unbind = owner && `echo ${owner.device} | sudo tee /sys/bus/i2c/drivers/${owner.driver}/unbind`;
  return new TouchlayError(
    'address-busy',
    `${place} belongs to ${owner ? `the kernel driver ${owner.driver}` : 'a kernel driver'}`,
    [
      KEEP_DRIVER,
      unbind && `To take the chip from it until the next boot, run "${unbind}".`,
      'To take it for good, add disable_touch (or disable-touch) to its overlay in config.txt.',
      'Leave that overlay in if it also drives the display.',
      'On an official display, keep the driver: without it, the chip is off whenever the picture is.',
    ]
      .filter(Boolean)
      .join(' '),
  );
}
