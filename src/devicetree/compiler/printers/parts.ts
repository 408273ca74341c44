import { isLink, type Marker, type SourceProperty, type ValueType } from '../tree/nodes.js';

/** One comma-separated part of a value. */
export interface ValuePart {
  readonly type: ValueType;
  readonly start: number;
  readonly end: number;
}

export const ELEMENT_BYTES = { u8: 1, u16: 2, u32: 4, u64: 8 } as const;

function looksLikeText(bytes: Uint8Array): boolean {
  let terminators = 0;
  for (const byte of bytes) {
    if (byte === 0) terminators++;
    else if (byte > 0x7e || (byte < 0x20 && (byte < 0x07 || byte > 0x0d))) return false;
  }
  return bytes.at(-1) === 0 && terminators * 2 <= bytes.length;
}

function guessParts(value: Uint8Array, start: number, end: number, parts: ValuePart[]): void {
  if (start === end) return;
  if (!looksLikeText(value.subarray(start, end))) {
    parts.push({ type: (end - start) % 4 === 0 ? 'u32' : 'u8', start, end });
    return;
  }
  for (let at = start; at < end; at = parts.at(-1)!.end)
    parts.push({ type: 'string', start: at, end: value.indexOf(0, at) + 1 });
}

/** The parts that the source wrote, or else a guess. None is empty. */
export function partsOf({ value, markers }: SourceProperty): ValuePart[] {
  const types = markers.filter((marker) => !isLink(marker));
  if (types.length > 0) {
    return types
      .map(({ kind, offset }, index) => ({
        type: kind as ValueType,
        start: offset,
        end: types[index + 1]?.offset ?? value.length,
      }))
      .filter(({ start, end }) => end > start);
  }
  const parts: ValuePart[] = [];
  let at = 0;
  for (const { kind, offset } of markers) {
    if (kind !== 'phandle' || offset < at) continue;
    guessParts(value, at, offset, parts);
    at = offset + 4;
    parts.push({ type: 'u32', start: offset, end: at });
  }
  guessParts(value, at, value.length, parts);
  return parts;
}

/** The big-endian number at an offset, in hexadecimal with no leading zeros. */
export function hexDigitsAt(value: Uint8Array, offset: number, byteCount: number): string {
  if (byteCount === 8) {
    const [high, low] = [hexDigitsAt(value, offset, 4), hexDigitsAt(value, offset + 4, 4)];
    return high === '0' ? low : high + low.padStart(8, '0');
  }
  let number = 0;
  for (let i = 0; i < byteCount; i++) number = number * 256 + value[offset + i]!;
  return number.toString(16);
}

/** The names of the markers of one kind, by offset. */
export function markedOffsets({ markers }: SourceProperty, wanted: Marker['kind']): Map<number, string[]> {
  const names = new Map<number, string[]>();
  for (const { kind, offset, name } of markers) {
    if (kind !== wanted) continue;
    if (!names.has(offset)) names.set(offset, []);
    names.get(offset)!.push(name);
  }
  return names;
}
