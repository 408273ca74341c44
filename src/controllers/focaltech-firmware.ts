// The firmwares on FocalTech's chips, and how to tell them apart.
import { attempt, hexByte, type Registers } from './link.js';

const REG_CHIP_ID = 0xa3;
export const REG_VENDOR = 0xa8;
const REG_MODEL_TEXT = 0xbb;
const MODEL_TEXT_LENGTH = 22;

const FT6X36 = 'focaltech,ft6236';
const compatiblesByChipId = new Map([
  [0x06, FT6X36],
  [0x36, FT6X36],
  [0x64, FT6X36],
  [0x54, 'focaltech,ft5426'],
  [0x55, 'edt,edt-ft5406'],
  [0x08, 'edt,edt-ft5506'],
  [0x0a, 'edt,edt-ft5406'],
]);

/** The firmwares differ in where they keep things. */
export interface Variant {
  /** The register for each tuning property. */
  readonly tuning: Readonly<Record<string, number>>;
  readonly reportRate?: { readonly register: number; encode(hz: number): number };
  /** Holds the number of sensor lines across; the next register holds those down. */
  readonly sensorLines?: number;
  /** Its count is known to be of live contacts only. */
  readonly leavesLiftsUncounted?: boolean;
}

export const generic: Variant = { tuning: { threshold: 0x80, gain: 0x92, offset: 0x93 } };
/** It has the vendor byte of an M09, and gesture distances where that has its sensor lines. */
export const ft6x36: Variant = { ...generic };
export const m09: Variant = { ...generic, sensorLines: 0x94, leavesLiftsUncounted: true };
const m12: Variant = {
  ...m09,
  reportRate: { register: 0x88, encode: (hz) => Math.min(Math.max(hz, 1), 255) },
};
export const m06: Variant = {
  tuning: { threshold: 0x00, gain: 0x30, offset: 0x31 },
  reportRate: { register: 0x08, encode: (hz) => Math.floor(Math.min(Math.max(hz, 30), 140) / 10) },
  sensorLines: 0x33,
};
export const evervision: Variant = {
  tuning: { threshold: 0x40, gain: 0x41, 'offset-x': 0x46, 'offset-y': 0x45 },
  leavesLiftsUncounted: true,
};

interface Identity {
  readonly variant: Variant;
  readonly name: string;
}

/** The names are those that the kernel gives. */
export function identify(
  registers: Registers,
  readVendor = (): number => registers.readByte(REG_VENDOR),
): Identity {
  const text = registers.read(REG_MODEL_TEXT, MODEL_TEXT_LENGTH).toString('latin1');
  const [, lead, model] = /^(.?)(EP0[^*$\0]*)/is.exec(text) ?? [];
  if (model) return { variant: lead ? m06 : m12, name: model };

  const vendor = readVendor();
  if ([0x11, 0x35, 0x43, 0x50, 0x57, 0x70].includes(vendor)) {
    const isFt6x36 = vendor === 0x11 && attempt(() => compatibleByChipId(registers)) === FT6X36;
    return { variant: isFt6x36 ? ft6x36 : m09, name: `EP0${hexByte(vendor)}0M09` };
  }
  if (vendor === 0xa1) return { variant: m09, name: 'EP1010ML00' };
  if (vendor === 0x5a) return { variant: generic, name: 'GKTW50SCED1R0' };
  if (vendor === 0x59) return { variant: evervision, name: 'EVERVISION-FT5726NEi' };
  return { variant: generic, name: `generic ft5x06 (${hexByte(vendor)})` };
}

function compatibleByChipId(registers: Registers): string | undefined {
  return compatiblesByChipId.get(registers.readByte(REG_CHIP_ID));
}

export function recognize(registers: Registers): string | undefined {
  const { variant } = identify(registers);
  if (variant === evervision) return 'evervision,ev-ft5726';
  return variant === generic || variant === ft6x36 ? compatibleByChipId(registers) : 'edt,edt-ft5406';
}
