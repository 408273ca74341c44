import { DeviceFinder, inputDevicesOf } from '../daemon/evdev/device-finder.js';
import { TouchlayError } from '../errors.js';
import { type Adapter, type Holder, type Inspector, isService } from '../linux/index.js';
import { usbNodeOf } from '../linux/usb/usbfs.js';
import type { Panel } from '../panel/panel.js';
import type { BusLocation, Logger } from '../world/index.js';
import type { Machine } from './machine.js';

/**
 * Two programs can open one bus or input device, and would then take each other's frames. Throws if
 * another touchlay has it. Gives a warning if a service runs whose files this user cannot see.
 */
export function requireFree(
  inspector: Inspector,
  { devicePath, usb }: Pick<Adapter, 'devicePath'> & Partial<Pick<Adapter, 'usb'>>,
): TouchlayError | undefined {
  // With `direct`, a daemon holds the adapter's USB node instead.
  const holder = [devicePath, ...(usb ? [usbNodeOf(inspector.host.sysfs, usb)] : [])]
    .flatMap((node) => inspector.holders(node))
    .find((one) => one.pid !== process.pid && (isService(one) || /\btouchlay(\.cjs)? /.test(one.command)));
  if (holder) {
    throw isService(holder)
      ? serviceError(`the service ${holder.unit} is using ${devicePath}`, holder)
      : new TouchlayError(
          'in-use',
          `another touchlay (process ${holder.pid}) is using ${devicePath}`,
          'Stop it first.',
        );
  }
  const hidden = inspector.hiddenProcesses().find(isService);
  return (
    hidden && serviceError(`the service ${hidden.unit} is running, and may be using ${devicePath}`, hidden)
  );
}

/** The same for a bus that is still to be found, with the warning logged. */
export function requireFreeBus(inspector: Inspector, bus: BusLocation, log: Logger): void {
  logDoubt(requireFree(inspector, inspector.findAdapter(bus)), log);
}

/** The same for whatever a panel's touches come from. */
export function requireFreeSource({ inspector, hardware }: Machine, panel: Panel, log: Logger): void {
  if (!panel.evdev) {
    requireFreeBus(inspector, panel.bus, log);
    return;
  }
  const { path } = new DeviceFinder(panel.evdev.source).find(inputDevicesOf(hardware));
  logDoubt(requireFree(inspector, { devicePath: path }), log);
}

function logDoubt(doubt: TouchlayError | undefined, log: Logger): void {
  if (doubt) log.warn({ code: doubt.code, hint: doubt.hint }, doubt.message);
}

function serviceError(message: string, { unit }: Holder): TouchlayError {
  return new TouchlayError(
    'in-use',
    message,
    `Run "sudo systemctl stop ${unit}" first, and start it again afterwards.`,
  );
}
