import type { Controller } from '../../controllers/controller.js';
import { TouchlayError } from '../../errors.js';

const PERIOD_MS = 2500;
/** Keeps the check out of the gap in a double tap. */
const AFTER_TOUCH_MS = 300;
/** A chip that has dozed gives one odd reply, and is awake by then. */
const SECOND_OPINION_MS = 50;

/** Now and then makes sure that an idle chip still has its set-up. */
export class HealthCheck {
  dueMs: number;
  private wasOdd = false;

  constructor(
    private readonly controller: Controller,
    nowMs: number,
  ) {
    this.dueMs = nowMs + PERIOD_MS;
  }

  run(nowMs: number): void {
    this.dueMs = nowMs + PERIOD_MS;
    const isOdd = this.controller.isHealthy?.() === false;
    if (isOdd && this.wasOdd) {
      throw new TouchlayError(
        'chip-unexpected',
        'the chip has lost its set-up',
        "If it recurs, check the panel's power supply.",
      );
    }
    this.wasOdd = isOdd;
    if (isOdd) this.dueMs = nowMs + SECOND_OPINION_MS;
  }

  postpone(nowMs: number): void {
    this.dueMs = Math.max(this.dueMs, nowMs + AFTER_TOUCH_MS);
  }

  /** For a chip that could not be asked lately, and may soon be asleep again. */
  hasten(nowMs: number): void {
    this.dueMs = nowMs + AFTER_TOUCH_MS;
  }
}
