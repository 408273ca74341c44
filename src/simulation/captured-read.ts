import { TransferError } from '../errors.js';
import type { Action } from '../recording/recording.js';
import type { InterruptOutput } from './chips/interrupt-output.js';

type Seen = Extract<Action, { kind: 'registers' | 'line' }>;

/**
 * Gives a driver what one captured read saw, in its order: the bytes, the interrupt line's level between them,
 * and the failure, if there was one. No model could do that for a chip whose reports are gone once read.
 */
export class CapturedRead {
  private readonly seen: Seen[] = [];
  private bytes: number[] = [];
  private hasFailed = false;

  constructor(private readonly interrupt: InterruptOutput) {}

  add(step: Seen): void {
    if (step.kind === 'line' && this.seen.length === 0) this.interrupt.set(step.level);
    else this.seen.push(step);
  }

  play(hasFailed: boolean, read: () => void): void {
    this.hasFailed = hasFailed;
    try {
      read();
    } catch (error) {
      if (!(hasFailed && error instanceof TransferError)) throw error;
    } finally {
      this.seen.length = 0;
      this.bytes = [];
    }
  }

  /** Undefined for the transfer that failed. */
  take(length: number): number[] | undefined {
    const { seen } = this;
    while (this.bytes.length < length && seen.length > 0) {
      const step = seen.shift()!;
      if (step.kind === 'registers') this.bytes.push(...step.bytes);
    }
    if (this.hasFailed && this.bytes.length < length) return undefined;
    // Of several samples of the line, the first after a transfer is the driver's.
    if (this.bytes.length <= length && seen[0]?.kind === 'line') this.interrupt.set(seen[0].level);
    return Array.from({ length }, () => this.bytes.shift() ?? 0);
  }
}
