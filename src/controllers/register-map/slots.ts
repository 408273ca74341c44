// Slots for a chip whose frames tell touches apart by ids that may be any number.
import type { Scan } from '../../touch/scan.js';

const FREE = -1;

/** A new touch takes the lowest free slot. */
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
