import { FdtError } from './error.js';
import {
  asBuffer,
  headerBytes,
  hex,
  LATEST_VERSION,
  MAGIC,
  MAX_BLOB_BYTES,
  MAX_ENTRIES,
  MAX_RESERVATIONS,
  RESERVATION_BYTES,
} from './format.js';

/** Offsets count from the start of the blob. A field is undefined in versions that lack it. */
export interface BlobHeader {
  readonly totalBytes: number;
  readonly structureOffset: number;
  readonly stringsOffset: number;
  readonly reservationsOffset: number;
  readonly version: number;
  readonly lastCompatibleVersion: number;
  readonly bootCpu: number | undefined;
  readonly stringsBytes: number | undefined;
  readonly structureBytes: number | undefined;
}

const COPY_AGAIN = 'Copy or compile the file again.';

export function damaged(code: FdtError['code'], message: string): FdtError {
  return new FdtError(code, message, COPY_AGAIN);
}

function tooLarge(excess: string): FdtError {
  return new FdtError(
    'NOSPACE',
    `the blob has more than the limit of ${excess}`,
    'No real tree comes near that; check what made this one.',
  );
}

export function checkEntryCount(count: number): void {
  if (count > MAX_ENTRIES) throw tooLarge(`${MAX_ENTRIES} nodes and properties`);
}

export function checkReservationCount(count: number): void {
  if (count > MAX_RESERVATIONS) throw tooLarge(`${MAX_RESERVATIONS} memory reservations`);
}

export function checkBlobSize(bytes: number): void {
  if (bytes > MAX_BLOB_BYTES) throw tooLarge(`${MAX_BLOB_BYTES >> 20} MiB`);
}

/** Whether the bytes start with a blob's magic number. */
export function isBlob(bytes: Uint8Array): boolean {
  return bytes.length >= 4 && asBuffer(bytes).readUInt32BE(0) === MAGIC;
}

/** Reads a blob's header, and checks that every block lies within the bytes given. */
export function readHeader(blob: Uint8Array): BlobHeader {
  const bytes = asBuffer(blob);
  if (bytes.length >= 4 && !isBlob(bytes)) {
    throw new FdtError(
      'BADMAGIC',
      `not a device-tree blob: it starts with ${hex(bytes.readUInt32BE(0))}, not ${hex(MAGIC)}`,
      'If this is source text, compile it first.',
    );
  }
  const word = (index: number): number => {
    if (index * 4 + 4 <= bytes.length) return bytes.readUInt32BE(index * 4);
    throw damaged('TRUNCATED', `the blob ends inside its header, after ${bytes.length} bytes`);
  };

  const [version, lastCompatibleVersion] = [word(5), word(6)];
  if (version < 1 || version < lastCompatibleVersion || lastCompatibleVersion > LATEST_VERSION) {
    throw damaged(
      'BADVERSION',
      `cannot read a blob of version ${version} that is compatible back to ${lastCompatibleVersion}`,
    );
  }
  const header: BlobHeader = {
    totalBytes: word(1),
    structureOffset: word(2),
    stringsOffset: word(3),
    reservationsOffset: word(4),
    version,
    lastCompatibleVersion,
    bootCpu: version >= 2 ? word(7) : undefined,
    stringsBytes: version >= 3 ? word(8) : undefined,
    structureBytes: version >= 17 ? word(9) : undefined,
  };
  if (header.totalBytes > bytes.length) {
    throw damaged('TRUNCATED', `the blob has only ${bytes.length} of its ${header.totalBytes} bytes`);
  }
  checkBlobSize(header.totalBytes);
  checkBlocks(header);
  return header;
}

function checkBlocks(header: BlobHeader): void {
  const blocks = [
    { name: 'reservation', start: header.reservationsOffset, size: RESERVATION_BYTES },
    { name: 'structure', start: header.structureOffset, size: header.structureBytes ?? 0 },
    { name: 'strings', start: header.stringsOffset, size: header.stringsBytes ?? 0 },
  ];
  for (const { name, start, size } of blocks) {
    if (start < headerBytes(header.version) || start + size > header.totalBytes) {
      throw damaged('TRUNCATED', `the ${name} block at ${hex(start)} does not lie within the blob`);
    }
    const other = blocks.find(
      (b) => b.name !== name && b.size > 0 && b.start >= start && b.start < start + size,
    );
    if (other) throw damaged('BADLAYOUT', `the ${name} and ${other.name} blocks overlap`);
  }
}

export function hasBlobName(path: string): boolean {
  return /\.dtbo?$/.test(path);
}
