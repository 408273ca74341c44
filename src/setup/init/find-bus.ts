import { anyUsbAdapter } from '../../config/settings.js';
import type { Adapter } from '../../linux/index.js';
import type { BusLocation } from '../../world/index.js';
import { describeAdapter } from '../describe.js';
import { requireFree } from '../free-bus.js';
import type { Interview } from './interview.js';

/** Only one bus is ever probed: a Pi has others, for its displays and its power supply. */
export async function findBus(interview: Interview, given: BusLocation | undefined): Promise<Adapter> {
  const { machine, narrator } = interview;
  const adapter = given ? machine.inspector.findAdapter(given) : await chooseAdapter(interview);
  narrator.found(`Bus:  ${adapter.devicePath} (${describeAdapter(adapter)})`);
  const doubt = requireFree(machine.inspector, adapter);
  if (doubt) narrator.warn(doubt.message, doubt.hint);
  return adapter;
}

async function chooseAdapter({ machine: { inspector }, questioner }: Interview): Promise<Adapter> {
  const all = inspector.adapters();
  const onUsb = all.filter(({ usb }) => usb);
  if (onUsb.length === 1) return onUsb[0]!;
  if (all.length === 0) return inspector.findAdapter(anyUsbAdapter());

  const native = all.filter(({ usb, parent }) => !usb && !onUsb.some(({ number }) => number === parent));
  const message = `${onUsb.length === 0 ? 'No USB adapter is plugged in. ' : ''}Which bus is the panel on?`;
  return questioner.choose(
    { message, flag: '--bus' },
    [...onUsb, ...native].map((value) => ({ value, answer: value.devicePath, hint: describeAdapter(value) })),
  );
}
