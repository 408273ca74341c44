import {
  alignUp,
  asBuffer,
  hex,
  isLegacy,
  MAX_DEPTH,
  MAX_PROPERTY_NAME_BYTES,
  RESERVATION_BYTES,
  type Reservation,
  Tag,
} from './format.js';
import { type BlobHeader, checkEntryCount, checkReservationCount, damaged } from './header.js';

/** Hears each tag of the structure block. `offset` is the tag's place in the blob. */
export interface StructureVisitor {
  /** In versions before 16 the name is a full path. */
  beginNode(name: string, offset: number): void;
  endNode(offset: number): void;
  /** The value shares the blob's memory. */
  property(name: string, value: Uint8Array, offset: number): void;
  nop?(offset: number): void;
}

export function readReservations(blob: Uint8Array, header: BlobHeader): Reservation[] {
  const bytes = asBuffer(blob);
  const reservations: Reservation[] = [];
  for (
    let at = header.reservationsOffset;
    at + RESERVATION_BYTES <= header.totalBytes;
    at += RESERVATION_BYTES
  ) {
    const size = bytes.readBigUInt64BE(at + 8);
    if (size === 0n) return reservations;
    checkReservationCount(reservations.push({ address: bytes.readBigUInt64BE(at), size }));
  }
  throw damaged('TRUNCATED', 'the list of memory reservations has no end');
}

/** The bounds-checked way through the structure block. */
class Cursor {
  offset: number;
  private readonly end: number;
  private readonly strings: Buffer;
  private readonly names = new Map<number, string>();

  constructor(
    private readonly bytes: Buffer,
    private readonly header: BlobHeader,
  ) {
    const { structureOffset, structureBytes, stringsOffset, stringsBytes, totalBytes } = header;
    this.offset = structureOffset;
    this.end = structureBytes === undefined ? totalBytes : structureOffset + structureBytes;
    this.strings = bytes.subarray(
      stringsOffset,
      stringsBytes === undefined ? totalBytes : stringsOffset + stringsBytes,
    );
  }

  word(): number {
    return this.bytes.readUInt32BE(this.take(4, 'a tag'));
  }

  nodeName(): string {
    const terminator = this.bytes.indexOf(0, this.offset);
    const start = this.take((terminator < 0 ? this.end : terminator) - this.offset + 1, "a node's name");
    return this.bytes.toString('latin1', start, terminator);
  }

  propertyName(): string {
    const start = this.word();
    let name = this.names.get(start);
    if (name !== undefined) return name;

    const place = `the name of the property at ${hex(this.offset - 12)}`;
    if (start >= this.strings.length) throw damaged('BADOFFSET', `${place} lies outside the strings block`);
    const terminator = this.strings.indexOf(0, start);
    if (terminator < 0) throw damaged('TRUNCATED', `${place} runs past the end of the strings block`);
    if (terminator - start > MAX_PROPERTY_NAME_BYTES) {
      throw damaged('BADSTRUCTURE', `${place} is longer than ${MAX_PROPERTY_NAME_BYTES} bytes`);
    }
    name = this.strings.toString('latin1', start, terminator);
    this.names.set(start, name);
    return name;
  }

  value(length: number): Uint8Array {
    if (isLegacy(this.header.version) && length >= 8) {
      this.take((this.offset - this.header.structureOffset) % 8, "a property's value");
    }
    const start = this.take(length, "a property's value");
    return new Uint8Array(this.bytes.buffer, this.bytes.byteOffset + start, length);
  }

  private take(count: number, what: string): number {
    const start = this.offset;
    this.offset += alignUp(count, 4);
    if (this.offset <= this.end) return start;
    throw damaged('TRUNCATED', `${what} at ${hex(start)} runs past the end of the structure block`);
  }
}

/** Walks the structure block, and checks that it holds one well-nested root. */
export function readStructure(blob: Uint8Array, header: BlobHeader, visitor: StructureVisitor): void {
  const cursor = new Cursor(asBuffer(blob), header);
  let depth = 0;
  let sawRoot = false;
  let entries = 0;
  for (;;) {
    const { offset } = cursor;
    const tag = cursor.word();
    const misplaced = (what: string): Error => damaged('BADSTRUCTURE', `${what} at ${hex(offset)}`);
    if (tag === Tag.beginNode || tag === Tag.property) checkEntryCount(++entries);
    switch (tag) {
      case Tag.beginNode: {
        if (depth === 0 && sawRoot) throw misplaced('a second root node');
        if (depth > MAX_DEPTH) throw misplaced(`nodes nest more than ${MAX_DEPTH} deep`);
        const name = cursor.nodeName();
        if (!sawRoot && name !== (isLegacy(header.version) ? '/' : '')) throw misplaced('a root with a name');
        visitor.beginNode(name, offset);
        sawRoot = true;
        depth++;
        break;
      }
      case Tag.endNode:
        if (depth-- === 0) throw misplaced('the end of a node that never began');
        visitor.endNode(offset);
        break;
      case Tag.property: {
        if (depth === 0) throw misplaced('a property outside any node');
        const length = cursor.word();
        visitor.property(cursor.propertyName(), cursor.value(length), offset);
        break;
      }
      case Tag.nop:
        visitor.nop?.(offset);
        break;
      case Tag.end:
        if (depth > 0 || !sawRoot) throw misplaced('the structure block ends early');
        return;
      default:
        throw misplaced(`unknown tag ${hex(tag)}`);
    }
  }
}
