import { ABS_MT_SLOT, ABS_MT_TRACKING_ID, EV_ABS, EV_KEY, EV_SYN } from '../touch/codes.js';
import { defuzz } from '../touch/fuzz.js';
import type { DeviceDescription, InputSink } from '../world/index.js';

export interface InputEvent {
  readonly type: number;
  readonly code: number;
  readonly value: number;
}

/** The events up to and including a SYN_REPORT. */
export interface InputFrame {
  readonly timeMs: number;
  readonly events: readonly InputEvent[];
}

/** Passes on what a reader of /dev/input would get: no undeclared codes, no repeats, and fuzz applied. */
export class SimulatedInput implements InputSink {
  isOpen = true;

  private readonly values = new Map<string, number>();
  private pending: InputEvent[] = [];
  private selectedSlot = 0;
  private announcedSlot = 0;

  constructor(
    readonly description: DeviceDescription,
    private readonly onFrame: (frame: InputFrame) => void,
  ) {}

  write(events: Int32Array, count: number, timeMs: number): void {
    for (let at = 0; at < count * 3; at += 3) {
      const event = { type: events[at]!, code: events[at + 1]!, value: events[at + 2]! };
      if (event.type === EV_KEY && this.description.keys.includes(event.code)) this.change(event, 'key', 0);
      if (event.type === EV_ABS) this.moveAxis(event);
      if (event.type === EV_SYN && this.pending.length > 0) {
        const frame = { timeMs, events: [...this.pending, event] };
        this.pending = [];
        this.onFrame(frame);
      }
    }
  }

  close(): void {
    this.isOpen = false;
  }

  private moveAxis(event: InputEvent): void {
    const axis = this.description.axes.find(({ code }) => code === event.code);
    if (!axis) return;
    if (event.code < ABS_MT_SLOT) this.change(event, 'axis', axis.fuzz);
    else if (event.code > ABS_MT_SLOT) this.change(event, this.selectedSlot, axis.fuzz);
    else if (event.value >= 0 && event.value <= axis.max) this.selectedSlot = event.value;
  }

  private change(event: InputEvent, owner: number | 'key' | 'axis', fuzz: number): void {
    const key = `${owner} ${event.code}`;
    const isSlot = typeof owner === 'number';
    const stored = this.values.get(key) ?? (isSlot && event.code === ABS_MT_TRACKING_ID ? -1 : 0);
    const value = defuzz(event.value, stored, fuzz);
    if (value === stored) return;
    this.values.set(key, value);
    if (isSlot && owner !== this.announcedSlot) {
      this.announcedSlot = owner;
      this.pending.push({ type: EV_ABS, code: ABS_MT_SLOT, value: owner });
    }
    this.pending.push({ ...event, value });
  }
}
