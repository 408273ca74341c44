/** No supported chip has more records, and a set of ids then fits in a bit mask. */
export const MAX_CONTACTS = 16;

export class Contact {
  /** The slot. Chips that do not number their contacts leave it 0. */
  id = 0;
  /** False for a record that announces a lift. Its coordinates mean nothing. */
  touching = false;
  x = 0;
  y = 0;
  pressure = 0;
  size = 0;
}

/** What one read of the chip found, in the chip's order. It is reused, so that no frame allocates. */
export class Scan {
  readonly contacts: readonly Contact[] = Array.from({ length: MAX_CONTACTS }, () => new Contact());
  /** How many of `contacts` are in use. */
  count = 0;
  /** Bit n is set while the chip's key n is held. */
  keys = 0;

  get hasTouch(): boolean {
    for (let i = 0; i < this.count; i++) if (this.contacts[i]!.touching) return true;
    return false;
  }

  /** It allocates, so it is not for the way of a frame. */
  touches(): Contact[] {
    return this.contacts.slice(0, this.count).filter(({ touching }) => touching);
  }

  clear(): void {
    this.count = 0;
    this.keys = 0;
  }

  add(id: number, x: number, y: number, pressure = 0, size = 0): Contact {
    const contact = this.contacts[this.count++]!;
    contact.id = id;
    contact.touching = true;
    contact.x = x;
    contact.y = y;
    contact.pressure = pressure;
    contact.size = size;
    return contact;
  }

  addLift(id: number): void {
    this.add(id, 0, 0).touching = false;
  }
}
