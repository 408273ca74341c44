// What the copy of a kernel's device declares.
import * as codes from '../../touch/codes.js';
import { describeDevice } from '../../touch/device.js';
import { Geometry } from '../../touch/geometry.js';
import { MAX_CONTACTS, MAX_SLOTS } from '../../touch/scan.js';
import type { AxisDefaults, ChipProfile } from '../../touch/settings.js';
import type { AxisDescription, DeviceDescription } from '../../world/index.js';
import { type Protocol, protocolOf } from './kinds.js';

const BTN_TASK = 0x117;

/** How a device's events are to be read. */
export interface Layout {
  readonly protocol: Protocol;
  readonly x: AxisDescription;
  readonly y: AxisDescription;
  readonly pressureCode: number;
  /** The key that says "touched". Without one, a pressure above zero does. */
  readonly touchKey: number | undefined;
  readonly profile: ChipProfile;
}

/** The binding has no negative coordinates, so such an axis is moved up to start at 0. */
export function shiftOf({ min }: AxisDescription): number {
  return Math.max(-min, 0);
}

/** The kernel has applied the fuzz already, and would do so again. */
function defaultsOf(axis: AxisDescription, shift = shiftOf(axis)): AxisDefaults {
  return { min: axis.min + shift, max: axis.max + shift, resolution: axis.resolution };
}

/** libinput refuses a whole device for an axis with one value, unless it is a tool type. */
function hasRange({ code, min, max }: AxisDescription): boolean {
  return max > min || (max === min && code === codes.ABS_MT_TOOL_TYPE);
}

/** The device must be a touchscreen. */
export function layoutOf(device: DeviceDescription): Layout {
  const axes = new Map(device.axes.map((axis) => [axis.code, axis]));
  const protocol = protocolOf([...axes.keys()]);
  const isSingle = protocol === 'single';
  const [xCode, yCode, pressureCode] = isSingle
    ? [codes.ABS_X, codes.ABS_Y, codes.ABS_PRESSURE]
    : [codes.ABS_MT_POSITION_X, codes.ABS_MT_POSITION_Y, codes.ABS_MT_PRESSURE];
  const [x, y] = [axes.get(xCode)!, axes.get(yCode)!];
  const pressure = [axes.get(pressureCode)].find((axis) => axis && hasRange(axis));

  const own = [codes.ABS_X, codes.ABS_Y, xCode, yCode, codes.ABS_MT_SLOT, codes.ABS_MT_TRACKING_ID];
  if (pressure) own.push(codes.ABS_PRESSURE, codes.ABS_MT_PRESSURE);
  const extraAxes = device.axes
    .filter(
      (axis) => hasRange(axis) && !own.includes(axis.code) && !(isSingle && axis.code > codes.ABS_MT_SLOT),
    )
    .map((axis) => ({ ...axis, fuzz: 0 }));

  // With a mouse button, udev would call the copy of a single-touch panel a mouse.
  const isMouseButton = (key: number): boolean => key >= codes.BTN_LEFT && key <= BTN_TASK;
  const keys = device.keys.filter((key) => key !== codes.BTN_TOUCH && !(isSingle && isMouseButton(key)));
  const slots = {
    slots: Math.min(Math.max(axes.get(codes.ABS_MT_SLOT)?.max ?? 0, 0) + 1, MAX_SLOTS),
    packets: MAX_CONTACTS,
    single: 0,
  }[protocol];

  return {
    protocol,
    x,
    y,
    pressureCode,
    touchKey: [codes.BTN_TOUCH, ...(isSingle ? [codes.BTN_LEFT] : [])].find((key) =>
      device.keys.includes(key),
    ),
    profile: {
      name: device.name,
      id: device.id,
      slots,
      anonymous: protocol === 'packets' && !axes.has(codes.ABS_MT_TRACKING_ID),
      x: defaultsOf(x),
      y: defaultsOf(y),
      pressure: pressure && defaultsOf(pressure, 0),
      keys,
      extraAxes,
      hasClock: device.hasClock,
    },
  };
}

/** The device that a profile gives with no settings. */
export function describeUnchanged(profile: ChipProfile): DeviceDescription {
  const axis = { inverted: false };
  return describeDevice(profile, new Geometry(profile, { x: axis, y: axis, swapped: false }));
}
