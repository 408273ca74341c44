// Control transfers through the ioctl of <linux/usbdevice_fs.h>.
import { type ControlPipe, MAX_MESSAGE_LENGTH } from '../../world/tiny-usb.js';
import type { Sysfs } from '../system/sysfs.js';
import { allocate, errnoName, type SystemCalls, writePointer } from '../system/system-calls.js';
import type { UsbDevice } from './devices.js';

/** Its number includes the size of its argument, which ends in a pointer. */
const USBDEVFS_CONTROL = { 4: 0xc0105500, 8: 0xc0185500 } as const;
/** The kernel passes these on without a claim of the interface, so its own driver can stay bound. */
const VENDOR_OUT = 0x41;
const VENDOR_IN = 0xc1;

/** Such as `/dev/bus/usb/001/004`. The last number changes with each replug. */
export function usbNodeOf(sysfs: Sysfs, { sysfsPath }: UsbDevice): string {
  const [bus, device] = ['busnum', 'devnum'].map((name) =>
    (sysfs.text(`${sysfsPath}/${name}`) ?? '').padStart(3, '0'),
  );
  return `/dev/bus/usb/${bus}/${device}`;
}

export class UsbfsPipe implements ControlPipe {
  readonly data = allocate(MAX_MESSAGE_LENGTH);
  /** struct usbdevfs_ctrltransfer */
  private readonly argument: Buffer;
  private readonly fields: Uint16Array;
  private readonly ioctl: number;

  constructor(
    private readonly calls: SystemCalls,
    private fd: number,
  ) {
    const { pointerSize } = calls;
    this.ioctl = USBDEVFS_CONTROL[pointerSize];
    this.argument = allocate(8 + 2 * pointerSize);
    this.fields = new Uint16Array(this.argument.buffer);
    writePointer(calls, this.argument, 8 + pointerSize, this.data);
  }

  transfer(
    direction: 'in' | 'out',
    request: number,
    value: number,
    index: number,
    length: number,
    timeoutMs: number,
  ): string | undefined {
    const { fields } = this;
    fields[0] = (direction === 'in' ? VENDOR_IN : VENDOR_OUT) | (request << 8);
    fields[1] = value;
    fields[2] = index;
    fields[3] = length;
    fields[4] = timeoutMs;
    const result = this.calls.ioctl(this.fd, this.ioctl, this.argument);
    if (result === length) return undefined;
    return result < 0 ? errnoName(result) : 'EIO';
  }

  close(): void {
    if (this.fd >= 0) this.calls.close(this.fd);
    this.fd = -1;
  }
}
