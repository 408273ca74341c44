// Where `setup` looks when no flag says, and the kernel has no touchscreen: on a USB adapter, then on the header.
import { anyUsbAdapter } from '../../config/settings.js';
import { type ErrorCode, TouchlayError } from '../../errors.js';
import { headerAdvice } from '../../linux/i2c/adapters.js';
import { roleNames } from '../../linux/i2c/board-buses.js';
import type { BusLocation } from '../../world/index.js';
import type { Context } from '../context.js';
import { describePassedOver, listAbsoluteMice } from '../evdev/offer.js';
import { failureOf } from '../ui.js';
import { findDeadPanels } from './dead-panels.js';

const NOTHING_THERE: readonly ErrorCode[] = [
  'adapter-absent',
  'module-missing',
  'source-absent',
  'chip-silent',
];

/** `look` sets up the panel on a bus. Given none, it takes the only adapter, or asks where the panel is. */
export async function searchForPanel(
  context: Context,
  look: (bus?: BusLocation) => Promise<void>,
): Promise<void> {
  const { inspector, ui } = context;
  const failures: TouchlayError[] = [];
  const succeeds = async (step: () => unknown): Promise<boolean> => {
    const failure = await failureOf(step);
    if (failure && !NOTHING_THERE.includes(failure.code)) throw failure;
    if (failure) failures.push(failure);
    return !failure;
  };
  const buses = inspector.adapters().filter((adapter) => inspector.busRole(adapter) !== 'hdmi');
  const header = buses.find((adapter) => inspector.busRole(adapter) === 'header');
  const hasAdapter = buses.some(({ usb }) => usb);
  if (await succeeds(() => (hasAdapter ? look() : inspector.findAdapter(anyUsbAdapter())))) return;

  let deadPanels = findDeadPanels(inspector);
  const hasChoice = buses.some((bus) => bus !== header) || listAbsoluteMice(context).length > 0;
  if (!hasAdapter && hasChoice && ui.canAsk) {
    // They bear on the answer.
    for (const one of deadPanels) ui.warn(one);
    deadPanels = [];
    if (await succeeds(look)) return;
  } else if (header) {
    const message = `Nothing was found on a USB adapter or in the kernel. Look on ${roleNames.header}?`;
    const isWanted = await ui.confirm({ message, flag: '--bus' }, true);
    if (isWanted && (await succeeds(() => look({ kind: 'number', number: header.number })))) return;
  }

  const last = failures.at(-1)!;
  const advice = headerAdvice(inspector.host.sysfs);
  const hints = [
    last.hint,
    !last.hint?.includes(advice) && advice.trim(),
    ...deadPanels.map(({ message, hint }) => `${message[0]!.toUpperCase()}${message.slice(1)}. ${hint}`),
    describePassedOver(context),
    'For an image, add --source or --chip CHIP to --yes.',
  ];
  throw new TouchlayError(
    last.code,
    `no panel was found: the kernel drives no touchscreen, and ${failures.map(({ message }) => message).join(', and ')}`,
    hints.filter(Boolean).join('\n  '),
  );
}
