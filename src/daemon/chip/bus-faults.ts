// How the failures of a bus are explained.
import { TouchlayError, type TransferError } from '../../errors.js';
import type { I2cBus } from '../../world/index.js';
import type { Fault } from '../fault-log.js';

export function adapterGone(bus: I2cBus): TouchlayError {
  return new TouchlayError(
    'adapter-absent',
    `${bus.name} was unplugged`,
    'Touch comes back with the adapter.',
  );
}

/** An unplugged adapter and a silent chip fail a transfer alike. */
export function explainFailure(error: TransferError, bus: I2cBus, isProbing: boolean): TouchlayError {
  if (!bus.isPresent()) return adapterGone(bus);
  if (!isProbing) return error;
  return new TouchlayError(
    'chip-silent',
    error.message,
    "Trying again until it answers. Check the panel's power, wiring and address, or run touchlay doctor.",
  );
}

const FLAP_WINDOW_MS = 60_000;
const FLAPS = 3;

/** Adapters that bit-bang the bus hang and reset themselves when it has no pull-ups. */
export class FlapDetector {
  private lossesMs: number[] = [];

  /** Counts a loss of the adapter, and gives a fault if they have become a habit. */
  count(nowMs: number): Fault | undefined {
    this.lossesMs = [...this.lossesMs.filter((timeMs) => nowMs - timeMs < FLAP_WINDOW_MS), nowMs];
    if (this.lossesMs.length < FLAPS) return undefined;
    return {
      code: 'adapter-flapping',
      message: 'the adapter keeps dropping off USB',
      hint: 'Check that SDA and SCL have pull-up resistors, and check the USB cable.',
    };
  }
}
