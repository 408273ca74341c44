// What kind of thing an input device is, by its capabilities. The reasoning is udev's, but for the panels
// that udev takes for something else.
import * as codes from '../../touch/codes.js';
import type { DeviceDescription, InputListing } from '../../world/index.js';

const INPUT_PROP_POINTER = 0;
const INPUT_PROP_ACCELEROMETER = 6;
const KEY_Q = 16;
const KEY_P = 25;
const BTN_TOOL_RUBBER = 0x141;
const BTN_STYLUS2 = 0x14c;
const ABS_DISTANCE = 0x19;
const ABS_TILT_X = 0x1a;
/** As many as `Scan.keys` holds. No panel has as many buttons. */
const MAX_KEYS = 31;

/**
 * The kinds that can be read as a panel, best first. A disguised one declares a pen, or nothing but its
 * positions; many touchscreens have a second node like that, which stays silent. An absolute mouse may as
 * well be a virtual machine's pointer.
 */
export const PANEL_KINDS = ['touchscreen', 'disguised touchscreen', 'absolute mouse'] as const;

export type DeviceKind =
  (typeof PANEL_KINDS)[number] | 'keyboard' | 'mouse' | 'touchpad' | 'pen tablet' | 'other';

export function isPanelKind(kind: DeviceKind): boolean {
  return PANEL_KINDS.some((one) => one === kind);
}

/** All that a device's kind depends on. */
type Traits = Pick<InputListing, 'keys' | 'properties' | 'axisCodes' | 'isRelative'>;

/** A description has no relative axes. */
export function traitsOf({ keys, properties, axes }: DeviceDescription): Traits {
  return { keys, properties, axisCodes: axes.map(({ code }) => code), isRelative: false };
}

/** Contacts in slots (protocol B), in packets without slots (protocol A), or just one. */
export type Protocol = 'slots' | 'packets' | 'single';

export function protocolOf(axisCodes: readonly number[]): Protocol {
  const has = (code: number): boolean => axisCodes.includes(code);
  // A device with more axes than there are names for runs on into the multitouch ones.
  const overruns = has(codes.ABS_MT_SLOT - 1);
  if (overruns || !has(codes.ABS_MT_POSITION_X) || !has(codes.ABS_MT_POSITION_Y)) return 'single';
  return has(codes.ABS_MT_SLOT) ? 'slots' : 'packets';
}

export function hasPosition(axisCodes: readonly number[]): boolean {
  return (
    protocolOf(axisCodes) !== 'single' || (axisCodes.includes(codes.ABS_X) && axisCodes.includes(codes.ABS_Y))
  );
}

export function declaresPen(keys: readonly number[]): boolean {
  return keys.includes(codes.BTN_TOOL_PEN) || keys.includes(codes.BTN_STYLUS);
}

/** It has what only a real pen has: an eraser, tilt, height, or buttons beside a pressure. Or it is the pad. */
function isPenTablet({ keys, axisCodes }: Traits): boolean {
  return (
    ![codes.BTN_TOUCH, codes.BTN_TOOL_PEN].some((key) => keys.includes(key)) ||
    [BTN_TOOL_RUBBER, BTN_STYLUS2].some((key) => keys.includes(key)) ||
    [ABS_DISTANCE, ABS_TILT_X].some((code) => axisCodes.includes(code)) ||
    (keys.includes(codes.BTN_STYLUS) && axisCodes.includes(codes.ABS_PRESSURE))
  );
}

/** Some USB panels press a mouse button, and some old drivers give nothing but a pressure. */
function speaksOfTouch({ keys, axisCodes }: Traits, isDirect: boolean): boolean {
  if (protocolOf(axisCodes) !== 'single') return isDirect || keys.includes(codes.BTN_TOUCH);
  if (keys.includes(codes.BTN_LEFT)) return isDirect;
  return (
    keys.includes(codes.BTN_TOUCH) ||
    (axisCodes.includes(codes.ABS_PRESSURE) && (isDirect || keys.length === 0))
  );
}

/** Many vendors' drivers declare a few letters, for shapes that are drawn on the dark screen. */
export function kindOf(device: Traits): DeviceKind {
  const letters = device.keys.filter((key) => key >= KEY_Q && key <= KEY_P).length;
  if (device.keys.length > MAX_KEYS || letters > KEY_P - KEY_Q) return 'keyboard';
  const kind = pointerKindOf(device);
  return letters > 0 && kind !== 'touchscreen' ? 'keyboard' : kind;
}

function pointerKindOf(device: Traits): DeviceKind {
  const { keys, properties, axisCodes } = device;
  const isDirect = properties.includes(codes.INPUT_PROP_DIRECT);
  const isPointer = properties.includes(INPUT_PROP_POINTER);
  const isMultitouch = protocolOf(axisCodes) !== 'single';
  if (properties.includes(INPUT_PROP_ACCELEROMETER)) return 'other';
  if (!isDirect && keys.includes(codes.BTN_TOOL_FINGER) && !declaresPen(keys)) return 'touchpad';
  if (!isDirect && device.isRelative) return 'mouse';
  if (!hasPosition(axisCodes)) return keys.includes(codes.BTN_LEFT) ? 'mouse' : 'other';
  if (declaresPen(keys)) return isPenTablet(device) ? 'pen tablet' : 'disguised touchscreen';
  if (!isDirect && isPointer && (isMultitouch || keys.includes(codes.BTN_TOUCH))) return 'touchpad';
  if (speaksOfTouch(device, isDirect)) return 'touchscreen';
  if (keys.includes(codes.BTN_LEFT)) return 'absolute mouse';
  return isMultitouch ? 'disguised touchscreen' : 'other';
}

/** What the device is instead, if it cannot be read as a panel even when it is named. */
export function whyUnfit(device: InputListing): string | undefined {
  if (device.isOurs) return "touchlay's own output";
  const kind = kindOf(device);
  if (isPanelKind(kind)) return undefined;
  return kind === 'other' ? 'not a touchscreen' : `a ${kind}, not a touchscreen`;
}
