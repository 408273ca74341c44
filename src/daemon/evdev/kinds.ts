// What kind of thing an input device is, by its capabilities. The reasoning is udev's, but for two
// sorts of resistive panel that it takes for something else: see `speaksOfTouch`.
import * as codes from '../../touch/codes.js';
import type { InputListing } from '../../world/index.js';

const INPUT_PROP_POINTER = 0;
const INPUT_PROP_ACCELEROMETER = 6;
const KEY_Q = 16;
const KEY_P = 25;
const BTN_TOOL_PEN = 0x140;
const BTN_TOOL_FINGER = 0x145;
const BTN_STYLUS = 0x14b;
/** As many as `Scan.keys` holds. No panel has as many buttons. */
const MAX_KEYS = 31;

export type DeviceKind = 'touchscreen' | 'keyboard' | 'mouse' | 'touchpad' | 'pen tablet' | 'other';

/** Contacts in slots (protocol B), in packets without slots (protocol A), or just one. */
export type Protocol = 'slots' | 'packets' | 'single';

export function protocolOf(axisCodes: readonly number[]): Protocol {
  const has = (code: number): boolean => axisCodes.includes(code);
  // A device with more axes than there are names for runs on into the multitouch ones.
  const overruns = has(codes.ABS_MT_SLOT - 1);
  if (overruns || !has(codes.ABS_MT_POSITION_X) || !has(codes.ABS_MT_POSITION_Y)) return 'single';
  return has(codes.ABS_MT_SLOT) ? 'slots' : 'packets';
}

/** Some USB panels press a mouse button, and some old drivers give nothing but a pressure. */
function speaksOfTouch({ keys, axisCodes, properties }: InputListing): boolean {
  const isDirect = properties.includes(codes.INPUT_PROP_DIRECT);
  if (protocolOf(axisCodes) !== 'single') return isDirect || keys.includes(codes.BTN_TOUCH);
  if (!axisCodes.includes(codes.ABS_X) || !axisCodes.includes(codes.ABS_Y)) return false;
  if (keys.includes(codes.BTN_LEFT)) return isDirect;
  return (
    keys.includes(codes.BTN_TOUCH) ||
    (axisCodes.includes(codes.ABS_PRESSURE) && (isDirect || keys.length === 0))
  );
}

export function kindOf(device: InputListing): DeviceKind {
  const { keys, properties } = device;
  if (keys.length > MAX_KEYS || keys.some((key) => key >= KEY_Q && key <= KEY_P)) return 'keyboard';
  if (keys.includes(BTN_TOOL_PEN) || keys.includes(BTN_STYLUS)) return 'pen tablet';
  if (properties.includes(INPUT_PROP_ACCELEROMETER)) return 'other';
  if (!properties.includes(codes.INPUT_PROP_DIRECT)) {
    if (keys.includes(BTN_TOOL_FINGER)) return 'touchpad';
    if (device.isRelative) return 'mouse';
    if (properties.includes(INPUT_PROP_POINTER) && keys.includes(codes.BTN_TOUCH)) return 'touchpad';
  }
  if (speaksOfTouch(device)) return 'touchscreen';
  return keys.includes(codes.BTN_LEFT) ? 'mouse' : 'other';
}
