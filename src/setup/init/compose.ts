// Chooses between the two sources of touches, and gives the overlay for one.

import { inspectOverlayContents, requirePanel } from '../../config/overlay.js';
import { hexAddress } from '../../controllers/link.js';
import { TouchlayError } from '../../errors.js';
import { isBehindBridgeDriver } from '../../linux/i2c/adapter-list.js';
import { whyNotDirect } from '../../linux/i2c/direct-access.js';
import type { Adapter } from '../../linux/index.js';
import type { BusLocation } from '../../world/index.js';
import type { Context } from '../context.js';
import { offerDirect } from '../direct/advice.js';
import { listAbsoluteMice, listKernelTouchscreens, writeEvdevOverlay } from '../evdev/offer.js';
import { learnChip } from '../learn/dialogue.js';
import { type Given, isSizeless, type LineAnswer, parseSize, type SizeAnswer } from './answers.js';
import { findBus } from './find-bus.js';
import { findChip, withChip } from './find-chip.js';
import { findInterrupt } from './find-interrupt.js';
import { type Plan, writeOverlaySource } from './overlay-source.js';
import { askForLines, confirmLine, vetLines } from './wiring.js';

/** Any of these answers means a chip that touchlay is to drive itself. */
export const CHIP_ANSWERS = [
  'bus',
  'chip',
  'address',
  'interrupt',
  'reset',
  'size',
  'direct',
  'learn',
] as const;

export interface Composition {
  readonly text: string;
  /** Set where the overlay has no way to name the chip's bus. */
  readonly bus?: BusLocation;
}

type LocalPlan = Plan & { readonly adapter: Adapter };

export function namesChip(given: Given): boolean {
  return CHIP_ANSWERS.some((answer) => given[answer] !== undefined);
}

/** If it is a chip, the answers that are `assumed` serve where none is given. */
export async function composeOverlay(
  context: Context,
  given: Given,
  assumed: Given = {},
): Promise<Composition> {
  const source = given.source ?? (namesChip(given) ? false : await askForSource(context));
  if (source !== false)
    return { text: writeEvdevOverlay(context, source === true ? undefined : source, given.name) };
  const plan = await planChip(context, { ...assumed, ...given });
  const text = writeOverlaySource(plan);
  return plan.route || plan.busNode
    ? { text }
    : { text, bus: { kind: 'number', number: plan.adapter.number } };
}

/** Gives what `--source` would, or false for a chip. */
async function askForSource(context: Context): Promise<string | boolean> {
  const { ui } = context;
  const devices = listKernelTouchscreens(context);
  // A panel may pose as a mouse, but so does a virtual machine's pointer. Only the user can tell.
  const mice = ui.canAsk ? listAbsoluteMice(context) : [];
  if (devices.length + mice.length === 0) return false;
  if (!ui.canAsk) {
    throw new TouchlayError(
      'usage',
      `the kernel already drives ${devices.map(({ name }) => `"${name}"`).join(' and ')}, and there is no terminal on which to ask`,
      `Give --source${devices.length > 1 ? ' NAME' : ''} to use its events. For another panel, on I2C, give --interrupt LINE or --interrupt none.`,
    );
  }
  return ui.choose<string | boolean>({ message: 'Which touchscreen is it?', flag: '--source' }, [
    // A lone one is better left unnamed: on a Pi its name has a bus number, which can change.
    ...devices.map(({ name, source, hint }) => ({
      value: devices.length === 1 || source,
      answer: name,
      hint: `has a kernel driver; ${hint}`,
    })),
    { value: false, answer: 'another', hint: 'on I2C, with no kernel driver' },
    ...mice.map(({ name, source, hint }) => ({
      value: source,
      answer: name,
      hint: `poses as a mouse; ${hint}`,
    })),
  ]);
}

/** Finds the bus and the chip, and asks for what cannot be seen. */
export async function planChip(context: Context, given: Given): Promise<LocalPlan> {
  const { inspector } = context;
  const adapter = await findBus(context, given.bus);
  vetLines(context, adapter, given.interrupt, given.reset);

  const { chip, address, learn } = await findChip(context, adapter, given);
  context.ui.say(`Chip: ${learn ? 'one to be learnt,' : chip} at ${hexAddress(address)}`);
  const { interrupt, reset } = await askForLines(context, adapter, chip, given);
  let plan: LocalPlan = {
    adapter,
    route: adapter.usb && inspector.usbRoute(adapter.usb),
    busNode: adapter.node === undefined ? undefined : inspector.node({ path: adapter.node }),
    chip,
    address,
    interrupt: interrupt === 'find' ? 'none' : interrupt,
    reset,
    size: given.size ?? (learn ? 'unknown' : await askForSize(context, chip, given)),
    name: given.name,
    direct: await chooseDirect(context, adapter, given.direct),
  };
  if (learn) plan = { ...plan, description: await describeByLearning(context, plan, given) };
  else warnOfKernelRoute(context, plan);
  return interrupt === 'find' ? { ...plan, interrupt: await findLine(context, plan) } : plan;
}

async function findLine(context: Context, plan: LocalPlan): Promise<LineAnswer> {
  const bus = { kind: 'number', number: plan.adapter.number } as const;
  const panel = requirePanel(inspectOverlayContents(writeOverlaySource(plan), 'overlay', [], bus));
  const { line, doubt } = await findInterrupt(context, panel);
  if (line !== undefined) confirmLine(context, 'INT: ', line);
  else {
    const hint = 'That works, a little slower. If its INT pin is wired, name the GPIO with --interrupt.';
    context.ui.warn({ message: `the panel will be polled, since ${doubt}`, hint });
  }
  return line ?? 'none';
}

async function askForSize({ ui }: Context, chip: string, { likelySize }: Given): Promise<SizeAnswer> {
  if (!isSizeless(chip)) return 'unknown';
  const message = "What is the panel's size in pixels, such as 800x480? Calibration can find it too.";
  return likelySize ?? ui.enter({ message, flag: '--size' }, parseSize, 'unknown');
}

async function chooseDirect(
  context: Context,
  adapter: Adapter,
  given: boolean | undefined,
): Promise<boolean> {
  const obstacle = given && whyNotDirect(context.inspector.host, adapter);
  if (obstacle)
    context.ui.warn({ message: `${obstacle.message}, so i2c-dev will be used`, hint: obstacle.hint });
  return given ?? offerDirect(context, adapter);
}

/** It comes last, so that no missing answer can waste the user's touches. */
function describeByLearning(
  context: Context,
  { adapter, address, reset, size }: LocalPlan,
  { window }: Given,
): Promise<Plan['description']> {
  return withChip(context, adapter, reset, (bus) => {
    bus.claim(address);
    return learnChip(context, bus, address, { ...window, size: size === 'unknown' ? undefined : size });
  });
}

function warnOfKernelRoute({ ui }: Context, { adapter, route, busNode }: LocalPlan): void {
  if (!(route?.controller ?? busNode)) {
    ui.warn({
      message: `this machine's device tree has no node for ${route ? 'the USB controller' : 'that bus'}`,
      hint: "touchlay can use the overlay, but the kernel's driver cannot.",
    });
  } else if (isBehindBridgeDriver(adapter)) {
    ui.warn({
      message: `no device-tree node can stand for the bus of this adapter, ${adapter.name}`,
      hint: "touchlay can use the overlay, but the kernel's driver probably cannot.",
    });
  }
}
