// For chips that queue their reports. A read takes one away for good, so the driver must remember the fingers.
import { ABS_CNT, ABS_MT_TOUCH_MAJOR } from '../touch/codes.js';
import type { AxisDescription } from '../world/index.js';
import type { ReadCause, Reading } from './controller.js';

/** A longer time between two reads was a fault, in which the chip could not be heard. */
const LONGEST_STEP_MS = 100;
/** The most frames that one read passes over. */
export const MAX_BACKLOG = 32;

export class Slot {
  isDown = false;
  /** The frame in hand has told of it. */
  isListed = false;
  /** The chip's own number for the contact. */
  key = 0;
  /** How long ago the chip last told of it, or it fell into doubt. */
  ageMs = 0;
  isInDoubt = false;
  x = 0;
  y = 0;
  pressure = 0;
  readonly extras = new Int32Array(ABS_CNT);

  constructor(readonly id: number) {}
}

export class SlotTable {
  readonly slots: readonly Slot[];
  /** It stays set if a transfer throws. A set-up leaves a backlog as well. */
  isReading = true;
  /** The slots of the frame in hand, in the chip's order. */
  private readonly listed: Slot[];
  private listedCount = 0;
  private readAtMs = 0;

  constructor(count: number) {
    this.slots = Array.from({ length: count }, (_, id) => new Slot(id));
    this.listed = [...this.slots];
  }

  get isTouched(): boolean {
    for (let id = 0; id < this.slots.length; id++) if (this.slots[id]!.isDown) return true;
    return false;
  }

  get hasListed(): boolean {
    return this.listedCount > 0;
  }

  /** Each contact of this age or more may have lost its lift, and its age starts again. Tells whether there was one. */
  doubt(ageMs = 0): boolean {
    let isAny = false;
    for (let id = 0; id < this.slots.length; id++) {
      const slot = this.slots[id]!;
      if (!slot.isDown || slot.isInDoubt || slot.ageMs < ageMs) continue;
      isAny = slot.isInDoubt = true;
      slot.ageMs = 0;
    }
    return isAny;
  }

  /**
   * Tells whether the queue may hold taps that are long over, so that only its last frame should count. That
   * is so if no interrupt announced them, or if the read before this one failed.
   */
  beginRead(cause: ReadCause): boolean {
    const mayBeOld = !this.isTouched && (this.isReading || cause === 'recheck');
    this.isReading = true;
    return mayBeOld;
  }

  liftAll(): void {
    for (const slot of this.slots) slot.isDown = false;
    this.beginFrame();
    this.isReading = true;
  }

  endRead(): void {
    this.isReading = false;
  }

  beginFrame(): void {
    while (this.listedCount > 0) this.listed[--this.listedCount]!.isListed = false;
  }

  list(slot: Slot, isDown: boolean): void {
    if (!slot.isListed) this.listed[this.listedCount++] = slot;
    slot.isListed = true;
    slot.isDown = isDown;
    slot.ageMs = 0;
    slot.isInDoubt = false;
  }

  /** Call it for each read. It lifts the contacts that have been in doubt for too long, and tells if there was one. */
  age({ timeMs }: Reading, limitMs: number): boolean {
    const stepMs = Math.min(timeMs - this.readAtMs, LONGEST_STEP_MS);
    this.readAtMs = timeMs;
    let hasLifted = false;
    for (let id = 0; id < this.slots.length; id++) {
      const slot = this.slots[id]!;
      if (!slot.isDown) continue;
      slot.ageMs += stepMs;
      slot.isDown = !slot.isInDoubt || slot.ageMs <= limitMs;
      hasLifted ||= !slot.isDown;
    }
    return hasLifted;
  }

  /** All that touches, beginning with what the frame lists. */
  fill(reading: Reading): 'scan' {
    for (let i = 0; i < this.listedCount; i++) add(reading, this.listed[i]!);
    for (let id = 0; id < this.slots.length; id++) {
      const slot = this.slots[id]!;
      if (slot.isDown && !slot.isListed) add(reading, slot);
    }
    return 'scan';
  }
}

function add(reading: Reading, { id, isDown, x, y, pressure, extras }: Slot): void {
  if (isDown) reading.add(id, x, y, pressure, extras[ABS_MT_TOUCH_MAJOR]).extras = extras;
  else reading.addLift(id);
}

export function extraAxis(code: number, max: number, min = 0, resolution = 0): AxisDescription {
  return { code, min, max, fuzz: 0, resolution };
}
