import type { BusLocation, NodeReference } from '../world/index.js';
import { findGpioChip, type GpioChip } from './gpio/chips.js';
import { type Adapter, listAdapters } from './i2c/adapter-list.js';
import { findAdapter } from './i2c/adapters.js';
import { type BusRole, roleOf } from './i2c/board-buses.js';
import { type NodeKindName, openNode } from './system/device-nodes.js';
import { type Host, localHost } from './system/host.js';
import { describeNode, type LiveNode, resolveReference } from './system/live-tree.js';
import { type RunProgram, runProgram } from './system/programs.js';
import { routeTo, type UsbDevice, type UsbRoute } from './usb/devices.js';

/** Questions about the machine, for set-up and diagnosis. None causes bus traffic or claims anything. */
export interface Inspector {
  /** For the questions of one device or feature, which live beside it. */
  readonly host: Host;
  /** For what only udev's or a desktop's own tools can tell. */
  readonly run: RunProgram;
  adapters(): Adapter[];
  /** The adapter that `openBus` would choose, or the error that it would throw. */
  findAdapter(location: BusLocation): Adapter;
  /** What one of the board's own buses leads to. */
  busRole(adapter: Adapter): BusRole | undefined;
  usbRoute(device: UsbDevice): UsbRoute;
  /** The chip that `openLine` would choose, or the error that it would throw. */
  findGpioChip(controller: NodeReference): GpioChip;
  /** A node of the live device tree, with its labels. */
  node(reference: NodeReference): LiveNode | undefined;
  /** Opens a device and closes it again, or throws what the daemon would. */
  tryOpen(kind: NodeKindName, devicePath: string): void;
}

export function createInspector(host: Host = localHost, run = runProgram): Inspector {
  const { sysfs } = host;
  return {
    host,
    run,
    adapters: () => listAdapters(sysfs),
    findAdapter: (location) => findAdapter(sysfs, location),
    busRole: ({ node }) => roleOf(sysfs, node),
    usbRoute: (device) => routeTo(sysfs, device),
    findGpioChip: (controller) => findGpioChip(host, controller),
    node(reference): LiveNode | undefined {
      const path = resolveReference(sysfs, reference);
      return path === undefined ? undefined : describeNode(sysfs, path);
    },
    tryOpen: (kind, devicePath) => host.calls.close(openNode(host, kind, devicePath)),
  };
}
