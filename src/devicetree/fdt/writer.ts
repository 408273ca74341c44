import { FdtError } from './error.js';
import {
  alignUp,
  baseName,
  headerBytes,
  isLegacy,
  LATEST_VERSION,
  MAGIC,
  MAX_DEPTH,
  MAX_PADDING_BYTES,
  MAX_PROPERTY_NAME_BYTES,
  type PlainNode,
  RESERVATION_BYTES,
  type Reservation,
  Tag,
} from './format.js';
import { checkBlobSize, checkEntryCount, checkReservationCount } from './header.js';
import { checkName, StringTable } from './string-table.js';

export interface BlobOptions {
  /** 1, 2, 3, 16 or 17, the default (dtc's -V). */
  version?: number;
  /** dtc's -b. */
  bootCpu?: number;
  reservations?: readonly Reservation[];
  /** Empty reservation entries for a boot loader to fill (dtc's -R). */
  spareReservations?: number;
  /** Pads the blob to at least this size (dtc's -S). */
  minimumBytes?: number;
  /** Free space at the end; wins over `minimumBytes` (dtc's -p). */
  paddingBytes?: number;
  /** Pads the blob to a multiple of this size (dtc's -a). */
  alignmentBytes?: number;
}

class StructureWriter {
  readonly strings = new StringTable();
  bytes = new Uint8Array(4096);
  length = 0;
  private entries = 0;
  private view = new DataView(this.bytes.buffer);

  constructor(private readonly legacy: boolean) {}

  node(node: PlainNode, parentPath: string, depth: number): void {
    if (depth > MAX_DEPTH) throw new FdtError('BADSTRUCTURE', `nodes nest more than ${MAX_DEPTH} deep`);
    const path = this.legacy && depth > 0 ? `${parentPath}/${node.name}` : '';
    checkEntryCount(++this.entries);
    this.word(Tag.beginNode);
    this.name(this.legacy ? path || '/' : node.name);

    let lacksName = this.legacy;
    for (const { name, value } of node.properties) {
      if (lacksName && name === 'name') lacksName = false;
      this.property(name, value);
    }
    if (lacksName) this.property('name', Buffer.from(`${baseName(node.name)}\0`, 'latin1'));

    for (const child of node.children) this.node(child, path, depth + 1);
    this.word(Tag.endNode);
  }

  word(value: number): void {
    const at = this.claim(4);
    this.view.setUint32(at, value);
  }

  private name(name: string): void {
    checkName(name);
    const at = this.claim(name.length + 1);
    for (let i = 0; i < name.length; i++) this.bytes[at + i] = name.charCodeAt(i);
  }

  private property(name: string, value: Uint8Array): void {
    if (name.length > MAX_PROPERTY_NAME_BYTES) {
      throw new FdtError('BADVALUE', `a property's name is longer than ${MAX_PROPERTY_NAME_BYTES} bytes`);
    }
    checkEntryCount(++this.entries);
    this.word(Tag.property);
    this.word(value.length);
    this.word(this.strings.offsetOf(name));
    if (this.legacy && value.length >= 8) this.claim(this.length % 8);
    const at = this.claim(value.length);
    this.bytes.set(value, at);
  }

  /** Makes room for whole words, and gives their offset. */
  private claim(count: number): number {
    const at = this.length;
    this.length = alignUp(at + count, 4);
    if (this.length > this.bytes.length) {
      checkBlobSize(this.length);
      const larger = new Uint8Array(Math.max(this.length, this.bytes.length * 2));
      larger.set(this.bytes);
      this.bytes = larger;
      this.view = new DataView(larger.buffer);
    }
    return at;
  }
}

function checkOptions(options: BlobOptions): void {
  const { version = LATEST_VERSION, reservations = [] } = options;
  if (![1, 2, 3, 16, 17].includes(version)) {
    throw new FdtError('BADVERSION', `unknown blob version ${version}`, 'Choose 1, 2, 3, 16 or 17.');
  }
  for (const key of [
    'bootCpu',
    'spareReservations',
    'minimumBytes',
    'paddingBytes',
    'alignmentBytes',
  ] as const) {
    const value = options[key] ?? 0;
    if (value !== value >>> 0) throw new FdtError('BADVALUE', `${key} must fit in 32 bits, unlike ${value}`);
  }
  checkReservationCount(reservations.length + (options.spareReservations ?? 0));
  for (const key of ['minimumBytes', 'paddingBytes', 'alignmentBytes'] as const) {
    if ((options[key] ?? 0) <= MAX_PADDING_BYTES) continue;
    throw new FdtError(
      'NOSPACE',
      `${key} is ${options[key]}, above the limit of ${MAX_PADDING_BYTES >> 20} MiB`,
    );
  }
  for (const { address, size } of reservations) {
    if (BigInt.asUintN(64, address) !== address || BigInt.asUintN(64, size) !== size) {
      throw new FdtError(
        'BADVALUE',
        `the reservation of ${size} bytes at ${address} does not fit in 64 bits`,
      );
    }
  }
}

function paddedSize(usedBytes: number, options: BlobOptions): number {
  const { minimumBytes = 0, paddingBytes, alignmentBytes } = options;
  const size = paddingBytes ? usedBytes + paddingBytes : Math.max(usedBytes, minimumBytes);
  return alignUp(size, alignmentBytes || 1);
}

/** Flattens a tree to the bytes that dtc gives for it. */
export function writeBlob(root: PlainNode, options: BlobOptions = {}): Uint8Array {
  checkOptions(options);
  const { version = LATEST_VERSION, bootCpu = 0, reservations = [], spareReservations = 0 } = options;
  const structure = new StructureWriter(isLegacy(version));
  structure.node(root, '', 0);
  structure.word(Tag.end);
  const { strings } = structure;

  const reservationsOffset = alignUp(headerBytes(version), 8);
  const structureOffset =
    reservationsOffset + (reservations.length + spareReservations + 1) * RESERVATION_BYTES;
  const stringsOffset = structureOffset + structure.length;
  const totalBytes = paddedSize(stringsOffset + strings.byteLength, options);
  checkBlobSize(totalBytes);

  const blob = Buffer.alloc(totalBytes);
  const header = [
    MAGIC,
    totalBytes,
    structureOffset,
    stringsOffset,
    reservationsOffset,
    version,
    isLegacy(version) ? 1 : 16,
    bootCpu,
    strings.byteLength,
    structure.length,
  ];
  for (let at = 0; at < headerBytes(version); at += 4) blob.writeUInt32BE(header[at / 4]!, at);
  for (const [index, { address, size }] of reservations.entries()) {
    const at = reservationsOffset + index * RESERVATION_BYTES;
    blob.writeBigUInt64BE(address, at);
    blob.writeBigUInt64BE(size, at + 8);
  }
  blob.set(structure.bytes.subarray(0, structure.length), structureOffset);
  blob.write(strings.names.join('\0'), stringsOffset, 'latin1');
  return blob;
}
