// Numbers in recorded frames, and the few statistics that learning needs.

export type Frame = Uint8Array;

/** Some bits of one byte. */
export interface Bits {
  readonly at: number;
  readonly mask: number;
}

/** A number's bits, in one place or two. */
export interface Place {
  readonly high: Bits;
  readonly low?: Bits;
}

export function lowestBit(mask: number): number {
  return 31 - Math.clz32(mask & -mask);
}

export function highestBit(mask: number): number {
  return 31 - Math.clz32(mask);
}

export function maskOf(top: number, bottom: number): number {
  return (2 << top) - (1 << bottom);
}

/** One more than the highest value that the bits can take. */
export function capacity({ mask }: Bits): number {
  return (mask >> lowestBit(mask)) + 1;
}

/** One more than the highest value that the number can take. */
export function placeCapacity({ high, low }: Place): number {
  return capacity(high) * (low ? capacity(low) : 1);
}

/** `offset` moves the bits to another record. */
export function readBits({ at, mask }: Bits, frame: Frame, offset = 0): number {
  return (frame[at + offset]! & mask) >> lowestBit(mask);
}

export function readPlace({ high, low }: Place, frame: Frame, offset = 0): number {
  const value = readBits(high, frame, offset);
  return low ? value * capacity(low) + readBits(low, frame, offset) : value;
}

export function bitsOf(...places: readonly Place[]): Bits[] {
  return places.flatMap(({ high, low }) => (low ? [high, low] : [high]));
}

/** The bits of a byte that any of `claims` has, in any of the records. */
export function claimedAt(at: number, claims: readonly Bits[], offsets: readonly number[] = [0]): number {
  return claims.reduce((all, bits) => (offsets.includes(at - bits.at) ? all | bits.mask : all), 0);
}

/** For each byte, the bits that are not the same in all frames. */
export function varyingBits(frames: readonly Frame[]): number[] {
  return Array.from(frames[0] ?? [], (first, at) =>
    frames.reduce((all, frame) => all | (frame[at]! ^ first), 0),
  );
}

/** The bytes that vary among `frames`, but not among `others`. */
export function bytesVaryingOnlyIn(frames: readonly Frame[], others: readonly Frame[]): number[] {
  const excluded = varyingBits(others);
  return varyingBits(frames).flatMap((bits, at) => (bits && !excluded[at] ? at : []));
}

export function quantile(values: readonly number[], share: number): number {
  return [...values].sort((a, b) => a - b)[Math.round(share * (values.length - 1))] ?? 0;
}

/** Takes out lone spikes, such as a frame that changed while it was read. */
export function despiked(values: readonly number[]): number[] {
  return values.slice(2).map((value, index) => quantile([values[index]!, values[index + 1]!, value], 0.5));
}

/** The second differences: how far each value is from the line through the two before it. */
export function bends(values: readonly number[]): number[] {
  return values.slice(2).map((value, index) => value - 2 * values[index + 1]! + values[index]!);
}

export function roughness(values: readonly number[]): number {
  return bends(values).reduce((sum, bend) => sum + Math.abs(bend), 0) / (values.length - 2);
}

/** A real chip gives a bad frame now and then, and a real finger skips. */
export function mostly<Item>(items: readonly Item[], holds: (item: Item) => boolean): boolean {
  return items.filter(holds).length >= 0.98 * items.length;
}
