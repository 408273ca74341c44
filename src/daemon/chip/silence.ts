import { NEVER } from '../../touch/scan.js';
import type { SourceHost } from '../source.js';

/** A chip that sleeps when idle ("dozes") does so within this time of its last touch or reset. */
const DOZE_MS = 60_000;
/** If a touch woke the chip, that touch is read within this time of the chip's first answer. */
const WAKING_MS = 500;
/** How long a chip may fail to answer before it is reset. That loses touches, so one known to doze gets longer. */
const PATIENCE_MS = 60_000;
const DOZER_PATIENCE_MS = 3_600_000;
/** A chip is known to doze after this many dozes in a row, since one may be chance. */
const DOZES_TO_KNOW = 2;

/**
 * Tells a chip that dozes from one that has hung. Neither acknowledges its I2C address, but one that dozes wakes
 * at a touch, and after a reset it soon falls silent again.
 */
export class SilenceWatch {
  /** What ended the last silence. An `answer` becomes a `touch` if one follows within `WAKING_MS`. */
  private wokenBy: 'nothing' | 'answer' | 'touch' | 'reset' = 'nothing';
  private dozes = 0;
  private silentSinceMs = NEVER;
  private answeredAtMs = 0;
  private touchOrResetAtMs = 0;

  constructor(private readonly host: SourceHost) {}

  get isSilent(): boolean {
    return this.silentSinceMs !== NEVER;
  }

  noteSetUp(nowMs: number, endsSilence: boolean): void {
    this.wokenBy = endsSilence ? 'reset' : 'nothing';
    this.silentSinceMs = NEVER;
    this.touchOrResetAtMs = nowMs;
    this.host.setAvailability('active');
  }

  noteAnswer(nowMs: number, isTouched: boolean): void {
    if (this.isSilent) {
      this.wokenBy = 'answer';
      this.silentSinceMs = NEVER;
      this.answeredAtMs = nowMs;
      this.host.setAvailability('active');
    }
    if (!isTouched) return;
    this.touchOrResetAtMs = nowMs;
    if (this.wokenBy === 'touch') return;
    this.wokenBy = this.wokenBy === 'answer' && nowMs - this.answeredAtMs < WAKING_MS ? 'touch' : 'nothing';
  }

  /** The idle chip did not answer. Tells whether it is time to reset it. */
  noteSilence(nowMs: number, canReset: boolean): boolean {
    const { host, wokenBy } = this;
    const isLikeDoze = Math.min(this.silentSinceMs, nowMs) - this.touchOrResetAtMs < DOZE_MS;
    if (!this.isSilent) {
      this.dozes = isLikeDoze && (wokenBy === 'touch' || wokenBy === 'reset') ? this.dozes + 1 : 0;
      this.silentSinceMs = nowMs;
      host.faults.note('the chip does not answer while idle, and is taken to be asleep');
    }
    const isOverdue =
      nowMs - this.silentSinceMs >= (this.dozes < DOZES_TO_KNOW ? PATIENCE_MS : DOZER_PATIENCE_MS);
    const seemsDead = isOverdue && !canReset && !isLikeDoze && wokenBy !== 'touch';
    host.setAvailability(seemsDead ? 'unavailable' : 'suspended');
    return isOverdue && canReset;
  }
}
