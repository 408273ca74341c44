// Which faults the daemon waits out, how it explains them, and how often it tries again.
import { type ErrorCode, TouchlayError, type TransferError } from '../errors.js';
import type { Fault } from './fault-log.js';
import type { I2cBus } from './interfaces.js';

const chipFaults: readonly ErrorCode[] = ['transfer-failed', 'chip-silent', 'chip-unexpected'];
const absences: readonly ErrorCode[] = ['adapter-absent', 'adapter-unusable', 'line-absent'];

export function isChipFault(error: TouchlayError): boolean {
  return chipFaults.includes(error.code);
}

/**
 * At start, a denied or busy device is an error for whoever started us. Later it is more likely
 * a race with udev after a replug, and there is nobody to tell.
 */
export function isWorthWaiting(error: TouchlayError, hasStarted: boolean): boolean {
  if (error.code === 'bad-overlay' || error.code === 'backend-missing') return false;
  return hasStarted || isChipFault(error) || absences.includes(error.code);
}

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

const FIRST_DELAY_MS = 50;
/** With a 2 s hang or a 0.5 s reset on top, touch is still back within 3 s of a fault's end. */
const MAX_DELAY_MS = 1000;
const FORGIVE_AFTER_MS = 5000;

/** Spaces the attempts to connect, from start to start. */
export class Backoff {
  private delayMs = FIRST_DELAY_MS;
  private attemptedAtMs = 0;

  attempt(nowMs: number): void {
    this.attemptedAtMs = nowMs;
  }

  nextAttemptMs(nowMs: number): number {
    if (nowMs - this.attemptedAtMs >= FORGIVE_AFTER_MS) this.delayMs = FIRST_DELAY_MS;
    const dueMs = Math.max(this.attemptedAtMs + this.delayMs, nowMs + FIRST_DELAY_MS);
    this.delayMs = Math.min(this.delayMs * 2, MAX_DELAY_MS);
    return dueMs;
  }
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
