// A described chip's frame, as `check` shows it.
import { hexByte } from '../controllers/link.js';
import { type Field, RegisterLayout } from '../controllers/register-map/layout.js';
import type { Message } from '../errors.js';
import type { SettingsFault } from '../panel/binding.js';
import type { Panel } from '../panel/panel.js';

const BITS = [7, 6, 5, 4, 3, 2, 1, 0];
const letters: Readonly<Record<string, string>> = {
  size: 'z',
  z1: '1',
  z2: '2',
  'reset-request': 'R',
  checksum: '+',
};

/** The bits that a field has in one byte, and what they are worth in its number. */
interface Claim {
  readonly field: Field;
  readonly at: number;
  readonly mask: number;
  /** The place in the number of the byte's bit 0. */
  readonly place: number;
}

function claimsOf(field: Field, part = field): Claim[] {
  const own = part.parts.map(({ at, mask }, byte) => {
    const place = 8 * (part.width - 1 - byte) - part.shift + Math.log2(part.unit);
    return { field, at, mask, place };
  });
  return [...own, ...(part.low ? claimsOf(field, part.low) : [])].filter(({ mask }) => mask !== 0);
}

/** One that only lists what a byte must not be does not use that byte up. */
function isExclusive({ field }: Claim): boolean {
  return !field.exceptValues;
}

function layoutOf({ settings }: Panel): RegisterLayout | undefined {
  return settings.numbers['touchlay,length'] === undefined ? undefined : new RegisterLayout(settings);
}

function claimsIn(layout: RegisterLayout): Claim[] {
  return layout.fields().flatMap((field) => claimsOf(field));
}

function shortName({ path }: Field): string {
  return path.replace('records/', '');
}

function drawBits(claims: readonly Claim[]): string {
  const signs = BITS.map((bit) => {
    const [owner, rival] = claims.filter((claim) => isExclusive(claim) && claim.mask & (1 << bit));
    if (!owner) return '.';
    return rival ? '!' : (letters[shortName(owner.field)] ?? shortName(owner.field)[0]);
  });
  return signs.join('');
}

function describeClaim({ field, mask, place }: Claim, firstId: number): string {
  const name = shortName(field);
  if (name === 'id' && firstId > 0) return `id from ${firstId}`;
  const list = (values: readonly number[]): string =>
    values.map((value) => (value > 9 ? `0x${value.toString(16)}` : value)).join(' or ');
  if (field.values) return `${name} if ${list(field.values)}`;
  if (field.exceptValues) return `${name} unless ${list(field.exceptValues)}`;
  if (claimsOf(field).length === 1) return name;
  const [high, low] = [mask, mask & -mask].map((bits) => place + 31 - Math.clz32(bits));
  return `${name} ${high === low ? high : `${high}:${low}`}`;
}

/** A line for each byte that has a meaning, or none if the panel's chip has a driver of its own. */
export function drawLayout(panel: Panel): string[] {
  const layout = layoutOf(panel);
  if (!layout) return [];
  const { addressBytes, totalLength: length, parts, records, hasTable } = layout;
  const claims = claimsIn(layout).sort((a, b) => b.mask - a.mask);
  const row = (byte: string, address: string, bits: string, meaning: string): string =>
    [byte.padStart(7), ...(addressBytes > 0 ? [address.padEnd(8)] : []), bits, meaning].join('  ').trimEnd();

  const request = layout.request && Array.from(layout.request, hexByte).join(' ');
  const lines = [
    ...(request ? [`Before each frame is read, this request is written: ${request}`] : []),
    row('Byte', 'Register', BITS.join(''), ''),
  ];
  for (let at = 0; at < length; at++) {
    const here = claims.filter((claim) => claim.at === at);
    const part = parts.findLast(({ start }) => start <= at);
    if (part?.start === at) lines.push(`${part.name} is a read of its own:`);
    const register = part ? (part.register ?? 0) - part.start : layout.register;
    const address = `0x${hexByte(register + at).padStart(2 * addressBytes, '0')}`;
    const owners = records.flatMap((record, index) =>
      here.some(({ field }) => Object.values(record).includes(field)) ? index : [],
    );
    const heading = hasTable && owners.length > 0 ? `record ${owners.join(' and ')}: ` : '';
    const first = at;
    while (
      here.length === 0 &&
      at + 1 < length &&
      !parts.some(({ start }) => start === at + 1) &&
      !claims.some((claim) => claim.at === at + 1)
    )
      at++;
    const bytes = at === first ? String(at) : `${first}-${at}`;
    const meanings = here.map((claim) => describeClaim(claim, layout.firstId));
    lines.push(row(bytes, address, drawBits(here), heading + meanings.join(', ')));
  }
  return lines;
}

/** The least that a USB adapter in common use reads at once. */
const SMALL_ADAPTER_LENGTH = 64;

export function findLongRead(panel: Panel): Message | undefined {
  const length = layoutOf(panel)?.longestRead ?? 0;
  const { maxReadLength: stated, bus } = panel;
  if (length <= (stated ?? (bus.kind === 'usb' ? SMALL_ADAPTER_LENGTH : length))) return undefined;
  const limit = stated
    ? `touchlay,max-read-length allows ${stated}`
    : `a Pico adapter reads ${SMALL_ADAPTER_LENGTH}`;
  return {
    message: `this chip sends up to ${length} bytes at once, and ${limit}`,
    hint: 'It needs an AVR or STM32 adapter, or a bus of the Pi. "touchlay doctor" tries yours.',
  };
}

/** Fields that share bits, each pair once. That can be meant, as when the pressure is also the state. */
export function findOverlaps(panel: Panel): SettingsFault[] {
  const layout = layoutOf(panel);
  if (!layout) return [];
  const claims = claimsIn(layout).filter(isExclusive);
  const faults = new Map<string, SettingsFault>();
  for (const [index, { field, at, mask }] of claims.entries()) {
    for (const other of claims.slice(0, index)) {
      const pair = [field.path, other.field.path].sort().join();
      if (other.at !== at || !(other.mask & mask) || faults.has(pair)) continue;
      const rival = other.field === field ? 'its own low part' : layout.nameOf(other.field);
      faults.set(pair, {
        child: field.path,
        message: `${layout.nameOf(field)} overlaps ${rival} in byte ${at}, mask 0x${hexByte(other.mask & mask)}`,
        hint: 'Unless they share those bits on purpose, correct an offset or a touchlay,mask.',
      });
    }
  }
  return [...faults.values()];
}
