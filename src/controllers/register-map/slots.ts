// What must be remembered between frames, for chips whose frames do not say which finger is in which slot.
import { NEVER, Scan } from '../../touch/scan.js';
import type { Reading, ReadResult } from '../controller.js';

/** A finger that is down or moving is told of again within this. */
const DOUBT_MS = 90;
/** A chip may be silent about a finger at rest. This ends one whose lift was lost without a trace. */
const STILL_FINGER_MS = 300_000;

/** The fingers of a chip that sends only changes. Times come in the reading, as V8 allocates for a float argument. */
export class HeldFingers {
  private readonly fingers = new Scan();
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

  fill(scan: Scan): ReadResult {
    scan.copy(this.fingers);
    return 'scan';
  }
}

const FREE = -1;

/** For ids that tell touches apart, and may be any number. A new touch takes the lowest free slot. */
export class SlotsByTrackingId {
  private readonly ids: number[];

  constructor(slots: number) {
    this.ids = Array(slots).fill(FREE);
  }

  clear(): void {
    this.ids.fill(FREE);
  }

  /** Replaces each id with its slot. A slot is free only from the frame after its lift. */
  assign(scan: Scan): void {
    const { ids } = this;
    let used = 0;
    for (let i = 0; i < scan.count; i++) {
      const contact = scan.contacts[i]!;
      const known = ids.indexOf(contact.id);
      const slot = known < 0 && contact.touching ? ids.indexOf(FREE) : known;
      if (slot >= 0 && contact.touching) {
        ids[slot] = contact.id;
        used |= 1 << slot;
      }
      contact.id = slot < 0 ? ids.length : slot;
    }
    for (let slot = 0; slot < ids.length; slot++) if (!(used & (1 << slot))) ids[slot] = FREE;
  }
}
