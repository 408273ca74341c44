import { layoutOf } from '../daemon/evdev/profile.js';
import { TouchlayError } from '../errors.js';
import * as codes from '../touch/codes.js';
import { type Finger, Scan } from '../touch/scan.js';
import { Tracker } from '../touch/tracker.js';
import type { Clock, DeviceDescription, InputListener, InputListing, InputReader } from '../world/index.js';
import { type InputEvent, type InputFrame, packEvents, unpackEvents } from '../world/input.js';

const SYN_REPORT_EVENT: InputEvent = { type: codes.EV_SYN, code: codes.SYN_REPORT, value: 0 };

/** An input device of the kernel's, as its readers see it. */
export class SimulatedKernelDevice {
  /** Gets what a desktop would: every frame that comes while nobody has grabbed the device. */
  onUngrabbedFrame: ((frame: InputFrame) => void) | undefined;
  /** Undefined while it is unplugged. */
  listing: InputListing | undefined;

  private readonly listeners = new Map<InputReader, InputListener | undefined>();
  private grabber: InputReader | undefined;
  private readonly hasSlots: boolean;
  /** The latest event of each key and axis, and of each slot's axes. */
  private readonly values = new Map<number, InputEvent>();
  private readonly slots = new Map<number, Map<number, InputEvent>>();
  private selected = 0;
  private driver: { readonly tracker: Tracker; readonly scan: Scan } | undefined;

  constructor(
    readonly description: DeviceDescription,
    private readonly clock: Clock,
  ) {
    this.hasSlots = description.axes.some(({ code }) => code === codes.ABS_MT_SLOT);
  }

  get isGrabbed(): boolean {
    return this.grabber !== undefined;
  }

  /** It comes back untouched, with a new number. */
  plug(serial: number): void {
    const { axes, ...rest } = this.description;
    const axisCodes = axes.map(({ code }) => code);
    this.listing = {
      ...rest,
      path: `/dev/input/event${serial}`,
      serial,
      axisCodes,
      isRelative: false,
      isOurs: false,
    };
    this.forget();
    this.driver = undefined;
  }

  unplug(): void {
    this.listing = undefined;
    const error = new TouchlayError(
      'source-absent',
      `"${this.description.name}" is gone`,
      'Plug it in again.',
    );
    for (const listener of [...this.listeners.values()]) listener?.onLost(error);
  }

  /** One frame, without its SYN_REPORT. */
  send(events: readonly InputEvent[], timeMs = this.clock.now()): void {
    if (!this.listing) return;
    for (const event of events) this.remember(event);
    const frame = [...events, SYN_REPORT_EVENT];
    if (!this.grabber) this.onUngrabbedFrame?.({ timeMs, events: frame });
    for (const listener of this.audience()) listener?.onFrame(packEvents(frame), frame.length, timeMs);
  }

  /** Reports these fingers as a driver with slots, or with a single touch, would. */
  touch(fingers: readonly Finger[], keys = 0): void {
    if (!this.driver) {
      const { profile } = layoutOf(this.description);
      this.driver = { tracker: new Tracker(this.description, profile.keys!), scan: new Scan(profile.slots) };
    }
    const { tracker, scan } = this.driver;
    scan.clear();
    scan.keys = keys;
    scan.toolKeys = 0;
    for (const { id, x, y, pressure, size } of fingers) {
      if (id < tracker.slots.length) scan.add(id, x, y, pressure, size);
    }
    tracker.report(scan, false);
    if (tracker.eventCount > 0) this.send(unpackEvents(tracker.events, tracker.eventCount - 1));
  }

  /** Its readers lose some frames, after which it is as `state` would leave a new device. */
  overflow(state: readonly InputEvent[], timeMs = this.clock.now()): void {
    if (!this.listing) return;
    this.forget();
    for (const event of state) this.remember(event);
    for (const listener of this.audience()) listener?.onOverflow(timeMs);
  }

  open(): InputReader {
    const ungrab = (): void => {
      if (this.grabber === reader) this.grabber = undefined;
    };
    const reader: InputReader = {
      description: this.description,
      listen: (listener) => void this.listeners.set(reader, listener),
      readState: () => packEvents(this.state()),
      grab: () => {
        if (this.grabber)
          throw new TouchlayError(
            'in-use',
            `another program has taken "${this.description.name}"`,
            'Stop it first.',
          );
        this.grabber = reader;
      },
      ungrab,
      close: () => {
        ungrab();
        this.listeners.delete(reader);
      },
    };
    return reader;
  }

  private audience(): (InputListener | undefined)[] {
    return this.grabber ? [this.listeners.get(this.grabber)] : [...this.listeners.values()];
  }

  private forget(): void {
    this.values.clear();
    this.slots.clear();
    this.selected = 0;
  }

  private remember(event: InputEvent): void {
    const { type, code, value } = event;
    if (type === codes.EV_KEY || (type === codes.EV_ABS && code < codes.ABS_MT_SLOT)) {
      this.values.set((type << 16) | code, event);
    } else if (type === codes.EV_ABS && this.hasSlots) {
      if (code === codes.ABS_MT_SLOT) this.selected = value;
      else this.slots.set(this.selected, (this.slots.get(this.selected) ?? new Map()).set(code, event));
    }
  }

  private state(): InputEvent[] {
    const select = (value: number): InputEvent => ({ type: codes.EV_ABS, code: codes.ABS_MT_SLOT, value });
    const slots = [...this.slots].flatMap(([slot, axes]) => [select(slot), ...axes.values()]);
    return [...this.values.values(), ...(this.hasSlots ? [...slots, select(this.selected)] : [])];
  }
}
