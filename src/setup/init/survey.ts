import { driverFor } from '../../controllers/drivers.js';
import { hexAddress } from '../../controllers/link.js';
import { isBehindBridgeDriver } from '../../linux/i2c/adapter-list.js';
import { parseSize, type SizeAnswer } from './answers.js';
import { findBus } from './find-bus.js';
import { findChip } from './find-chip.js';
import type { Interview } from './interview.js';
import type { Given, Plan } from './plan.js';
import { Wiring } from './wiring.js';

/** Finds the bus and the chip, and asks for what cannot be seen. */
export async function survey(interview: Interview, given: Given): Promise<Plan> {
  const { inspector } = interview.machine;
  const adapter = await findBus(interview, given.bus);
  const wiring = new Wiring(interview, adapter, given);
  wiring.vetGiven();

  const { chip, address } = await findChip(interview, adapter, given);
  interview.narrator.found(`Chip: ${chip} at ${hexAddress(address)}`);
  const plan = {
    adapter,
    route: adapter.usb && inspector.usbRoute(adapter.usb),
    busNode: adapter.node === undefined ? undefined : inspector.node({ path: adapter.node }),
    chip,
    address,
    ...(await wiring.find(chip)),
    size: given.size ?? (await askForSize(interview, chip)),
    name: given.name,
  };
  warnOfKernelRoute(interview, plan);
  return plan;
}

function warnOfKernelRoute({ narrator }: Interview, { adapter, route, busNode }: Plan): void {
  if (!(route?.controller ?? busNode)) {
    narrator.warn(
      `this machine's device tree has no node for ${route ? 'the USB controller' : 'that bus'}`,
      "touchlay can use the overlay, but the kernel's driver cannot.",
    );
  } else if (isBehindBridgeDriver(adapter)) {
    narrator.warn(
      `no device-tree node can stand for the bus of this adapter, ${adapter.name}`,
      "touchlay can use the overlay, but the kernel's driver probably cannot.",
    );
  }
}

async function askForSize({ questioner }: Interview, chip: string): Promise<SizeAnswer> {
  if (!driverFor(chip).sizeless?.includes(chip)) return 'unknown';
  const message = "What is the panel's size in pixels, such as 800x480? Calibration can find it too.";
  return questioner.enter({ message, flag: '--size' }, parseSize, 'unknown');
}
