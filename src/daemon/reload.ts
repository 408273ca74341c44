// What a reload must redo, and what becomes of it if it fails.
import { isDeepStrictEqual } from 'node:util';
import { driverFor } from '../controllers/drivers.js';
import type { TouchlayError } from '../errors.js';
import type { Panel } from '../panel/panel.js';
import { isChipFault } from './recovery.js';

/** The parts of a panel that its source depends on, except the size. A change in them needs a new source. */
function sourceSettings({ touch, settings, path, ...wiring }: Panel): unknown {
  if (wiring.evdev) return wiring.evdev;
  const { numbers, cells, strings, flags, children } = settings;
  const values = { ...numbers, ...cells, ...strings, ...flags };
  const { properties, sizeless } = driverFor(wiring.compatible);
  const own = Object.keys(properties).filter((name) => !name.startsWith('touchscreen-size-'));
  // With no size given, the driver's guess of the axes depends on whether there is a calibration matrix.
  const guessFollowsMatrix = sizeless?.includes(wiring.compatible) && !(touch.x.size && touch.y.size);
  return [wiring, own.map((name) => values[name]), children, !!guessFollowsMatrix && !!touch.matrix];
}

/** Whether the source of one panel can go on for the next. A size that is no longer given must be asked of the chip. */
export function keepsSource(from: Panel, to: Panel): boolean {
  const losesSize = (from.touch.x.size && !to.touch.x.size) || (from.touch.y.size && !to.touch.y.size);
  return (!losesSize || !!to.evdev) && isDeepStrictEqual(sourceSettings(from), sourceSettings(to));
}

/**
 * Decides whether to roll a reload back. The new configuration is rejected only if its error is fatal, or if it
 * fails while the old one works. One failure proves nothing: the chip may be asleep, or a transfer disturbed.
 */
export class ReloadTrial {
  /** The new configuration's error, while the old one is in use again. */
  rejection: TouchlayError | undefined;
  private step: 'first-try' | 'second-try' | 'comparing' | 'waiting' | 'rejected';

  constructor(
    readonly old: Panel,
    private readonly wanted: Panel,
    wasRunning: boolean,
  ) {
    this.step = wasRunning ? 'first-try' : 'waiting';
  }

  /** The old configuration ran, and has not been seen to fail since. */
  get isOldSound(): boolean {
    return this.step !== 'waiting';
  }

  /** The configuration to try at once after this fault. Without one, the fault is an ordinary one. */
  next(error: TouchlayError, isFatal: boolean): Panel | undefined {
    const { step } = this;
    if (step === 'rejected' || (step === 'waiting' && !isFatal)) return undefined;
    if (step === 'comparing' || (step === 'first-try' && isChipFault(error))) {
      this.step = step === 'comparing' ? 'waiting' : 'second-try';
      this.rejection = undefined;
      return this.wanted;
    }
    this.step = isFatal ? 'rejected' : 'comparing';
    this.rejection = error;
    return this.old;
  }
}
