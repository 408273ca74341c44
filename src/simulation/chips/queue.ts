import type { Finger } from '../../touch/scan.js';
import { SimulatedChip } from './chip.js';

/** A chip whose reports wait in a queue, and which holds its line until the last has been read. */
export abstract class QueueChip extends SimulatedChip {
  protected queue: Uint8Array[] = [];
  /** What a recording says that the next reads of the queue give, end to end. */
  private recorded: number[] = [];

  /** A touch that wakes the chip makes an edge, even if the queue is not empty. */
  override touch(fingers: readonly Finger[], keys?: number): void {
    const wasDeaf = !this.write(new Uint8Array(0));
    super.touch(fingers, keys);
    if (wasDeaf && this.isRunning && this.queue.length > 0) this.interrupt.raise();
  }

  override endCapturedRead(): void {
    this.clearQueue();
  }

  /** @internal Adds a report as it is, such as a real device's. */
  post(report: Uint8Array): void {
    const wasEmpty = this.queue.length === 0;
    this.queue.push(report);
    if (wasEmpty || this.quirks.has('pulses')) this.interrupt.raise();
  }

  protected record(bytes: ArrayLike<number>): void {
    this.queue = [];
    this.recorded.push(...Array.from(bytes));
  }

  protected clearQueue(): void {
    this.queue = [];
    this.recorded = [];
    this.interrupt.release();
  }

  /** One read of the queue. `fill` takes what it needs from `queue`. */
  protected dequeue(length: number, fill: (reply: Uint8Array) => void): Uint8Array {
    const reply = new Uint8Array(length);
    const isIdle = this.recorded.length + this.queue.length === 0;
    if (this.recorded.length > 0) reply.set(this.recorded.splice(0, length));
    else fill(reply);
    if (this.recorded.length + this.queue.length === 0) this.handOver(isIdle ? reply : new Uint8Array(0));
    else if (this.quirks.has('pulses')) this.interrupt.raise();
    else this.interrupt.hold();
    return reply;
  }
}
