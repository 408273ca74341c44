import * as codes from '../touch/codes.js';
import { type Finger, MAX_SLOTS } from '../touch/scan.js';
import type { InputEvent } from '../world/input.js';

const slotFields: Record<number, 'x' | 'y' | 'pressure' | 'size'> = {
  [codes.ABS_MT_POSITION_X]: 'x',
  [codes.ABS_MT_POSITION_Y]: 'y',
  [codes.ABS_MT_PRESSURE]: 'pressure',
  [codes.ABS_MT_TOUCH_MAJOR]: 'size',
};
const pointerFields: typeof slotFields = {
  [codes.ABS_X]: 'x',
  [codes.ABS_Y]: 'y',
  [codes.ABS_PRESSURE]: 'pressure',
};

type Position = { x: number; y: number; pressure?: number; size?: number };

/** Follows a device's events, to know which fingers are where. */
export class FingerState {
  private selected = 0;
  private readonly slots: Position[] = Array.from({ length: MAX_SLOTS }, () => ({ x: 0, y: 0 }));
  private readonly down = new Set<number>();
  private readonly pointer: Position = { x: 0, y: 0 };
  private hasSlots = false;
  private isTouching = false;

  get fingers(): Finger[] {
    if (!this.hasSlots) return this.isTouching ? [{ id: 0, ...this.pointer }] : [];
    return [...this.down].sort((a, b) => a - b).map((id) => ({ id, ...this.slots[id]! }));
  }

  /** Applies a frame, and gives the fingers after it. `isNew` marks those that got a tracking id in it. */
  read(events: readonly InputEvent[]): (Finger & { readonly isNew: boolean })[] {
    const numbered = new Set<number>();
    for (const event of events) {
      this.apply(event);
      if (event.type === codes.EV_ABS && event.code === codes.ABS_MT_TRACKING_ID) numbered.add(this.selected);
    }
    return this.fingers.map((finger) => ({ ...finger, isNew: numbered.has(finger.id) }));
  }

  apply({ type, code, value }: InputEvent): void {
    if (type === codes.EV_KEY && code === codes.BTN_TOUCH) this.isTouching = value !== 0;
    if (type !== codes.EV_ABS) return;
    if (code === codes.ABS_MT_SLOT) this.selected = value;
    if (code === codes.ABS_MT_TRACKING_ID) {
      this.hasSlots = true;
      if (value < 0) this.down.delete(this.selected);
      else this.down.add(this.selected);
    }
    const [slotField, pointerField] = [slotFields[code], pointerFields[code]];
    if (slotField) this.slots[this.selected]![slotField] = Math.max(value, 0);
    if (pointerField) this.pointer[pointerField] = Math.max(value, 0);
  }
}
