// From a HID touchscreen's reports to its contacts. Nothing on the way of a report allocates.
import * as codes from '../../touch/codes.js';
import { clamp } from '../../touch/geometry.js';
import type { AxisDefaults, ChipProfile } from '../../touch/settings.js';
import { extraAxis, type Slot, type SlotTable } from '../slot-table.js';
import { type Field, readField } from './descriptor.js';
import type { ContactFields, Plan } from './plan.js';

function hasRange(field: Field | undefined): field is Field {
  return field !== undefined && field.max > field.min;
}

/** Older devices clear the confidence of fingers too, so it is heeded only in those made for Windows 8. */
function tellsPalms({ certificate, touch }: Plan): boolean {
  return certificate !== undefined && touch.contacts[0]!.confidence !== undefined;
}

export function axesOf(plan: Plan): Pick<ChipProfile, 'x' | 'y' | 'pressure' | 'extraAxes'> {
  const { x, y, pressure, width, height, azimuth, inRange } = plan.touch.contacts[0]!;
  const axis = ({ min, max, resolution }: Field): AxisDefaults => ({ min, max, resolution });
  const size = (code: number, field?: Field) =>
    hasRange(field) && extraAxis(code, field.max, field.min, field.resolution);
  const quarter = hasRange(azimuth) ? azimuth.max >> 2 : 0;
  return {
    x: axis(x),
    y: axis(y),
    pressure: hasRange(pressure) ? axis(pressure) : undefined,
    extraAxes: [
      size(codes.ABS_MT_TOUCH_MAJOR, width),
      size(codes.ABS_MT_TOUCH_MINOR, height),
      (quarter > 0 || hasRange(height)) && extraAxis(codes.ABS_MT_ORIENTATION, quarter || 1, -quarter || 0),
      tellsPalms(plan) && extraAxis(codes.ABS_MT_TOOL_TYPE, codes.MT_TOOL_PALM),
      plan.certificate && inRange && extraAxis(codes.ABS_MT_DISTANCE, 1),
    ].flatMap((one) => one || []),
  };
}

export class FrameDecoder {
  /** A bit for each slot that was called a palm only as it lifted. It stays for a frame, so that its touch is cancelled. */
  leavingPalms = 0;
  private readonly tellsPalms: boolean;
  /** An older device with one contact in each report may tell of just the finger that moves, again and again. */
  private readonly listsOnce: boolean;
  private expected = 0;
  private received = 0;
  /** The frame in hand began with its count, so it lists all that touches. */
  private isWhole = false;
  private scanTime = 0;

  /** Each report is at `start` in `bytes`. */
  constructor(
    private readonly plan: Plan,
    private readonly table: SlotTable,
    private readonly bytes: Uint8Array,
    private readonly start: number,
  ) {
    this.tellsPalms = tellsPalms(plan);
    this.listsOnce = plan.touch.contacts.length > 1 || plan.certificate !== undefined;
  }

  /** Takes a report of touches, and tells whether it ends a frame. */
  decode(): boolean {
    const { contacts, count: countField, scanTime: timeField } = this.plan.touch;
    const count = this.value(countField);
    const scanTime = this.value(timeField);
    const isNewScan = scanTime !== this.scanTime;
    this.scanTime = scanTime;
    // Some devices repeat the count in each report. But if a contact comes again, the frame's end was lost.
    if (count > 0 && this.listsOnce && this.find(this.value(contacts[0]!.id))?.isListed) this.received = 0;
    if (this.received === 0) {
      this.table.beginFrame();
      this.isWhole = count > 0;
      if (isNewScan) this.expected = 0;
    }
    if (count > 0) this.expected = count;

    // A device with one contact in each report may count in any way, or not at all.
    const isCounted = countField !== undefined && contacts.length > 1;
    for (let i = 0; i < contacts.length; i++) {
      if (isCounted && this.received >= this.expected) this.takeUncountedLift(contacts[i]!);
      else if (this.take(contacts[i]!)) this.received++;
    }
    if (this.received < this.expected) return false;
    this.received = 0;
    if (this.isWhole && this.plan.certificate) this.liftUnlisted();
    return true;
  }

  abandonFrame(): void {
    this.leavingPalms = this.expected = this.received = this.scanTime = 0;
    this.isWhole = false;
  }

  liftPalms(): void {
    const { table } = this;
    table.beginFrame();
    for (let id = 0; id < table.slots.length; id++) {
      if (this.leavingPalms & (1 << id)) table.list(table.slots[id]!, false);
    }
    this.leavingPalms = 0;
  }

  private value(field: Field | undefined): number {
    return readField(this.bytes, this.start, field);
  }

  /** False for a contact that the frame has had already. */
  private take(fields: ContactFields): boolean {
    const key = this.value(fields.id);
    const slot = this.find(key) ?? this.findFree();
    if (!slot) return true;
    // Unused records are often zeros, which would lift contact 0.
    if (slot.isListed && this.listsOnce) return false;
    const isPalm = this.tellsPalms && fields.confidence !== undefined && this.value(fields.confidence) === 0;
    const isTouching = this.value(fields.tip) !== 0;
    const isLeaving = isPalm && !isTouching && slot.isDown;
    if (isLeaving) this.leavingPalms |= 1 << slot.id;
    slot.key = key;
    this.table.list(slot, isTouching || isLeaving);
    if (slot.isDown) this.measure(slot, fields, isPalm);
    return true;
  }

  /** Some devices count only the fingers that touch. A lift is told from an unused record by its place. */
  private takeUncountedLift({ id, tip, x, y }: ContactFields): void {
    const slot = this.find(this.value(id));
    if (!slot || slot.isListed || this.value(tip) !== 0) return;
    if (this.value(x) === slot.x && this.value(y) === slot.y && slot.x + slot.y !== 0)
      this.table.list(slot, false);
  }

  private measure(slot: Slot, fields: ContactFields, isPalm: boolean): void {
    const { extras } = slot;
    const width = this.value(fields.width);
    const height = this.value(fields.height);
    slot.x = this.value(fields.x);
    slot.y = this.value(fields.y);
    slot.pressure = this.value(fields.pressure);
    extras[codes.ABS_MT_TOUCH_MAJOR] = within(Math.max(width, height), fields.width);
    extras[codes.ABS_MT_TOUCH_MINOR] = within(Math.min(width, height), fields.height);
    extras[codes.ABS_MT_TOOL_TYPE] = isPalm ? codes.MT_TOOL_PALM : 0;
    extras[codes.ABS_MT_ORIENTATION] = width > height ? 1 : 0;
    if (!hasRange(fields.azimuth)) return;
    // An azimuth goes anticlockwise from 0. An orientation goes clockwise, a quarter of a turn to either side.
    const azimuth = within(this.value(fields.azimuth), fields.azimuth);
    const quarter = fields.azimuth.max >> 2;
    extras[codes.ABS_MT_ORIENTATION] = quarter && 2 * quarter * Math.round(azimuth / (2 * quarter)) - azimuth;
  }

  private find(key: number): Slot | undefined {
    const { slots } = this.table;
    for (let id = 0; id < slots.length; id++)
      if (slots[id]!.isDown && slots[id]!.key === key) return slots[id];
    return undefined;
  }

  /** A slot that this frame has lifted is not free until the next. */
  private findFree(): Slot | undefined {
    const { slots } = this.table;
    for (let id = 0; id < slots.length; id++)
      if (!slots[id]!.isDown && !slots[id]!.isListed) return slots[id];
    return undefined;
  }

  /** Since Windows 8 a frame must list every contact, so the lift of any other was lost. */
  private liftUnlisted(): void {
    const { slots } = this.table;
    for (let id = 0; id < slots.length; id++) slots[id]!.isDown &&= slots[id]!.isListed;
  }
}

function within(value: number, field: Field | undefined): number {
  return field ? clamp(value, field.min, field.max) : 0;
}
