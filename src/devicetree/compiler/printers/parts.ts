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

function* guessParts(value: Uint8Array, start: number, end: number): Generator<ValuePart> {
  if (start === end) return;
  if (!looksLikeText(value.subarray(start, end))) {
    yield { type: (end - start) % 4 === 0 ? 'u32' : 'u8', start, end };
    return;
  }
  for (let at = start, next = 0; at < end; at = next) {
    next = value.indexOf(0, at) + 1;
    yield { type: 'string', start: at, end: next };
  }
}

/** The parts that the source wrote, or else a guess. None is empty. */
export function* partsOf({ value, markers }: SourceProperty): Generator<ValuePart> {
  const types = markers.filter((marker) => !isLink(marker));
  for (const [index, { kind, offset: start }] of types.entries()) {
    const end = types[index + 1]?.offset ?? value.length;
    if (end > start) yield { type: kind as ValueType, start, end };
  }
  if (types.length > 0) return;
  let at = 0;
  for (const { kind, offset } of markers) {
    if (kind !== 'phandle' || offset < at) continue;
    yield* guessParts(value, at, offset);
    at = offset + 4;
    yield { type: 'u32', start: offset, end: at };
  }
  yield* guessParts(value, at, value.length);
}

const BYTE_DIGITS = /* @__PURE__ */ Array.from({ length: 256 }, (_, byte) => byte.toString(16));

/** The big-endian number at an offset, in hexadecimal with no leading zeros. */
export function hexDigitsAt(value: Uint8Array, offset: number, byteCount: number): string {
  let at = offset;
  while (value[at] === 0 && at < offset + byteCount - 1) at++;
  let digits = BYTE_DIGITS[value[at]!]!;
  while (++at < offset + byteCount) digits += (value[at]! < 16 ? '0' : '') + BYTE_DIGITS[value[at]!];
  return digits;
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
