import type { DeviceDescription } from '../world/index.js';
import {
  ABS_MT_POSITION_X,
  ABS_MT_POSITION_Y,
  ABS_MT_PRESSURE,
  ABS_MT_SLOT,
  ABS_MT_TOUCH_MAJOR,
  ABS_MT_TRACKING_ID,
  ABS_MT_WIDTH_MAJOR,
  ABS_PRESSURE,
  ABS_X,
  ABS_Y,
  BTN_TOUCH,
  EV_ABS,
  EV_KEY,
  EV_SYN,
  MAX_TRACKING_ID,
  SYN_REPORT,
} from './codes.js';
import { CoreValue } from './fuzz.js';
import { type Contact, MAX_CONTACTS, type Scan } from './scan.js';

/** Selection, tracking id and five axes for each slot, with room for keys and the pointer. */
const MAX_EVENTS = MAX_CONTACTS * 7 + 40;

export interface Slot {
  /** Counts up with each touch and never wraps, so the oldest has the lowest. -1 when free. */
  serial: number;
  readonly x: CoreValue;
  readonly y: CoreValue;
  readonly pressure: CoreValue;
  readonly size: CoreValue;
}

/**
 * Turns scans into evdev frames, in the order of the kernel's drivers: keys, each record in turn,
 * slots that went unmentioned, then the single-touch pointer. It lives as long as its input device,
 * whose state it mirrors.
 */
export class Tracker {
  /** The latest frame: type, code and value of each event. */
  readonly events = new Int32Array(MAX_EVENTS * 3);
  /** 0 when the latest scan changed nothing. */
  eventCount = 0;
  readonly slots: readonly Slot[];

  private readonly hasSlots: boolean;
  private readonly hasPressure: boolean;
  private readonly sizeAxes: readonly number[];
  private readonly pointer: { readonly x: CoreValue; readonly y: CoreValue; readonly pressure: CoreValue };
  private touching = false;
  private heldKeys = 0;
  private selectedSlot = 0;
  private nextSerial = 0;

  constructor(
    device: DeviceDescription,
    private readonly keyCodes: readonly number[],
  ) {
    const axes = new Map(device.axes.map((axis) => [axis.code, axis]));
    const coreValue = (code: number): CoreValue => new CoreValue(axes.get(code)?.fuzz ?? 0);
    this.hasSlots = axes.has(ABS_MT_SLOT);
    this.hasPressure = axes.has(ABS_PRESSURE);
    this.sizeAxes = [ABS_MT_TOUCH_MAJOR, ABS_MT_WIDTH_MAJOR].filter((code) => axes.has(code));
    this.pointer = { x: coreValue(ABS_X), y: coreValue(ABS_Y), pressure: coreValue(ABS_PRESSURE) };
    this.slots = Array.from({ length: (axes.get(ABS_MT_SLOT)?.max ?? 0) + 1 }, () => ({
      serial: -1,
      x: coreValue(ABS_MT_POSITION_X),
      y: coreValue(ABS_MT_POSITION_Y),
      pressure: coreValue(ABS_MT_PRESSURE),
      size: coreValue(ABS_MT_TOUCH_MAJOR),
    }));
  }

  get isTouched(): boolean {
    return this.touching;
  }

  get hasKeysHeld(): boolean {
    return this.heldKeys !== 0;
  }

  /** The scan's ids must be slots, each touching at most once, and its values within range. */
  report(scan: Scan, isRepeat: boolean): void {
    this.eventCount = 0;
    this.reportKeys(scan.keys);

    let live = 0;
    for (let i = 0; i < scan.count; i++) if (scan.contacts[i]!.touching) live |= 1 << scan.contacts[i]!.id;
    for (let i = 0; i < scan.count; i++) {
      const contact = scan.contacts[i]!;
      if (contact.touching) this.press(contact, isRepeat);
      else if (!(live & (1 << contact.id))) this.release(contact.id);
    }
    // Chips can omit a lift record, so absence is what ends a touch.
    for (let id = 0; id < this.slots.length; id++) if (!(live & (1 << id))) this.release(id);

    this.reportPointer(isRepeat);
    if (this.eventCount > 0) this.emit(EV_SYN, SYN_REPORT, 0);
  }

  private reportKeys(keys: number): void {
    const changed = keys ^ this.heldKeys;
    if (changed === 0) return;
    this.heldKeys = keys;
    for (let bit = 0; bit < this.keyCodes.length; bit++) {
      if (changed & (1 << bit)) this.emit(EV_KEY, this.keyCodes[bit]!, (keys >> bit) & 1);
    }
  }

  private press(contact: Contact, isRepeat: boolean): void {
    const { id, x, y, pressure, size } = contact;
    const slot = this.slots[id]!;
    if (slot.serial < 0) {
      slot.serial = this.nextSerial++;
      this.emitForSlot(id, ABS_MT_TRACKING_ID, slot.serial & MAX_TRACKING_ID);
    }
    if (slot.x.update(x, isRepeat)) this.emitForSlot(id, ABS_MT_POSITION_X, x);
    if (slot.y.update(y, isRepeat)) this.emitForSlot(id, ABS_MT_POSITION_Y, y);
    if (this.hasPressure && slot.pressure.update(pressure, isRepeat)) {
      this.emitForSlot(id, ABS_MT_PRESSURE, pressure);
    }
    if (slot.size.update(size, isRepeat)) {
      for (let i = 0; i < this.sizeAxes.length; i++) this.emitForSlot(id, this.sizeAxes[i]!, size);
    }
  }

  private release(id: number): void {
    const slot = this.slots[id]!;
    if (slot.serial < 0) return;
    slot.serial = -1;
    this.emitForSlot(id, ABS_MT_TRACKING_ID, -1);
  }

  /** The pointer follows the oldest contact, and stays where that one left it. */
  private reportPointer(isRepeat: boolean): void {
    let oldest: Slot | undefined;
    for (let id = 0; id < this.slots.length; id++) {
      const slot = this.slots[id]!;
      if (slot.serial >= 0 && (!oldest || slot.serial < oldest.serial)) oldest = slot;
    }

    const wasTouching = this.touching;
    this.touching = oldest !== undefined;
    if (this.touching !== wasTouching) this.emit(EV_KEY, BTN_TOUCH, this.touching ? 1 : 0);
    else if (!oldest) return;

    const { x, y, pressure } = this.pointer;
    if (oldest && x.update(oldest.x.reported, isRepeat)) this.emit(EV_ABS, ABS_X, oldest.x.reported);
    if (oldest && y.update(oldest.y.reported, isRepeat)) this.emit(EV_ABS, ABS_Y, oldest.y.reported);
    const force = oldest ? oldest.pressure.reported : 0;
    if (this.hasPressure && pressure.update(force, isRepeat)) this.emit(EV_ABS, ABS_PRESSURE, force);
  }

  private emitForSlot(id: number, code: number, value: number): void {
    if (!this.hasSlots) return;
    if (id !== this.selectedSlot) this.emit(EV_ABS, ABS_MT_SLOT, id);
    this.selectedSlot = id;
    this.emit(EV_ABS, code, value);
  }

  private emit(type: number, code: number, value: number): void {
    const at = this.eventCount++ * 3;
    this.events[at] = type;
    this.events[at + 1] = code;
    this.events[at + 2] = value;
  }
}
