/** No supported chip reports more contacts in one frame. */
export const MAX_CONTACTS = 16;
/** A kernel driver's device can have more slots than that. uinput refuses more than these. */
export const MAX_SLOTS = 100;
/** Where `Scan.extras` holds MSC_TIMESTAMP: after the last of the axes. */
export const CLOCK_INDEX = 0x40;

/** Longer than the gap between any source's frames while a finger moves. */
export const REST_MS = 50;
/** No finger taps more briefly. Fast real taps last about 80 ms. */
export const SHORTEST_TAP_MS = 30;
/** No finger lifts and comes back sooner. Fast real taps are over 100 ms apart. */
export const SHORTEST_LIFT_MS = 60;
export const NEVER = Number.POSITIVE_INFINITY;

/** The times of scans are whole microseconds, as in evdev, so that a deadline and a scan compare exactly. */
export function later(timeMs: number, delayMs: number): number {
  return Math.round((timeMs + delayMs) * 1000) / 1000;
}

/** A finger as plain data, in the chip's own coordinates. */
export interface Finger {
  readonly id: number;
  readonly x: number;
  readonly y: number;
  readonly pressure?: number;
  readonly size?: number;
}

export class Contact {
  /** The slot. Chips that do not number their contacts leave it 0. */
  id = 0;
  /** False for a record that announces a lift. Its coordinates mean nothing. */
  touching = false;
  x = 0;
  y = 0;
  pressure = 0;
  size = 0;
  /** The values of the contact's `extraAxes`, by code. The array is the source's. */
  extras?: Int32Array = undefined;
  /** @internal Another finger has taken the slot since the last scan, with no lift between. */
  isNew = false;
  /** @internal The chip reports a whole tap in this one frame, so its shortness is no sign of a ghost. */
  isTap = false;
  /** @internal The source no longer reports the contact, and `bridge` is holding its lift back. */
  isLost = false;
}

/** What one read of the chip found, in the chip's order. It is reused, so that no frame allocates. */
export class Scan {
  readonly contacts: readonly Contact[];
  /** How many of `contacts` are in use. */
  count = 0;
  /** Bit n is set while the chip's key n is held. */
  keys = 0;
  /**
   * @internal Like `keys`, for BTN_TOOL_FINGER and its kind. If it is undefined, the tracker derives them
   * from the number of contacts.
   */
  toolKeys?: number = undefined;
  /** The values of the device's other `extraAxes`, by code. Without it they stay as they are. */
  extras?: Int32Array = undefined;

  constructor(slots = 0) {
    this.contacts = Array.from({ length: Math.max(slots, MAX_CONTACTS) }, () => new Contact());
  }

  get hasTouch(): boolean {
    for (let i = 0; i < this.count; i++) if (this.contacts[i]!.touching) return true;
    return false;
  }

  /** @internal A finger or a key is down. */
  get isPressed(): boolean {
    return this.hasTouch || this.keys !== 0;
  }

  /** The contacts that are down. This allocates, so keep it off the hot path. */
  touches(): Contact[] {
    return this.contacts.slice(0, this.count).filter(({ touching }) => touching);
  }

  clear(): void {
    this.count = 0;
    this.keys = 0;
    this.toolKeys = undefined;
    this.extras = undefined;
  }

  /** @internal */
  copy(original: Scan): void {
    this.count = 0;
    this.keys = original.keys;
    this.toolKeys = original.toolKeys;
    this.extras = original.extras;
    for (let i = 0; i < original.count; i++) this.addCopy(original.contacts[i]!);
  }

  add(id: number, x: number, y: number, pressure = 0, size = 0): Contact {
    const contact = this.contacts[this.count++]!;
    contact.id = id;
    contact.touching = true;
    contact.x = x;
    contact.y = y;
    contact.pressure = pressure;
    contact.size = size;
    contact.extras = undefined;
    contact.isNew = false;
    contact.isTap = false;
    contact.isLost = false;
    return contact;
  }

  /** Adds a copy of a contact or a lift. */
  addCopy(original: Contact): Contact {
    const contact = this.add(original.id, original.x, original.y, original.pressure, original.size);
    contact.touching = original.touching;
    contact.extras = original.extras;
    contact.isNew = original.isNew;
    contact.isTap = original.isTap;
    contact.isLost = original.isLost;
    return contact;
  }

  addLift(id: number): void {
    this.add(id, 0, 0).touching = false;
  }
}
