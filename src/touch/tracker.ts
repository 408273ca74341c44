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
  EV_MSC,
  EV_SYN,
  FINGER_COUNT_KEYS,
  MAX_TRACKING_ID,
  MSC_TIMESTAMP,
  SYN_REPORT,
} from './codes.js';
import { CoreValue } from './fuzz.js';
import { CLOCK_INDEX, type Contact, type Scan } from './scan.js';

/** Room in a frame for keys, ABS_X and ABS_Y, MSC_TIMESTAMP and SYN_REPORT, beside the events of the slots. */
const OTHER_EVENTS = 40;
const ownAxes = [
  ABS_X,
  ABS_Y,
  ABS_MT_SLOT,
  ABS_MT_TRACKING_ID,
  ABS_MT_POSITION_X,
  ABS_MT_POSITION_Y,
  ABS_MT_PRESSURE,
];

export interface Slot {
  /** Counts up with each touch and never wraps, so the oldest has the lowest. -1 when free. */
  serial: number;
  readonly x: CoreValue;
  readonly y: CoreValue;
  readonly pressure: CoreValue;
  readonly size: CoreValue;
  /** The last written values of the pass-through axes, in the order of `contactExtras`. */
  readonly extras: Int32Array;
}

/**
 * Turns scans into evdev frames, in the order of the kernel's drivers: keys, each record in turn,
 * slots that went unmentioned, then the single-touch pointer. It lives as long as its input device,
 * whose state it mirrors.
 */
export class Tracker {
  /** The latest frame: type, code and value of each event. */
  readonly events: Int32Array;
  /** 0 when the latest scan changed nothing. */
  eventCount = 0;
  readonly slots: readonly Slot[];

  private readonly hasSlots: boolean;
  private readonly hasPressure: boolean;
  private readonly sizeAxes: readonly number[];
  private readonly pointer: { readonly x: CoreValue; readonly y: CoreValue; readonly pressure: CoreValue };
  /** The codes of the axes that pass through, and what was last written for those of the whole device. */
  private readonly contactExtras: readonly number[];
  private readonly deviceExtras: readonly number[];
  private readonly writtenExtras: Int32Array;
  /** Which slots have a contact in the current scan. */
  private readonly isLive: boolean[];
  /** The bit of each tool key that counts fingers, in order, or 0 where the device lacks it. */
  private readonly countBits: readonly number[];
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
    this.hasPressure = axes.has(this.hasSlots ? ABS_MT_PRESSURE : ABS_PRESSURE);
    const extras = [...axes.keys()].filter(
      (code) => !ownAxes.includes(code) && !(code === ABS_PRESSURE && this.hasPressure),
    );
    this.contactExtras = extras.filter((code) => code > ABS_MT_SLOT);
    this.deviceExtras = extras
      .filter((code) => code < ABS_MT_SLOT)
      .concat(device.hasClock ? CLOCK_INDEX : []);
    this.writtenExtras = new Int32Array(this.deviceExtras.length);
    this.sizeAxes = [ABS_MT_TOUCH_MAJOR, ABS_MT_WIDTH_MAJOR].filter((code) => axes.has(code));
    this.pointer = { x: coreValue(ABS_X), y: coreValue(ABS_Y), pressure: coreValue(ABS_PRESSURE) };
    this.slots = Array.from({ length: (axes.get(ABS_MT_SLOT)?.max ?? 0) + 1 }, () => ({
      serial: -1,
      x: coreValue(ABS_MT_POSITION_X),
      y: coreValue(ABS_MT_POSITION_Y),
      pressure: coreValue(ABS_MT_PRESSURE),
      size: coreValue(ABS_MT_TOUCH_MAJOR),
      extras: new Int32Array(this.contactExtras.length),
    }));
    this.countBits = FINGER_COUNT_KEYS.map((key) =>
      keyCodes.includes(key) ? 1 << keyCodes.indexOf(key) : 0,
    );
    this.isLive = this.slots.map(() => false);
    this.events = new Int32Array((this.slots.length * axes.size + OTHER_EVENTS) * 3);
  }

  /** The scan's ids must be slots, each touching at most once, and its values within range. */
  report(scan: Scan, isRepeat: boolean): void {
    this.eventCount = 0;
    this.reportKeys(scan.keys | (scan.toolKeys ?? this.countFingers(scan)));

    const { isLive } = this;
    for (let i = 0; i < scan.count; i++) if (scan.contacts[i]!.touching) isLive[scan.contacts[i]!.id] = true;
    for (let i = 0; i < scan.count; i++) {
      const contact = scan.contacts[i]!;
      if (contact.touching) this.press(contact, isRepeat);
      else if (!isLive[contact.id]) this.release(contact.id);
    }
    // Chips can omit a lift record, so absence is what ends a touch.
    for (let id = 0; id < isLive.length; id++) {
      if (isLive[id]) isLive[id] = false;
      else if (this.slots[id]!.serial >= 0) this.release(id);
    }

    this.reportPointer(isRepeat);
    if (scan.extras) this.reportDeviceExtras(scan.extras);
    if (this.eventCount > 0) this.emit(EV_SYN, SYN_REPORT, 0);
  }

  /** The tool key for this many fingers, or else the nearest below it that the device has. */
  private countFingers(scan: Scan): number {
    let bit = 0;
    for (let i = 0, count = 0; i < scan.count; i++) {
      if (scan.contacts[i]!.touching) bit = this.countBits[count++] || bit;
    }
    return bit;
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
    // libevdev discards a tracking id that follows another with no -1 between them.
    if (contact.isNew) this.release(id);
    if (slot.serial < 0) {
      slot.serial = this.nextSerial++;
      this.emitForSlot(id, ABS_MT_TRACKING_ID, slot.serial & MAX_TRACKING_ID);
    }
    if (slot.x.update(x, isRepeat)) this.emitForSlot(id, ABS_MT_POSITION_X, x);
    if (slot.y.update(y, isRepeat)) this.emitForSlot(id, ABS_MT_POSITION_Y, y);
    if (this.hasPressure && slot.pressure.update(pressure, isRepeat)) {
      this.emitForSlot(id, ABS_MT_PRESSURE, pressure);
    }
    if (contact.extras) this.reportContactExtras(id, contact.extras);
    else if (slot.size.update(size, isRepeat)) {
      for (let i = 0; i < this.sizeAxes.length; i++) this.emitForSlot(id, this.sizeAxes[i]!, size);
    }
  }

  private reportContactExtras(id: number, values: Int32Array): void {
    const written = this.slots[id]!.extras;
    for (let i = 0; i < this.contactExtras.length; i++) {
      const code = this.contactExtras[i]!;
      if (written[i] === values[code]) continue;
      written[i] = values[code]!;
      this.emitForSlot(id, code, values[code]!);
    }
  }

  private reportDeviceExtras(values: Int32Array): void {
    for (let i = 0; i < this.deviceExtras.length; i++) {
      const code = this.deviceExtras[i]!;
      if (this.writtenExtras[i] === values[code]) continue;
      this.writtenExtras[i] = values[code]!;
      if (code === CLOCK_INDEX) this.emit(EV_MSC, MSC_TIMESTAMP, values[code]!);
      else this.emit(EV_ABS, code, values[code]!);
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
