export const MAGIC = 0xd00dfeed;
export const LATEST_VERSION = 17;
export const RESERVATION_BYTES = 16;

/** All are far above any real tree, and bound the work and the memory that a blob can ask for. */
export const MAX_BLOB_BYTES = 256 << 20;
export const MAX_PADDING_BYTES = 64 << 20;
/** Nodes and properties together. */
export const MAX_ENTRIES = 1_000_000;
export const MAX_RESERVATIONS = 65_536;
export const MAX_DEPTH = 1024;
export const MAX_PROPERTY_NAME_BYTES = 4096;

export const Tag = { beginNode: 1, endNode: 2, property: 3, nop: 4, end: 9 } as const;

export interface AddressRange {
  readonly address: bigint;
  readonly size: bigint;
}

/** A range of physical memory that the operating system must leave alone. */
export type Reservation = AddressRange;

/** Names hold one character for each byte (Latin-1), so that any blob can be written back unchanged. */
export interface Property {
  readonly name: string;
  readonly value: Uint8Array;
}

/** The least that a node must offer to be written to a blob. The root's name is empty. */
export interface PlainNode {
  readonly name: string;
  readonly properties: Iterable<Property>;
  readonly children: Iterable<PlainNode>;
}

export function headerBytes(version: number): number {
  if (version >= 17) return 40;
  return version >= 3 ? 36 : version === 2 ? 32 : 28;
}

/** Before version 16, nodes carry their full path and a `name` property, and long values align to 8. */
export function isLegacy(version: number): boolean {
  return version < 16;
}

export function alignUp(offset: number, alignment: number): number {
  return Math.ceil(offset / alignment) * alignment;
}

/** @internal The same memory, with Buffer's methods. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function hex(value: number | bigint): string {
  return `0x${value.toString(16)}`;
}

/** A node's name without its unit address. */
export function baseName(name: string): string {
  const at = name.indexOf('@');
  return at < 0 ? name : name.slice(0, at);
}
