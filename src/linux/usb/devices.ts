import { basename, dirname } from 'node:path';
import { hex } from '../../printable.js';
import type { BusLocation, UsbId } from '../../world/index.js';
import {
  describeNode,
  type LiveNode,
  nodePathOf,
  readNodeCell,
  resolveReference,
} from '../system/live-tree.js';
import type { Sysfs } from '../system/sysfs.js';

export interface UsbDevice {
  readonly id: UsbId;
  /** The physical port as sysfs names it, such as `1-1.3`. */
  readonly port: string;
  readonly lowSpeed: boolean;
  readonly sysfsPath: string;
}

/** What an overlay must say to describe a USB device where it is plugged in now. */
export interface UsbRoute {
  /** Undefined if the host controller has no node, in which case no overlay can reach the device. */
  readonly controller: LiveNode | undefined;
  /** Each hub on the way, then the device itself. `node` is set where the live tree has one already. */
  readonly hops: readonly { readonly reg: number; readonly id: UsbId; readonly node: string | undefined }[];
}

export function formatUsbId({ vendor, product }: UsbId): string {
  return `${hex(vendor, 4)}:${hex(product, 4)}`;
}

export function sameUsbId(a: UsbId, b: UsbId): boolean {
  return a.vendor === b.vendor && a.product === b.product;
}

export function readUsbDevice(sysfs: Sysfs, sysfsPath: string): UsbDevice | undefined {
  const vendor = sysfs.number(`${sysfsPath}/idVendor`, 16);
  const product = sysfs.number(`${sysfsPath}/idProduct`, 16);
  if (vendor === undefined || product === undefined) return undefined;
  return {
    id: { vendor, product },
    port: basename(sysfsPath),
    lowSpeed: sysfs.text(`${sysfsPath}/speed`) === '1.5',
    sysfsPath,
  };
}

export function listUsbDevices(sysfs: Sysfs): UsbDevice[] {
  return sysfs.list('/sys/bus/usb/devices').flatMap((name) => {
    const path = /^\d+-[\d.]+$/.test(name) && sysfs.resolve(`/sys/bus/usb/devices/${name}`);
    return (path && readUsbDevice(sysfs, path)) || [];
  });
}

function rootHubOf({ sysfsPath }: UsbDevice): string {
  return sysfsPath.replace(/(\/\d+-[\d.]+)+$/, '');
}

function hopsTo(sysfs: Sysfs, device: UsbDevice): UsbRoute['hops'] {
  const rootHub = rootHubOf(device);
  const chain: UsbDevice[] = [];
  for (let path = device.sysfsPath; path !== rootHub; path = dirname(path)) {
    const hop = readUsbDevice(sysfs, path);
    if (hop) chain.unshift(hop);
  }
  return chain.map(({ id, port, sysfsPath }, depth) => {
    const node = nodePathOf(sysfs, sysfsPath);
    const number = Number(port.split(/[-.]/).at(-1));
    const known = node === undefined ? undefined : readNodeCell(sysfs, node, 'reg');
    return { reg: known ?? (depth === 0 ? rawPortNumber(sysfs, rootHub, number) : number), id, node };
  });
}

function controllerNodeOf(sysfs: Sysfs, device: UsbDevice): string | undefined {
  const rootHub = rootHubOf(device);
  return nodePathOf(sysfs, rootHub) ?? nodePathOf(sysfs, dirname(rootHub));
}

export function routeTo(sysfs: Sysfs, device: UsbDevice): UsbRoute {
  const controller = controllerNodeOf(sysfs, device);
  return {
    controller: controller === undefined ? undefined : describeNode(sysfs, controller),
    hops: hopsTo(sysfs, device),
  };
}

/** PCI ids of xHCI controllers known to list their USB 3 ports first: QEMU's, and the NEC uPD720200. */
const USB3_PORTS_FIRST = ['0x1b36:0x000d', '0x1033:0x0194'];

/**
 * An xHCI controller numbers its USB 2 and USB 3 ports in one series, which is what `reg` means,
 * while sysfs counts each kind from 1. Only debugfs tells the order, and only to root.
 */
function rawPortNumber(sysfs: Sysfs, rootHub: string, port: number): number {
  const controller = dirname(rootHub);
  const listed = usb2PortsInDebugfs(sysfs, basename(controller))[port - 1];
  if (listed !== undefined) return listed;

  const pciId = `${sysfs.text(`${controller}/vendor`)}:${sysfs.text(`${controller}/device`)}`;
  if (!USB3_PORTS_FIRST.includes(pciId)) return port;
  const usb3Hub = sysfs.list(controller).find((name) => /^usb\d+$/.test(name) && name !== basename(rootHub));
  return port + (sysfs.number(`${controller}/${usb3Hub}/maxchild`) ?? 0);
}

/** From the controller's Supported Protocol capabilities (xHCI specification, 7.2). */
function usb2PortsInDebugfs(sysfs: Sysfs, controller: string): number[] {
  const folder = `/sys/kernel/debug/usb/xhci/${controller}`;
  return sysfs
    .list(folder)
    .filter((name) => name.startsWith('reg-ext-protocol'))
    .flatMap((name) => {
      const dump = sysfs.text(`${folder}/${name}`) ?? '';
      const revision = Number(/EXTCAP_REVISION = (\w+)/.exec(dump)?.[1]);
      const ports = Number(/EXTCAP_PORTINFO = (\w+)/.exec(dump)?.[1]);
      if (revision >>> 24 !== 2) return [];
      return Array.from({ length: (ports >> 8) & 0xff }, (_, index) => (ports & 0xff) + index);
    })
    .sort((a, b) => a - b);
}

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

/**
 * The sockets that the overlay may mean. Its controller is disregarded if no socket is on that, as with the
 * default on most boards. The overlay's path lacks the first hubs when the board's tree describes them,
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

/** By the kernel's name of the port, with or without the controller's number, or by the overlay's numbers. */
export function isOnPort(sysfs: Sysfs, device: UsbDevice, port: string): boolean {
  return [device.port, device.port.replace(/^\d+-/, ''), socketOf(sysfs, device).port].includes(port);
}
