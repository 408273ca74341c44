// For a described chip that sends only changes. A message is gone once it is read, so the fingers are remembered.
import { NEVER, Scan } from '../../touch/scan.js';
import type { ReadCause, Reading, ReadResult } from '../controller.js';
import type { ChipLink } from '../link.js';
import { MAX_BACKLOG } from '../slot-table.js';
import type { FrameFetcher } from './fetcher.js';
import type { RegisterLayout } from './layout.js';

/** A finger that is down or moving is told of again within this. */
const DOUBT_MS = 90;
/** A chip may be silent about a finger at rest. This ends one whose lift was lost without a trace. */
const STILL_FINGER_MS = 300_000;

/** The fingers that the messages have told of. Times come in the reading, as V8 allocates for a float argument. */
class HeldFingers {
  readonly fingers = new Scan();
  /** When each slot's finger is taken to be gone, unless the chip tells of it again. */
  private readonly endsMs: Float64Array;

  constructor(
    slots: number,
    private readonly lifeMs = STILL_FINGER_MS,
  ) {
    this.endsMs = new Float64Array(slots).fill(NEVER);
    for (let slot = 0; slot < slots; slot++) this.fingers.addLift(slot);
  }

  /** Noise can pass a frame's checks. It then tells of no finger, or of a slot that does not exist. */
  isPlausible(changes: Scan): boolean {
    for (let i = 0; i < changes.count; i++) if (changes.contacts[i]!.id >= this.endsMs.length) return false;
    return changes.count > 0;
  }

  update(changes: Reading): void {
    for (let i = 0; i < changes.count; i++) {
      const { id, touching, x, y, pressure, size } = changes.contacts[i]!;
      if (id >= this.endsMs.length) continue;
      const finger = this.fingers.contacts[id]!;
      finger.touching = touching;
      finger.x = x;
      finger.y = y;
      finger.pressure = pressure;
      finger.size = size;
      // A conditional expression would make V8 allocate for the sum.
      if (touching) this.endsMs[id] = changes.timeMs + this.lifeMs;
      else this.endsMs[id] = NEVER;
    }
  }

  clear(): void {
    this.expire({ timeMs: NEVER });
  }

  /** A message may have been lost, and may have been any finger's lift. */
  doubt({ timeMs }: Reading): void {
    const { endsMs } = this;
    for (let slot = 0; slot < endsMs.length; slot++) {
      if (endsMs[slot] !== NEVER) endsMs[slot] = Math.min(endsMs[slot]!, timeMs + DOUBT_MS);
    }
  }

  /** Tells whether it has lifted a finger. */
  expire({ timeMs }: Pick<Reading, 'timeMs'>): boolean {
    let hasLifted = false;
    for (let slot = 0; slot < this.endsMs.length; slot++) {
      if (timeMs < this.endsMs[slot]!) continue;
      this.endsMs[slot] = NEVER;
      this.fingers.contacts[slot]!.touching = false;
      hasLifted = true;
    }
    return hasLifted;
  }
}

export class MessageReader {
  private readonly held: HeldFingers;
  private wasTouched = false;
  private hadMessage = false;
  private hasFailed = false;
  /** The latest message came from a recheck. */
  private wasRechecked = false;
  /** The waiting messages may date from before the set-up, or from before the chip slept. */
  private hasBacklog = true;

  constructor(
    private readonly link: ChipLink,
    private readonly layout: RegisterLayout,
    private readonly fetcher: FrameFetcher,
    slots: number,
  ) {
    this.held = new HeldFingers(slots, layout.silenceMs);
  }

  read(reading: Reading, cause: ReadCause): ReadResult {
    const { held, fetcher, layout, link } = this;
    reading.evidence = 'fresh';
    if (reading.isSecondRead && this.hadMessage) return this.report(reading);
    if (this.hasBacklog) return this.readBacklog(reading, cause);

    const isAsked = cause === 'interrupt' || link.wiring.isInterrupting() === true;
    const count = this.fetch(reading, cause);
    const { isReady } = fetcher;
    const hasLapsed = held.expire(reading);
    // A recheck can take a message just before its edge is heard. It is not believed then, so it is given again.
    const isLateEdge = cause === 'interrupt' && this.wasRechecked && !isReady;
    const isMessage = isReady && fetcher.isValid(count);
    fetcher.owesAcknowledgement ||= isReady;
    this.hadMessage = isMessage || isLateEdge;
    this.wasRechecked = isMessage && cause === 'recheck';
    if (isMessage) {
      fetcher.heedResetRequest();
      this.take(reading, count);
      // One that the chip did not announce may be old, and its lift long lost.
      if (!isAsked && link.wiring.isInterrupting() === false && !this.wasTouched) held.doubt(reading);
      // More may be waiting, unless the chip has just shown that its line would say so.
      if (!layout.silenceMs && (cause !== 'interrupt' || link.wiring.isInterrupting()))
        reading.followUpMs = 0;
    } else if (!isLateEdge) {
      // With no line to say whether a message was waiting, any reply but a blank one may have been that.
      const isOdd =
        link.uniformByte === 0xff || (link.uniformByte === -1 && link.wiring.isInterrupting() === undefined);
      if (isReady || isAsked || isOdd) held.doubt(reading);
    }

    if (this.hadMessage || hasLapsed) return this.report(reading);
    reading.evidence = 'still';
    return isReady && (isAsked || this.wasTouched) ? 'junk' : 'nothing';
  }

  forgetFingers(): void {
    this.held.clear();
    this.wasTouched = false;
    this.hasBacklog = true;
  }

  /** Old messages would be ghost taps. Only a finger that has just interrupted, and is still down after them, counts. */
  private readBacklog(reading: Reading, cause: ReadCause): ReadResult {
    const { held, fetcher } = this;
    // It takes two blank replies to end the backlog, since a waking chip's first may be spoilt.
    for (let left = MAX_BACKLOG, blanks = 0; left > 0 && blanks < 2; left--) {
      const count = fetcher.fetch(false);
      const isMessage = fetcher.isReady && fetcher.isValid(count);
      blanks = isMessage ? 0 : blanks + 1;
      if (!isMessage) continue;
      fetcher.writeAcknowledgements();
      // Only the last message is surely new. A full queue may have dropped the lift of an earlier one's finger.
      held.doubt(reading);
      this.take(reading, count);
      reading.clear();
    }
    this.hasBacklog = this.hasFailed = this.wasRechecked = false;
    this.link.forgetReplies();
    if (cause !== 'interrupt') held.clear();
    this.report(reading);
    this.hadMessage = this.wasTouched;
    return 'scan';
  }

  private fetch(reading: Reading, cause: ReadCause): number {
    try {
      const count = this.fetcher.fetch(false);
      this.hasFailed = false;
      return count;
    } catch (error) {
      // The chip may have sent its message all the same, and may have been stopped for it.
      this.held.doubt(reading);
      this.fetcher.owesAcknowledgement = true;
      // A chip that fails its health check may be asleep, and keeps what it had yet to send. A retry proves nothing.
      this.hasBacklog = cause === 'recheck' && !this.wasTouched && !this.hasFailed;
      this.hasFailed = true;
      throw error;
    }
  }

  private take(reading: Reading, count: number): void {
    const { held, fetcher } = this;
    this.layout.decode(fetcher.frame, Math.min(count, fetcher.records), reading);
    held.update(reading);
    if (!held.isPlausible(reading)) held.doubt(reading);
  }

  private report(reading: Reading): 'scan' {
    reading.copy(this.held.fingers);
    this.wasTouched = reading.hasTouch;
    return 'scan';
  }
}
