import { driverFor } from '../../controllers/drivers.js';
import { hexAddress } from '../../controllers/link.js';
import { parseSize, type SizeAnswer } from './answers.js';
import { findBus } from './find-bus.js';
import { findChip } from './find-chip.js';
import type { Interview } from './interview.js';
import type { Given, Plan } from './plan.js';
import { findWiring, requireLine } from './wiring.js';

/** Finds the bus and the chip, and asks for what cannot be seen. */
export async function survey(interview: Interview, given: Given): Promise<Plan> {
  const { inspector } = interview.machine;
  const adapter = await findBus(interview, given.bus);
  for (const line of [given.interrupt, given.reset]) requireLine(interview, line);

  const { chip, address } = await findChip(interview, adapter, given);
  interview.narrator.found(`Chip: ${chip} at ${hexAddress(address)}`);
  return {
    adapter,
    route: adapter.usb && inspector.usbRoute(adapter.usb),
    busNode: adapter.node === undefined ? undefined : inspector.node({ path: adapter.node }),
    chip,
    address,
    ...(await findWiring(interview, chip, given)),
    size: given.size ?? (await askForSize(interview, chip)),
    name: given.name,
  };
}

async function askForSize({ questioner }: Interview, chip: string): Promise<SizeAnswer> {
  if (!driverFor(chip).sizeless?.includes(chip)) return 'unknown';
  const message = "What is the panel's size in pixels, such as 800x480? Calibration can find it too.";
  return questioner.enter({ message, flag: '--size' }, parseSize, 'unknown');
}
