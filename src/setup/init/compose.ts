// Chooses between the two sources of touches, and gives the overlay for one.
import { TouchlayError } from '../../errors.js';
import { listKernelTouchscreens, writeEvdevOverlay } from '../evdev/offer.js';
import type { Interview } from './interview.js';
import { writeOverlaySource } from './overlay-source.js';
import type { Given } from './plan.js';
import { survey } from './survey.js';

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
  readonly busNumber?: number;
}

export async function composeOverlay(interview: Interview, given: Given): Promise<Composition> {
  const isChip = CHIP_ANSWERS.some((answer) => given[answer] !== undefined);
  const source = given.source ?? (isChip ? false : await askForSource(interview));
  if (source !== false)
    return { text: writeEvdevOverlay(interview, source === true ? undefined : source, given.name) };
  const plan = await survey(interview, given);
  return {
    text: writeOverlaySource(plan),
    busNumber: plan.route || plan.busNode ? undefined : plan.adapter.number,
  };
}

/** Gives what `--source` would, or false for a chip. */
async function askForSource({ machine, questioner }: Interview): Promise<string | boolean> {
  const devices = listKernelTouchscreens(machine);
  if (devices.length === 0) return false;
  if (!questioner.canAsk) {
    throw new TouchlayError(
      'usage',
      `the kernel already drives ${devices.map(({ name }) => `"${name}"`).join(' and ')}, and there is no terminal on which to ask`,
      `Give --source${devices.length > 1 ? ' NAME' : ''} to use its events. For another panel, on I2C, give --interrupt LINE or --interrupt none.`,
    );
  }
  return questioner.choose<string | boolean>({ message: 'Which touchscreen is it?', flag: '--source' }, [
    // A lone one is better left unnamed: on a Pi its name has a bus number, which can change.
    ...devices.map(({ name, source, hint }) => ({
      value: devices.length === 1 || source,
      answer: name,
      hint: `has a kernel driver; ${hint}`,
    })),
    { value: false, answer: 'another', hint: 'on I2C, with no kernel driver' },
  ]);
}
