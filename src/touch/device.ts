import type { AxisDescription, DeviceDescription } from '../world/index.js';
import * as codes from './codes.js';
import type { Geometry, Range } from './geometry.js';
import type { ChipProfile } from './settings.js';

export const MAX_CONTACT_SIZE = 255;

function upTo(max: number): Range {
  return { min: 0, max, fuzz: 0, resolution: 0 };
}

/** True of the touchscreen, and false of the daemon's second device, which has only buttons and keys. */
export function isTouchscreen({ properties }: DeviceDescription): boolean {
  return properties.includes(codes.INPUT_PROP_DIRECT);
}

/** The kernel driver's capabilities, and always INPUT_PROP_DIRECT, which marks a touchscreen. */
export function describeDevice(
  profile: ChipProfile,
  geometry: Geometry,
  name = profile.name,
): DeviceDescription {
  const axes: AxisDescription[] = [];
  const declare = (pointerCode: number, slotCode: number, range: Range): void => {
    if (profile.slots === 0) axes.push({ code: pointerCode, ...range });
    // The pointer copies a slot's value, which fuzz has already smoothed.
    else axes.push({ code: pointerCode, ...range, fuzz: 0 }, { code: slotCode, ...range });
  };

  declare(codes.ABS_X, codes.ABS_MT_POSITION_X, geometry.x);
  declare(codes.ABS_Y, codes.ABS_MT_POSITION_Y, geometry.y);
  if (geometry.pressure) declare(codes.ABS_PRESSURE, codes.ABS_MT_PRESSURE, geometry.pressure);
  if (profile.slots > 0) {
    axes.push({ code: codes.ABS_MT_SLOT, ...upTo(profile.slots - 1) });
    axes.push({ code: codes.ABS_MT_TRACKING_ID, ...upTo(codes.MAX_TRACKING_ID) });
    for (const code of profile.sizeAxes ?? []) axes.push({ code, ...upTo(MAX_CONTACT_SIZE) });
  }
  axes.push(...(profile.extraAxes ?? []));

  return {
    name,
    phys: profile.phys,
    id: { bustype: codes.BUS_I2C, vendor: 0, product: 0, version: 0, ...profile.id },
    properties: [codes.INPUT_PROP_DIRECT],
    keys: [...new Set([...geometry.keys, codes.BTN_TOUCH])].sort((a, b) => a - b),
    axes: axes.sort((a, b) => a.code - b.code),
    ...(profile.hasClock && { hasClock: true }),
  };
}
