// What init and doctor say of this machine's buses.
import { roleNames } from '../linux/i2c/board-buses.js';
import type { Adapter, Inspector } from '../linux/index.js';

/** Only a doubt: a few monitors do carry their touch controller on those wires. */
export const HDMI_DOUBT = {
  message: 'belongs to an HDMI port, and leads to the monitor',
  hint: `A panel on ${roleNames.header} is on bus 1; one on a USB adapter is found with --bus usb.`,
};

/** Both official displays switch their touch chip on only for the kernel's driver. */
export const KEEP_DISPLAY_DRIVER =
  "An official display's touch needs the kernel's driver. Take disable_touch out of its line in " +
  '/boot/firmware/config.txt, reboot, and run "sudo touchlay setup --source".';

/** The buses that may lead to a panel: all but the HDMI ports'. */
export function listPanelBuses(inspector: Inspector): Adapter[] {
  return inspector.adapters().filter((adapter) => inspector.busRole(adapter) !== 'hdmi');
}

export function describeBusHere(inspector: Inspector, adapter: Adapter): string {
  const role = inspector.busRole(adapter);
  const port = adapter.usb && `USB port ${adapter.usb.port}`;
  return [adapter.name, port, role && roleNames[role]].filter(Boolean).join(', ');
}
