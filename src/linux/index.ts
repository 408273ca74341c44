export type { Adapter } from './adapters.js';
export type { GpioChip, LineInfo } from './gpio-chips.js';
export { createLinuxHardware, type LinuxHardwareOptions } from './hardware.js';
export { type Holder, isService } from './holders.js';
export { createInspector, type Inspector } from './inspector.js';
export { formatReference, type LiveNode } from './live-tree.js';
export { createNotifier, type Notifier } from './notifier.js';
export { formatUsbId, type UsbDevice, type UsbRoute } from './usb.js';
