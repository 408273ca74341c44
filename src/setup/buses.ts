// What init and doctor say of this machine's buses.
import { roleNames } from '../linux/i2c/board-buses.js';
import type { Adapter, Inspector } from '../linux/index.js';

/** Only a doubt: a few monitors do carry their touch controller on those wires. */
export const HDMI_DOUBT = {
  message: 'belongs to an HDMI port, and leads to the monitor',
  hint: `A panel on ${roleNames.header} is on bus 1; one on a USB adapter is found with --bus usb.`,
};

export function describeBusHere(inspector: Inspector, adapter: Adapter): string {
  const role = inspector.busRole(adapter);
  const port = adapter.usb && `USB port ${adapter.usb.port}`;
  return [adapter.name, port, role && roleNames[role]].filter(Boolean).join(', ');
}
