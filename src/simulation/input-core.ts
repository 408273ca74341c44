import { ABS_MT_SLOT, ABS_MT_TRACKING_ID, EV_ABS, EV_KEY, EV_MSC, EV_SYN } from '../touch/codes.js';
import { defuzz } from '../touch/fuzz.js';
import type { DeviceDescription, InputEvent, InputFrame, InputSink } from '../world/index.js';
import { unpackEvents } from '../world/input.js';

/** Passes on what a reader of /dev/input would get: no undeclared codes, no repeats, and fuzz applied. */
export class SimulatedInput implements InputSink {
  isOpen = true;

  private readonly values = new Map<number, number>();
  private pending: InputEvent[] = [];
  private selectedSlot = 0;
  private announcedSlot = 0;

  constructor(
    readonly description: DeviceDescription,
    private readonly onFrame: (frame: InputFrame) => void,
  ) {}

  write(events: Int32Array, count: number, timeMs: number): void {
    for (const event of unpackEvents(events, count)) {
      if (event.type === EV_KEY && this.description.keys.includes(event.code)) this.change(event, 0);
      if (event.type === EV_ABS) this.moveAxis(event);
      if (event.type === EV_MSC && this.description.hasClock) this.pending.push(event);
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
    if (event.code < ABS_MT_SLOT) this.change(event, axis.fuzz);
    else if (event.code > ABS_MT_SLOT) this.change(event, axis.fuzz, this.selectedSlot);
    else if (event.value >= 0 && event.value <= axis.max) this.selectedSlot = event.value;
  }

  private change({ type, code, value: written }: InputEvent, fuzz: number, slot?: number): void {
    const key = ((slot ?? 0) << 20) | (type << 16) | code;
    const stored = this.values.get(key) ?? (slot !== undefined && code === ABS_MT_TRACKING_ID ? -1 : 0);
    const value = defuzz(written, stored, fuzz);
    if (value === stored) return;
    this.values.set(key, value);
    if (slot !== undefined && slot !== this.announcedSlot) {
      this.announcedSlot = slot;
      this.pending.push({ type: EV_ABS, code: ABS_MT_SLOT, value: slot });
    }
    this.pending.push({ type, code, value });
  }
}
