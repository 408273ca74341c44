import type { BusLocation, UsbId } from '../world/index.js';
import type { MergedNode } from './merged-node.js';

function usbIds(node: MergedNode, kind: 'usb' | 'usbif'): UsbId[] {
  return node.compatibles.flatMap((compatible) => {
    const [, prefix, vendor, product] = /^(usb|usbif)([\da-f]{1,4}),([\da-f]{1,4})\b/i.exec(compatible) ?? [];
    return prefix === kind
      ? [{ vendor: Number.parseInt(vendor!, 16), product: Number.parseInt(product!, 16) }]
      : [];
  });
}

/** The adapter that a USB device's node, or the node of one of its interfaces, stands for. */
function usbLocation(node: MergedNode): BusLocation | undefined {
  const device = usbIds(node, 'usbif').length > 0 ? node.parent : node;
  const ids = [...usbIds(node, 'usbif'), ...(device ? usbIds(device, 'usb') : [])];
  if (ids.length === 0) return undefined;

  const ports: number[] = [];
  let hop = device;
  for (; hop && usbIds(hop, 'usb').length > 0; hop = hop.parent) ports.unshift(hop.cells('reg')?.[0] ?? 0);
  // &usb is only what an overlay says when it does not know.
  const controller = hop?.name === '&usb' ? undefined : hop?.reference;
  const unique = new Map(ids.map((id) => [`${id.vendor}:${id.product}`, id]));
  return { kind: 'usb', ids: [...unique.values()], ports, ...(controller && { controller }) };
}

/** The bus is whatever the touchscreen's node hangs under. */
export function readBus(touchscreen: MergedNode): BusLocation {
  const bus = touchscreen.parent;
  if (bus && bus.path !== '/') {
    // A mux with one channel and no pins is only a way to give a USB adapter a node.
    const muxed = bus.parent?.children.size === 1 ? bus.parent.follow('i2c-parent') : undefined;
    const usb = usbLocation(muxed ?? bus);
    if (usb) return usb;
    if (bus.reference) return { kind: 'node', node: bus.reference };
  }
  return touchscreen.fail(
    undefined,
    `${touchscreen.name} is not on an I2C bus that can be found`,
    'Put it under a bus such as &i2c1, give its bus a label, or choose one with --bus.',
  );
}
