import type { Controller } from '../../controllers/controller.js';
import { TransferError } from '../../errors.js';
import { type Contact, Scan } from '../../touch/scan.js';
import type { Clock } from '../../world/index.js';
import { sleep } from '../waiting.js';

const POLL_MS = 20;
/** A chip that dozes comes back for a touch. One that keeps coming back without any has a bad bus. */
const MAX_IDLE_RETURNS = 2;

/** Reads a chip whether it asks or not, and tells a finger from what its registers merely hold. */
export class TouchPoller {
  /** The last read's, if it failed. */
  failure: TransferError | undefined;

  private readonly scan = new Scan();
  /** Some chips hold rubbish, which never changes, until their first touch. */
  private atRest: string | undefined;
  private changedReads = 0;
  private idleReturns = 0;

  constructor(
    private readonly controller: Controller,
    private readonly clock: Clock,
  ) {}

  /** Whether the registers show a touch, be it rubbish. */
  get showsTouch(): boolean {
    return this.scan.hasTouch;
  }

  /** One odd reply is no finger, unless the chip has called. */
  finger(hasCalled: boolean): Contact | undefined {
    const { evidence } = this.controller;
    const isBelieved = evidence !== 'unsound' && (hasCalled || evidence === 'fresh' || this.changedReads > 1);
    const [contact] = isBelieved ? this.scan.touches() : [];
    return contact && { ...contact };
  }

  async pollUntil(durationMs: number, isDone: () => boolean): Promise<boolean> {
    const { clock } = this;
    for (const endMs = clock.now() + durationMs; clock.now() < endMs; ) {
      this.read();
      await sleep(clock, POLL_MS);
      if (isDone()) return true;
    }
    return false;
  }

  private read(): void {
    const { controller, scan, failure } = this;
    scan.clear();
    try {
      if (controller.read(scan, 'poll') !== 'scan') scan.clear();
      controller.acknowledge?.();
      this.failure = undefined;
    } catch (error) {
      if (!(error instanceof TransferError)) throw error;
      scan.clear();
      this.failure = error;
      return;
    }
    if (failure && !scan.hasTouch && ++this.idleReturns > MAX_IDLE_RETURNS) throw failure;
    const held = JSON.stringify(scan.touches());
    this.atRest ??= held;
    this.changedReads = scan.hasTouch && held !== this.atRest ? this.changedReads + 1 : 0;
  }
}
