// Where a USB device is plugged in, in the terms in which an overlay says so.
import type { BusLocation } from '../../world/index.js';
import { resolveReference } from '../system/live-tree.js';
import type { Sysfs } from '../system/sysfs.js';
import { controllerNodeOf, hopsTo, type UsbDevice } from './devices.js';

export type UsbLocation = Extract<BusLocation, { kind: 'usb' }>;

export interface Socket {
  /** With a dot after each hub. A Pi 5 has two controllers, which count their ports alike. */
  readonly port: string;
  /** The host controller's path in the live tree. */
  readonly controller: string | undefined;
}

export function socketOf(sysfs: Sysfs, device: UsbDevice): Socket {
  const regs = hopsTo(sysfs, device).map(({ reg }) => reg);
  return { port: regs.join('.'), controller: controllerNodeOf(sysfs, device) };
}

export function sameSocket(a: Socket, b: Socket): boolean {
  return a.port === b.port && a.controller === b.controller;
}

/**
 * Those that the overlay may mean. A controller that has none of them says nothing, as the default
 * does on most boards. The overlay's path lacks the first hubs when the board's tree describes them,
 * so the end of a port's path will do if no port matches in full.
 */
export function matchSockets(sysfs: Sysfs, location: UsbLocation, sockets: readonly Socket[]): Socket[] {
  const root = location.controller && resolveReference(sysfs, location.controller);
  const onRoot = sockets.filter(({ controller }) => root && `${root}/`.startsWith(`${controller}/`));
  const pool = onRoot.length > 0 ? onRoot : sockets;
  const wanted = location.ports.join('.');
  const exact = pool.filter(({ port }) => port === wanted);
  return exact.length > 0 ? exact : pool.filter(({ port }) => port.endsWith(`.${wanted}`));
}
