// Where `setup` looks when no flag says, and the kernel has no touchscreen: on a USB adapter, then on the header.
import { anyUsbAdapter } from '../../config/settings.js';
import { type ErrorCode, TouchlayError } from '../../errors.js';
import { headerAdvice } from '../../linux/i2c/adapters.js';
import { roleNames } from '../../linux/i2c/board-buses.js';
import type { BusLocation } from '../../world/index.js';
import { listPanelBuses } from '../buses.js';
import type { Context } from '../context.js';
import { asSentences } from '../describe.js';
import { describePassedOver, listAbsoluteMice } from '../evdev/offer.js';
import { findDeadPanels } from './dead-panels.js';

/** The errors of a source that is not plugged in, or lacks its module. */
export const ABSENT: readonly ErrorCode[] = ['adapter-absent', 'module-missing', 'source-absent'];
export const NOTHING_THERE: readonly ErrorCode[] = [...ABSENT, 'chip-silent'];

/** `look` finds the panel on a bus. Given none, it takes the only adapter, or asks where the panel is. */
export async function searchForPanel<Result>(
  context: Context,
  look: (bus?: BusLocation) => Promise<Result>,
): Promise<Result> {
  const { inspector, ui } = context;
  const failures: TouchlayError[] = [];
  const noteFailure = (error: unknown): undefined => {
    if (!(error instanceof TouchlayError) || !NOTHING_THERE.includes(error.code)) throw error;
    failures.push(error);
  };
  const buses = listPanelBuses(inspector);
  const header = buses.find((adapter) => inspector.busRole(adapter) === 'header');
  const hasAdapter = buses.some(({ usb }) => usb);
  // With no adapter, asking for one fails with the advice on how to get it.
  const onUsb = await look(hasAdapter ? undefined : anyUsbAdapter()).catch(noteFailure);
  if (onUsb) return onUsb;

  let deadPanels = findDeadPanels(inspector);
  const hasChoice = buses.some((bus) => bus !== header) || listAbsoluteMice(context).length > 0;
  let found: Result | undefined;
  if (!hasAdapter && hasChoice && ui.canAsk) {
    // The user needs these to choose the bus.
    for (const one of deadPanels) ui.warn(one);
    deadPanels = [];
    found = await look().catch(noteFailure);
  } else if (header) {
    const message = `Nothing was found on a USB adapter or in the kernel. Look on ${roleNames.header}?`;
    if (await ui.confirm({ message, flag: '--bus' }, true))
      found = await look({ kind: 'number', number: header.number }).catch(noteFailure);
  }
  if (found) return found;

  const last = failures.at(-1)!;
  const advice = headerAdvice(inspector.host.sysfs);
  const hints = [
    last.hint,
    !last.hint?.includes(advice) && advice.trim(),
    ...deadPanels.map(asSentences),
    describePassedOver(context),
    'For an image, add --source or --chip CHIP to --yes.',
  ];
  throw new TouchlayError(
    last.code,
    `no panel was found: the kernel drives no touchscreen, and ${failures.map(({ message }) => message).join(', and ')}`,
    hints.filter(Boolean).join('\n  '),
  );
}
