// A Goodix's whole configuration, in the form of the files that the kernel takes.
import { TouchlayError } from '../errors.js';
import type { Steps } from './controller.js';
import { type ChipLink, confirmed, Registers } from './link.js';

export const gt1xIds: readonly string[] = ['1151', '1158', '5663', '5688', '917S', '9286'];

const MIN_LENGTH = 186;
const MAX_LENGTH = 240;
/** The last byte, which has the chip take the rest in. */
const FRESH = 1;
const STORE_MS = 10;

export function configRegister(id: string): number {
  return gt1xIds.includes(id) ? 0x8050 : 0x8047;
}

function configLength(id: string): number {
  if (gt1xIds.includes(id)) return 239;
  if (['912', '9147', '967'].includes(id)) return 228;
  return ['911', '9110', '9111', '927', '9271', '928'].includes(id) ? MIN_LENGTH : MAX_LENGTH;
}

/** A GT1x sums big-endian words, and the others bytes. */
function sumWidth(id: string): 1 | 2 {
  return gt1xIds.includes(id) ? 2 : 1;
}

function findFault(id: string, config: Buffer): string | undefined {
  const { length } = config;
  const width = sumWidth(id);
  if (length < MIN_LENGTH || length > MAX_LENGTH || (length - 1) % width !== 0)
    return `has ${length} bytes, where a GT${id}'s has ${configLength(id)}`;
  let sum = 0;
  for (let at = 0; at < length - 1; at += width) sum += config.readUIntBE(at, width);
  if (sum % 256 ** width !== 0) return 'has a wrong checksum';
  if (config.readUInt16LE(1) === 0) return 'is empty';
  return config.at(-1) === FRESH ? undefined : 'does not end in 1';
}

function readWhole(link: ChipLink, id: string, length: number): Buffer {
  return confirmed(() => new Registers(link, 2).read(configRegister(id), length));
}

/** What the chip holds, as a file that can be written back. */
export function saveConfig(link: ChipLink, id: string): Buffer {
  const config = readWhole(link, id, configLength(id));
  config[config.length - 1] = FRESH;
  const fault = findFault(id, config);
  if (!fault) return config;
  const hint = 'Nothing was saved. Take the configuration from a panel that works, or from its vendor.';
  throw new TouchlayError('chip-unexpected', `the chip's configuration ${fault}`, hint);
}

/** The chip keeps it in flash, which wears, so it is written only if it differs. */
export function* applyConfig(link: ChipLink, id: string, name: string): Steps<void> {
  const path = `/lib/firmware/goodix/${name}`;
  const leave = (why: string, hint: string): void => link.wiring.warn(`${path} ${why}`, hint);
  const bytes = link.wiring.readFirmware?.(`goodix/${name}`);
  const file = bytes && Buffer.from(bytes);
  const fault = file ? findFault(id, file) : 'is missing';
  if (!file || fault) {
    const hint = '"touchlay monitor --save-config FILE" makes such a file from a panel that works.';
    return leave(`${fault}, so the chip keeps its own configuration`, hint);
  }

  // The chip gives a file of version 0 a version of its own, and so another checksum.
  const settings = (config: Buffer): Buffer => config.subarray(file[0] === 0 ? 1 : 0, -1 - sumWidth(id));
  const isHeld = (): boolean => settings(readWhole(link, id, file.length)).equals(settings(file));
  if (isHeld()) return;
  // An adapter has one buffer for both directions.
  const piece = link.maxReadLength - 2;
  for (let at = 0; at < file.length; at += piece) {
    const register = configRegister(id) + at;
    link.write(Uint8Array.of(register >> 8, register, ...file.subarray(at, at + piece)));
  }
  yield STORE_MS;
  if (!isHeld()) {
    const hint = 'A chip refuses a version below its own. That is the first byte, and 0 is always taken.';
    leave('was written, but the chip has not taken it', hint);
  }
}
