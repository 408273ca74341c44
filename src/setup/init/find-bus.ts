import { anyUsbAdapter } from '../../config/settings.js';
import { roleNames } from '../../linux/i2c/board-buses.js';
import type { Adapter } from '../../linux/index.js';
import type { BusLocation } from '../../world/index.js';
import { describeBusHere, HDMI_DOUBT, KEEP_DISPLAY_DRIVER, listPanelBuses } from '../buses.js';
import type { Context } from '../context.js';
import { requireFree } from '../free-bus.js';

const HEADER_BUS = { label: 'i2c_arm' };

/** Only one bus is ever probed: a Pi has others, for its displays and its power supply. */
export async function findBus(context: Context, given: BusLocation | undefined): Promise<Adapter> {
  const { inspector, ui } = context;
  const adapter = inspector.findAdapter(given ?? (await chooseBus(context)));
  ui.say(`Bus:  ${adapter.devicePath} (${describeBusHere(inspector, adapter)})`);
  if (inspector.busRole(adapter) === 'hdmi')
    ui.warn({ message: `${adapter.devicePath} ${HDMI_DOUBT.message}`, hint: HDMI_DOUBT.hint });
  if (inspector.busRole(adapter) === 'display')
    ui.warn({
      message: `the chip on ${adapter.devicePath} may be off while no driver has it`,
      hint: KEEP_DISPLAY_DRIVER,
    });
  const doubt = requireFree(inspector, adapter);
  if (doubt) ui.warn(doubt);
  return adapter;
}

async function chooseBus({ inspector, ui }: Context): Promise<BusLocation> {
  const all = listPanelBuses(inspector);
  const onUsb = all.filter(({ usb }) => usb);
  // A webcam may have a bus too.
  const bridges = onUsb.filter(({ module }) => module);
  const [likely, ...rivals] = bridges.length > 0 ? bridges : onUsb;
  if (likely && rivals.length === 0) return { kind: 'number', number: likely.number };
  if (all.length === 0) return anyUsbAdapter();

  const native = all.filter(({ usb, parent }) => !usb && !onUsb.some(({ number }) => number === parent));
  const choices = [...onUsb, ...native].map((adapter) => ({
    value: adapter.number,
    answer: adapter.devicePath,
    hint: describeBusHere(inspector, adapter),
  }));
  // Choosing the header's bus while it is disabled ends in the advice on how to enable it.
  if (inspector.node(HEADER_BUS) && !all.some((adapter) => inspector.busRole(adapter) === 'header'))
    choices.push({ value: 1, answer: '/dev/i2c-1', hint: `${roleNames.header}, not enabled yet` });
  const message = `${likely ? '' : 'No USB adapter is plugged in. '}Which bus is the panel on?`;
  return { kind: 'number', number: await ui.choose({ message, flag: '--bus' }, choices) };
}
