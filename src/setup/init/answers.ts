// The forms that answers take, whether typed at a question or given as a flag.
import { driverFor, drivers } from '../../controllers/drivers.js';
import { nearestName } from '../../devicetree/index.js';
import { TouchlayError } from '../../errors.js';
import { onHeaderPin } from '../../panel/pi-header.js';
import { isDeviceName, NAME_HINT } from '../../panel/touch-settings.js';
import type { BusLocation } from '../../world/index.js';
import type { Window } from '../learn/traces.js';

export const REGISTER_MAP = 'touchlay,register-map';

export type LineAnswer = number | 'none';
/** `find`: from a few taps. */
export type InterruptAnswer = LineAnswer | 'find';
export type SizeAnswer = { readonly x: number; readonly y: number } | 'unknown';

/** The answers that came as flags. */
export interface Given {
  /** A touchscreen that has a kernel driver: its name or path, or true for the only one. */
  readonly source?: string | true;
  readonly bus?: BusLocation;
  readonly chip?: string;
  readonly address?: number;
  readonly interrupt?: InterruptAnswer;
  readonly reset?: LineAnswer;
  readonly size?: SizeAnswer;
  /** For a chip that cannot tell its size, in place of the question. */
  readonly likelySize?: SizeAnswer;
  readonly name?: string;
  readonly direct?: boolean;
  readonly learn?: boolean;
  /** The registers to learn from. */
  readonly window?: Partial<Window>;
}

/** The most bytes that are watched or learnt at once. */
export const MAX_LENGTH = 256;

function refuse(message: string): never {
  throw new TouchlayError('usage', message);
}

function gpioOnPin(pin: number): number {
  const carried = onHeaderPin(pin);
  if (typeof carried === 'number') return carried;
  return refuse(carried ? `Pin ${pin} of the header is ${carried}.` : 'The header has pins 1 to 40.');
}

export function parseLine(text: string): LineAnswer {
  if (text.toLowerCase() === 'none') return 'none';
  const pin = /^pin ?(\d{1,4})$/i.exec(text)?.[1];
  if (pin) return gpioOnPin(Number(pin));
  const digits = /^(?:gpio|bcm)? ?(\d{1,4})$/i.exec(text)?.[1];
  return digits
    ? Number(digits)
    : refuse('Give a BCM GPIO number such as 27, a pin of the header such as pin13, or none.');
}

export function parseInterrupt(text: string): InterruptAnswer {
  return text.toLowerCase() === 'find' ? 'find' : parseLine(text);
}

export function parseSize(text: string): SizeAnswer {
  if (text.toLowerCase() === 'unknown') return 'unknown';
  const [, x = 0, y = 0] = /^(\d{1,5}) *[x×,*] *(\d{1,5})$/i.exec(text)?.map(Number) ?? [];
  return x > 1 && y > 1 ? { x, y } : refuse('Give a size such as 800x480, or unknown.');
}

/** Addresses are always written in hex, and a bare 38 must not turn into 0x26. */
export function parseAddress(text: string): number {
  const address = /^(0x)?[\da-f]{1,2}$/i.test(text) ? Number.parseInt(text, 16) : -1;
  return address >= 0x03 && address <= 0x77 ? address : refuse('Give a 7-bit address in hex, such as 0x38.');
}

export function parseRegister(text: string): number {
  return /^(0x)?[\da-f]{1,4}$/i.test(text)
    ? Number.parseInt(text, 16)
    : refuse('Give a register in hex, such as 0x10 or 0x814e.');
}

export function parseLength(text: string): number {
  const length = Number(text);
  const isValid = Number.isInteger(length) && length >= 1 && length <= MAX_LENGTH;
  return isValid ? length : refuse(`Give a number of bytes from 1 to ${MAX_LENGTH}.`);
}

export function parseName(text: string): string {
  return isDeviceName(text) ? text : refuse(NAME_HINT);
}

/** Whether the chip may not know its panel's size. */
export function isSizeless(chip: string): boolean {
  return driverFor(chip).sizeless?.includes(chip) ?? false;
}

export function modelOf(compatible: string): string {
  return compatible.replace(/^.*,(edt-|ev-)?/, '');
}

/** A compatible, or only its model, such as gt911. */
export function parseChip(text: string): string {
  const known = drivers.flatMap(({ compatibles }) => compatibles);
  const wanted = text.toLowerCase();
  const found = known.find((compatible) => compatible === wanted || modelOf(compatible) === wanted);
  if (found) return found;
  const nearest = nearestName(wanted, wanted.includes(',') ? known : known.map(modelOf));
  return refuse(nearest ? `Did you mean ${nearest}?` : `The chips are: ${known.map(modelOf).join(', ')}.`);
}
