import { TouchlayError } from '../errors.js';
import { type Adapter, type Holder, type Inspector, isService } from '../linux/index.js';
import type { BusLocation, Logger } from '../world/index.js';

/**
 * Two programs can open one bus, and would then take each other's frames. Throws if another touchlay
 * has it. Gives a warning if a service runs whose files this user cannot see.
 */
export function requireFree(inspector: Inspector, adapter: Adapter): TouchlayError | undefined {
  const holder = inspector
    .holders(adapter.devicePath)
    .find((one) => one.pid !== process.pid && (isService(one) || /\btouchlay(\.cjs)? /.test(one.command)));
  if (holder) {
    throw isService(holder)
      ? serviceError(`the service ${holder.unit} is using ${adapter.devicePath}`, holder)
      : new TouchlayError(
          'in-use',
          `another touchlay (process ${holder.pid}) is using ${adapter.devicePath}`,
          'Stop it first.',
        );
  }
  const hidden = inspector.hiddenProcesses().find(isService);
  return (
    hidden &&
    serviceError(`the service ${hidden.unit} is running, and may be using ${adapter.devicePath}`, hidden)
  );
}

/** The same for a bus that is still to be found, with the warning logged. */
export function requireFreeBus(inspector: Inspector, bus: BusLocation, log: Logger): void {
  const doubt = requireFree(inspector, inspector.findAdapter(bus));
  if (doubt) log.warn({ code: doubt.code, hint: doubt.hint }, doubt.message);
}

function serviceError(message: string, { unit }: Holder): TouchlayError {
  return new TouchlayError(
    'in-use',
    message,
    `Run "sudo systemctl stop ${unit}" first, and start it again afterwards.`,
  );
}
