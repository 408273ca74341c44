import type { Machine } from './machine.js';

export const usbNode = '/dev/bus/usb/001/004';

/** Gives the USB device on port 1-1 its node in /dev. */
export function addUsbNode(machine: Machine) {
  const device = machine.host.sysfs.resolve('/sys/bus/usb/devices/1-1');
  machine.file(`${device}/busnum`, '1\n');
  machine.file(`${device}/devnum`, '4\n');
  machine.file(usbNode);
}
