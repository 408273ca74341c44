import { TouchlayError, unlessRefused } from '../errors.js';
import { type Adapter, type Holder, type Inspector, isService } from '../linux/index.js';
import { findHiddenProcesses, findHolders, findServices, isTouchlay } from '../linux/system/holders.js';
import { usbNodeOf } from '../linux/usb/usbfs.js';
import type { Panel } from '../panel/panel.js';
import type { Context, Machine } from './context.js';
import { findInputDevice } from './input-devices.js';

/** Where a panel's touches come from. */
export type PanelSource = Pick<Panel, 'bus' | 'evdev'>;
type Source = Pick<Adapter, 'devicePath'> & Partial<Pick<Adapter, 'usb'>>;

const SOURCE_NODE = /^\/dev\/(i2c-|bus\/usb\/|input\/)/;

/** With `direct`, a daemon holds the adapter's USB node instead of the bus. */
function nodesOf({ host }: Inspector, { devicePath, usb }: Source): string[] {
  return [devicePath, ...(usb ? [usbNodeOf(host.sysfs, usb)] : [])];
}

/** Throws if it is not there. */
export function findSource(machine: Machine, { bus, evdev }: PanelSource): Source {
  if (!evdev) return machine.inspector.findAdapter(bus);
  return { devicePath: findInputDevice(machine, evdev.source).path };
}

/**
 * The services that are running, but for those that are busy with other hardware than this panel's. One
 * that is still looking for its own may take this at any moment. None is a rival for hardware that is absent.
 */
export function findRivalServices(machine: Machine, panel?: PanelSource): string[] {
  const rivals = unlessRefused(() => {
    const wanted = panel && nodesOf(machine.inspector, findSource(machine, panel));
    return findServices(machine.inspector.host.sysfs).filter(({ files }) => {
      const held = files.filter((file) => SOURCE_NODE.test(file));
      return !wanted || held.length === 0 || held.some((file) => wanted.includes(file));
    });
  });
  return [...new Set(rivals?.map(({ unit }) => unit))];
}

/**
 * Two programs can open one bus or input device, and would then take each other's frames. Throws if
 * another touchlay has it. Gives a warning if a service runs whose files this user cannot see.
 */
export function requireFree(inspector: Inspector, source: Source): TouchlayError | undefined {
  const { devicePath } = source;
  const { sysfs } = inspector.host;
  const holder = nodesOf(inspector, source)
    .flatMap((node) => findHolders(sysfs, node))
    .find((one) => one.pid !== process.pid && (isService(one) || isTouchlay(one)));
  if (holder && isService(holder))
    throw serviceError(`the service ${holder.unit} is using ${devicePath}`, holder);
  if (holder) {
    const message = `another touchlay (process ${holder.pid}) is using ${devicePath}`;
    throw new TouchlayError('in-use', message, 'Stop it first.');
  }
  const hidden = findHiddenProcesses(sysfs).find(isService);
  return (
    hidden && serviceError(`the service ${hidden.unit} is running, and may be using ${devicePath}`, hidden)
  );
}

/** The same for whatever a panel's touches come from, with the warning given. */
export function requireFreeSource(context: Context, panel: PanelSource): void {
  const doubt = requireFree(context.inspector, findSource(context, panel));
  if (doubt) context.ui.warn(doubt);
}

function serviceError(message: string, { unit }: Holder): TouchlayError {
  return new TouchlayError(
    'in-use',
    message,
    `Run "sudo systemctl stop ${unit}" first, and start it again afterwards.`,
  );
}
