// Which faults the daemon waits out, and how often it tries again.
import type { ErrorCode, TouchlayError } from '../errors.js';

const chipFaults: readonly ErrorCode[] = ['transfer-failed', 'chip-silent', 'chip-unexpected'];
const absences: readonly ErrorCode[] = ['adapter-absent', 'adapter-unusable', 'line-absent', 'source-absent'];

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

  /** Goes back to the shortest delay. After a sign of life, the device may only need another moment. */
  forgive(): void {
    this.delayMs = FIRST_DELAY_MS;
  }

  nextAttemptMs(nowMs: number): number {
    if (nowMs - this.attemptedAtMs >= FORGIVE_AFTER_MS) this.forgive();
    const dueMs = Math.max(this.attemptedAtMs + this.delayMs, nowMs + FIRST_DELAY_MS);
    this.delayMs = Math.min(this.delayMs * 2, MAX_DELAY_MS);
    return dueMs;
  }
}
