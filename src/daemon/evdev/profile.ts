// What the copy of a kernel's device declares.
import * as codes from '../../touch/codes.js';
import { MAX_CONTACTS, MAX_SLOTS } from '../../touch/scan.js';
import type { AxisDefaults, ChipProfile } from '../../touch/settings.js';
import type { AxisDescription, DeviceDescription } from '../../world/index.js';
import { declaresPen, type Protocol, protocolOf } from './kinds.js';

const BTN_TASK = 0x117;
/** The keys from BTN_TOOL_PEN up to this one are a digitizer's. */
export const BTN_TOOL_QUADTAP = 0x14f;

/** How a device's events are to be read. */
export interface EventLayout {
  readonly protocol: Protocol;
  readonly x: AxisDescription;
  readonly y: AxisDescription;
  readonly pressureCode: number;
  /** Any of these keys says "touched". Without one, a pressure above zero does. */
  readonly touchKeys: readonly number[];
  readonly profile: ChipProfile;
}

/** The binding has no negative coordinates, so such an axis is moved up to start at 0. */
export function shiftOf({ min }: AxisDescription): number {
  return Math.max(-min, 0);
}

/** The kernel has applied its fuzz already, and would do so again. The one that libinput took, it has not. */
function defaultsOf(axis: AxisDescription, shift = shiftOf(axis)): AxisDefaults {
  const { min, max, resolution, libinputFuzz } = axis;
  return { min: min + shift, max: max + shift, resolution, ...(libinputFuzz && { fuzz: libinputFuzz }) };
}

/** libinput refuses a whole device for an axis with one value, unless it is a tool type. */
function hasRange({ code, min, max }: AxisDescription): boolean {
  return max > min || (max === min && code === codes.ABS_MT_TOOL_TYPE);
}

function touchKeysOf({ keys, properties, axes }: DeviceDescription, isSingle: boolean): number[] {
  const declared = [codes.BTN_TOUCH, ...(isSingle ? [codes.BTN_LEFT] : [])].filter((key) =>
    keys.includes(key),
  );
  // A panel in mouse mode may declare both keys, and send either.
  if (declared.length > 0)
    return properties.includes(codes.INPUT_PROP_DIRECT) ? declared.slice(0, 1) : declared;
  // The pen's key comes last, since it also stands for a pen that only hovers.
  const hasOnlyPen = isSingle && !axes.some(({ code }) => code === codes.ABS_PRESSURE);
  return hasOnlyPen ? keys.filter((key) => key === codes.BTN_TOOL_PEN) : [];
}

/** With a pen's keys, udev would call the copy a tablet, and with a mouse's buttons, a mouse. */
function keysOfCopy({ keys }: DeviceDescription, isMouseLike: boolean): number[] {
  return keys.filter((key) => {
    if (key >= codes.BTN_LEFT && key <= BTN_TASK) return !isMouseLike;
    if (key < codes.BTN_TOOL_PEN || key > BTN_TOOL_QUADTAP) return true;
    return declaresPen(keys) ? codes.FINGER_COUNT_KEYS.includes(key) : key !== codes.BTN_TOUCH;
  });
}

/** The device must be of one of the `PANEL_KINDS`. */
export function layoutOf(device: DeviceDescription): EventLayout {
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

  const isPlain =
    device.properties.includes(codes.INPUT_PROP_DIRECT) || device.keys.includes(codes.BTN_TOUCH);
  const keys = keysOfCopy(device, isSingle || !isPlain || declaresPen(device.keys));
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
    touchKeys: touchKeysOf(device, isSingle),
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
