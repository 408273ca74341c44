// Why a bus is not there, and how to get it.
import { TouchlayError } from '../../errors.js';
import type { NodeReference, UsbId } from '../../world/index.js';
import { formatReference, readNodeStrings, resolveReference } from '../system/live-tree.js';
import { isModuleLoaded, whyUnloadable } from '../system/modules.js';
import type { Sysfs } from '../system/sysfs.js';
import { formatUsbId, listUsbDevices, type UsbDevice } from '../usb/devices.js';
import { bridgeWith, isAmong, listAdapters } from './adapter-list.js';
import { lineThatEnables, roleNames, roleOf } from './board-buses.js';

const CHOOSE_ANOTHER = 'Choose another with --bus.';
const TRY_USB = 'If the panel is on a USB adapter, use --bus usb (bus=usb in the settings).';

export function absentError(sysfs: Sysfs, message: string, cure = CHOOSE_ANOTHER): TouchlayError {
  const buses = listAdapters(sysfs).map(({ number, name, node }) => {
    const role = roleOf(sysfs, node);
    return `${number} (${role ? roleNames[role] : name})`;
  });
  const list = buses.length > 0 ? `The buses here are ${buses.join(', ')}.` : 'No I2C bus is present.';
  return new TouchlayError('adapter-absent', message, `${cure} ${list}`);
}

function enablingAdvice(sysfs: Sysfs, node: string): string {
  if (roleOf(sysfs, node) === 'hdmi') return `That bus belongs to an HDMI port. ${CHOOSE_ANOTHER}`;
  if (readNodeStrings(sysfs, node, 'status')[0] === 'okay') {
    return 'The device tree enables it, but no driver has taken it; dmesg may say why.';
  }
  const line = lineThatEnables(sysfs, node);
  return line
    ? `Add the line ${line} to /boot/firmware/config.txt, and reboot.`
    : 'Enable it with an overlay, and reboot.';
}

export function absentNodeError(sysfs: Sysfs, reference: NodeReference): TouchlayError {
  const name = formatReference(reference);
  const node = resolveReference(sysfs, reference);
  if (node === undefined) return absentError(sysfs, `this machine's device tree has no bus ${name}`, TRY_USB);
  const cure = `${enablingAdvice(sysfs, node)} ${TRY_USB}`;
  return absentError(sysfs, `the bus ${name} (${node}) is not enabled`, cure);
}

/** The tree's aliases keep a number for each of the board's buses, also while it is disabled. */
export function absentNumberError(sysfs: Sysfs, number: number, message: string): TouchlayError {
  const node = resolveReference(sysfs, { path: `i2c${number}` });
  return node === undefined
    ? absentError(sysfs, message)
    : absentError(sysfs, `${message}: it is not enabled`, enablingAdvice(sysfs, node));
}

export function absentUsbError(sysfs: Sysfs, ids: readonly UsbId[]): TouchlayError {
  const driverless = listUsbDevices(sysfs).find((device) => isAmong(ids, device));
  if (driverless) return driverlessError(sysfs, driverless);
  const which = ids.length > 0 ? ` ${ids.map(formatUsbId).join(' or ')}` : '';
  const cure = `Plug it in, or choose a bus with --bus.${headerAdvice(sysfs)}`;
  return absentError(sysfs, `no USB I2C adapter${which} is plugged in`, cure);
}

function headerAdvice(sysfs: Sysfs): string {
  const node = resolveReference(sysfs, { label: 'i2c_arm' });
  if (node === undefined || listAdapters(sysfs).some((adapter) => adapter.node === node)) return '';
  return ` A panel on ${roleNames.header} is on bus 1, which is not enabled yet. ${enablingAdvice(sysfs, node)}`;
}

/** Not module-missing: every adapter passes through this state while it is being plugged in. */
function driverlessError(sysfs: Sysfs, { id, port }: UsbDevice): TouchlayError {
  const module = bridgeWith(id)?.module;
  const obstacle = module && !isModuleLoaded(sysfs, module) && whyUnloadable(sysfs, module);
  return new TouchlayError(
    'adapter-absent',
    `the USB adapter ${formatUsbId(id)} on port ${port} has no I2C driver bound`,
    obstacle
      ? `${obstacle} Without that driver, use another adapter or a native bus.`
      : `${module ? `Run "sudo modprobe ${module}"` : 'Load its driver'}; if that is not it, see dmesg.`,
  );
}
