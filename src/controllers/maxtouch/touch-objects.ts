// The two objects by which a maXTouch tells of fingers: T9 in older chips, and T100 in newer ones.
import * as codes from '../../touch/codes.js';
import type { ChipProfile } from '../../touch/settings.js';
import { extraAxis, type Slot } from '../slot-table.js';

/** In a message's status, which follows its report id. */
export const DETECT = 0x80;
export const T9_RELEASE = 0x20;

export const ContactType = { finger: 1, stylus: 2, glove: 5, large: 6 } as const;

export interface TouchObject {
  readonly axes: Pick<ChipProfile, 'x' | 'y' | 'pressure' | 'extraAxes'>;
  /** The bit of the status which, beside DETECT, says that the finger before this one has lifted. */
  readonly releaseBit: number;
  /** Puts a message's values into the slot, and tells whether the contact touches. */
  decode(message: Uint8Array, slot: Slot): boolean;
}

/** The chip exchanges the axes itself, but keeps their ranges as they were. */
function ranges(config: Buffer, xAt: number, yAt: number, isSwapped: number): Pick<ChipProfile, 'x' | 'y'> {
  const range = (at: number) => ({ max: config.readUInt16LE(at) || 1023 });
  return isSwapped ? { x: range(yAt), y: range(xAt) } : { x: range(xAt), y: range(yAt) };
}

export function readT9(config: Buffer): TouchObject {
  const { x, y } = ranges(config, 18, 20, config[9]! & 0x01);
  // A short axis has ten bits, at the top of the twelve.
  const [xShift, yShift] = [x.max < 1024 ? 2 : 0, y.max < 1024 ? 2 : 0];
  return {
    axes: { x, y, pressure: { max: 255 }, extraAxes: [extraAxis(codes.ABS_MT_TOUCH_MAJOR, 255)] },
    releaseBit: T9_RELEASE,
    decode(message, slot) {
      slot.x = ((message[2]! << 4) | (message[4]! >> 4)) >> xShift;
      slot.y = ((message[3]! << 4) | (message[4]! & 0x0f)) >> yShift;
      slot.extras[codes.ABS_MT_TOUCH_MAJOR] = message[5]!;
      slot.pressure = message[6] || 1;
      return (message[1]! & DETECT) !== 0;
    },
  };
}

export function readT100(config: Buffer): TouchObject {
  // After the position comes a byte for each of these that is turned on. One that is off is at -1.
  let next = 6;
  const placeOf = (bit: number): number => (config[3]! & bit ? next++ : -1);
  const [vectorAt, amplitudeAt, areaAt] = [placeOf(0x01), placeOf(0x02), placeOf(0x04)];
  const byteAt = (message: Uint8Array, at: number): number => (at < 0 ? 0 : (message[at] ?? 0));
  return {
    axes: {
      ...ranges(config, 13, 24, config[1]! & 0x20),
      pressure: amplitudeAt < 0 ? undefined : { max: 255 },
      extraAxes: [
        extraAxis(codes.ABS_MT_TOOL_TYPE, 15),
        extraAxis(codes.ABS_MT_DISTANCE, 1),
        ...(areaAt < 0 ? [] : [extraAxis(codes.ABS_MT_TOUCH_MAJOR, 255)]),
        ...(vectorAt < 0 ? [] : [extraAxis(codes.ABS_MT_ORIENTATION, 255)]),
      ],
    },
    releaseBit: 0,
    decode(message, slot) {
      const { extras } = slot;
      const type = (message[1]! >> 4) & 0x07;
      const isStylus = type === ContactType.stylus;
      const isPalm = type === ContactType.large;
      slot.x = message[2]! | (message[3]! << 8);
      slot.y = message[4]! | (message[5]! << 8);
      slot.pressure = byteAt(message, amplitudeAt) || 1;
      // The chip gives a stylus no size.
      extras[codes.ABS_MT_TOUCH_MAJOR] = isStylus ? 1 : byteAt(message, areaAt);
      extras[codes.ABS_MT_ORIENTATION] = isStylus ? 0 : byteAt(message, vectorAt);
      extras[codes.ABS_MT_TOOL_TYPE] = isStylus ? codes.MT_TOOL_PEN : isPalm ? codes.MT_TOOL_PALM : 0;
      // Of the other types, one is a finger that hovers.
      const touches = type === ContactType.finger || type === ContactType.glove || isStylus || isPalm;
      return touches && (message[1]! & DETECT) !== 0;
    },
  };
}
