export interface AxisDescription {
  readonly code: number;
  readonly min: number;
  readonly max: number;
  readonly fuzz: number;
  /** Units per millimetre, or 0 if unknown. */
  readonly resolution: number;
  /** @internal The fuzz that libinput's udev rule has taken from the kernel, to apply it itself. */
  readonly libinputFuzz?: number;
}

export interface DeviceDescription {
  readonly name: string;
  readonly phys?: string;
  readonly id: {
    readonly bustype: number;
    readonly vendor: number;
    readonly product: number;
    readonly version: number;
  };
  readonly properties: readonly number[];
  readonly keys: readonly number[];
  readonly axes: readonly AxisDescription[];
  /** Its frames carry the device's own clock, as MSC_TIMESTAMP. */
  readonly hasClock?: boolean;
}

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

/** From the form in which frames are written: `count` events of three numbers each. */
export function unpackEvents(packed: Int32Array, count: number): InputEvent[] {
  const events: InputEvent[] = [];
  for (let at = 0; at < count * 3; at += 3) {
    events.push({ type: packed[at]!, code: packed[at + 1]!, value: packed[at + 2]! });
  }
  return events;
}

export function packEvents(events: readonly InputEvent[]): Int32Array {
  const packed = new Int32Array(events.length * 3);
  for (const [index, { type, code, value }] of events.entries()) {
    packed[3 * index] = type;
    packed[3 * index + 1] = code;
    packed[3 * index + 2] = value;
  }
  return packed;
}

/** An input device. Like the kernel's input core, it drops repeated values and applies fuzz. */
export interface InputSink {
  /** One frame, SYN_REPORT included: `count` events, each three numbers (type, code, value). */
  write(events: Int32Array, count: number, timeMs: number): void;
  close(): void;
}

/** The `phys` of a device of ours that has no other. By it one touchlay knows the output of another. */
export const OWN_PHYS = 'touchlay';

/** One device that stands for several. */
export function joinSinks(sinks: readonly InputSink[]): InputSink {
  return {
    write(events, count, timeMs) {
      for (const sink of sinks) sink.write(events, count, timeMs);
    },
    close() {
      for (const sink of sinks) sink.close();
    },
  };
}

/** What the kernel tells of an input device that nobody has opened. */
export interface InputListing extends Omit<DeviceDescription, 'axes'> {
  /** Such as `/dev/input/event2`. The next device to come may get the same. */
  readonly path: string;
  /** The kernel never gives it to another device, nor to this one after a replug. */
  readonly serial: number;
  readonly axisCodes: readonly number[];
  /** It reports motion, as a mouse does. A wheel alone does not count. */
  readonly isRelative: boolean;
  /** Some touchlay made it. */
  readonly isOurs: boolean;
}

export interface InputListener {
  /** As `InputSink.write`. The array is reused. */
  onFrame(events: Int32Array, count: number, timeMs: number): void;
  /** The kernel has dropped events. Frames mean nothing until `readState` has been called. */
  onOverflow(timeMs: number): void;
  /** The device is gone. */
  onLost(error: unknown): void;
}

/** An input device that is open for reading. */
export interface InputReader {
  readonly description: DeviceDescription;
  /** Calls the listener from now until `close`. */
  listen(listener: InputListener): void;
  /** Discards all that is unread, and gives the events that would bring a new device to this one's state. */
  readState(): Int32Array;
  /** Keeps its events from all other readers, until `ungrab` or `close`. Fails with `in-use`. */
  grab(): void;
  ungrab(): void;
  close(): void;
}

/** The input devices that the kernel's drivers, and programs, have made. */
export interface InputDevices {
  /** Opens none of them. */
  list(): InputListing[];
  /** Where a path such as `/dev/input/by-id/...` leads, if anywhere. */
  resolve(path: string): string | undefined;
  open(device: InputListing): InputReader;
}
