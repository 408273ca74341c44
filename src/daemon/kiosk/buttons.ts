// The second input device. On the touchscreen itself, a button would make udev take that for a mouse.

import { MAX_NAME_BYTES } from '../../panel/touch-settings.js';
import { ABS_X, ABS_Y, BTN_LEFT, EV_ABS, EV_KEY, EV_SYN, SYN_REPORT } from '../../touch/codes.js';
import type { Point } from '../../touch/geometry.js';
import type { TouchSettings } from '../../touch/settings.js';
import type { Clock, DeviceDescription, InputSink } from '../../world/index.js';

const KEY_WAKEUP = 143;
const BTN_RIGHT = 0x111;
const BTN_MIDDLE = 0x112;

const SUFFIX = ' buttons';

export function buttonsName(touchscreen: string): string {
  const characters = [...touchscreen];
  while (Buffer.byteLength(characters.join('') + SUFFIX) > MAX_NAME_BYTES) characters.pop();
  return characters.join('') + SUFFIX;
}

/**
 * The pointer is absolute, since the desktop never sees the press that would have led its own pointer
 * to the finger. udev knows a mouse by its left button, and joydev knows it from a joystick by all three.
 */
export function describeButtons(
  { name, id, axes }: DeviceDescription,
  { wake, longPressMs, swipes = {} }: TouchSettings,
): DeviceDescription | undefined {
  const keys = new Set([
    ...(wake ? [KEY_WAKEUP] : []),
    ...Object.values(swipes).flat(),
    ...(longPressMs ? [BTN_LEFT, BTN_RIGHT, BTN_MIDDLE] : []),
  ]);
  if (keys.size === 0) return undefined;
  const position = axes.filter(({ code }) => code === ABS_X || code === ABS_Y);
  return {
    name: buttonsName(name),
    id,
    properties: [],
    keys: [...keys].sort((a, b) => a - b),
    axes: longPressMs ? position.map((axis) => ({ ...axis, fuzz: 0 })) : [],
  };
}

/** Each press is released in the same call, so nothing can stay down. */
export class Buttons {
  constructor(
    readonly description: DeviceDescription,
    private readonly sink: InputSink,
    private readonly clock: Clock,
  ) {}

  rightClick({ x, y }: Point): void {
    // The kernel drops a position that it had last time, though the desktop's pointer has moved since.
    const beside = x > this.description.axes[0]!.min ? x - 1 : x + 1;
    this.write(EV_ABS, ABS_X, beside, EV_ABS, ABS_Y, y);
    this.write(EV_ABS, ABS_X, x);
    this.strike(BTN_RIGHT);
  }

  wake(): void {
    if (this.description.keys.includes(KEY_WAKEUP)) this.strike(KEY_WAKEUP);
  }

  /** Presses the keys in order, and releases them the other way round. */
  strike(...keys: readonly number[]): void {
    for (const key of keys) this.write(EV_KEY, key, 1);
    for (const key of [...keys].reverse()) this.write(EV_KEY, key, 0);
  }

  close(): void {
    this.sink.close();
  }

  private write(...events: number[]): void {
    const frame = Int32Array.of(...events, EV_SYN, SYN_REPORT, 0);
    this.sink.write(frame, frame.length / 3, this.clock.now());
  }
}
