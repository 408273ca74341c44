// What the converters for resistive panels share.
import type { ChipLink } from './link.js';

export const FULL_SCALE = 4095;

/** A real touch is never at the very end of a plate: there, the plates do not meet. */
export function isAtRail(value: number): boolean {
  return value === 0 || value === FULL_SCALE;
}

export class Converter {
  private readonly reply = new Uint8Array(2);

  constructor(private readonly link: ChipLink) {}

  /** The four bits after the latest value, which the chip leaves at 0. */
  get padding(): number {
    return this.reply[1]! & 0x0f;
  }

  convert(command: Uint8Array): number {
    this.link.readInto(command, this.reply, 0, 2);
    return (this.reply[0]! << 4) | (this.reply[1]! >> 4);
  }
}
