export { createLinuxHardware, type LinuxHardwareOptions } from './hardware.js';
export type { Adapter } from './i2c/adapter-list.js';
export { createInspector, type Inspector } from './inspector.js';
export { type Holder, isService } from './system/holders.js';
export { formatReference, type LiveNode } from './system/live-tree.js';
export { createNotifier } from './system/notifier.js';
export { formatUsbId, type UsbDevice, type UsbRoute } from './usb/devices.js';
