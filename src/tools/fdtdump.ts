import { FdtError } from '../devicetree/fdt/error.js';
import { hex, MAGIC, Tag } from '../devicetree/fdt/format.js';
import { type BlobHeader, readHeader } from '../devicetree/fdt/header.js';
import { readReservations, readStructure } from '../devicetree/fdt/reader.js';
import { encodeValue } from '../devicetree/fdt/values.js';
import { printableLine } from '../devicetree/printable.js';
import { readFile, writeStdout } from '../files.js';
import { hex as digits } from '../printable.js';
import { type ParsedArguments, usageError } from './shared/options.js';
import { batched, defineTool, under } from './shared/tool.js';
import { asName, isText, printNumbers, printStrings } from './shared/value-type.js';

/** A property's value stays bytes until its line is written. */
type Line = [text: string, value?: Uint8Array];
type Print = (...line: Line) => void;

/** As C's %#x, which gives zero no prefix. */
function shortHex(value: number | bigint): string {
  return value ? hex(value) : '0';
}

function* printValue(value: Uint8Array): Generator<string> {
  if (value.length === 0) return;
  const [open, pieces, close] = isText(value)
    ? ['"', printStrings(value, '", "'), '"']
    : value.length % 4 === 0
      ? ['<', printNumbers(value, 4, (cell) => `0x${digits(cell, 8)}`), '>']
      : ['[', printNumbers(value, 1, (byte) => digits(byte, 2)), ']'];
  yield ` = ${open}`;
  yield* pieces;
  yield close;
}

function* printLines(lines: readonly Line[]): Generator<string> {
  for (const [text, value] of lines) {
    yield text;
    if (value) yield* printValue(value);
    yield value ? ';\n' : '\n';
  }
}

function printHeader(header: BlobHeader, print: Print): void {
  print('/dts-v1/;');
  print(`// magic:\t\t${hex(MAGIC)}`);
  print(`// totalsize:\t\t${hex(header.totalBytes)} (${header.totalBytes})`);
  print(`// off_dt_struct:\t${hex(header.structureOffset)}`);
  print(`// off_dt_strings:\t${hex(header.stringsOffset)}`);
  print(`// off_mem_rsvmap:\t${hex(header.reservationsOffset)}`);
  print(`// version:\t\t${header.version}`);
  print(`// last_comp_version:\t${header.lastCompatibleVersion}`);
  if (header.bootCpu !== undefined) print(`// boot_cpuid_phys:\t${hex(header.bootCpu)}`);
  if (header.stringsBytes !== undefined) print(`// size_dt_strings:\t${hex(header.stringsBytes)}`);
  if (header.structureBytes !== undefined) print(`// size_dt_struct:\t${hex(header.structureBytes)}`);
  print('');
}

function printStructure(blob: Buffer, header: BlobHeader, debug: boolean, print: Print): void {
  let depth = 0;
  const line: Print = (text, value) => print('    '.repeat(depth) + text, value);
  const note = (offset: number, text: string): void => {
    if (debug) print(`// ${digits(offset, 4)}: ${text}`);
  };
  const tag = (offset: number, value: number, name: string): void =>
    note(offset, `tag: 0x0000000${value} (FDT_${name})`);

  readStructure(blob, header, {
    beginNode(name, offset): void {
      tag(offset, Tag.beginNode, 'BEGIN_NODE');
      line(`${name || '/'} {`);
      depth++;
    },
    endNode(offset): void {
      tag(offset, Tag.endNode, 'END_NODE');
      depth--;
      line('};');
    },
    property(name, value, offset): void {
      tag(offset, Tag.property, 'PROP');
      note(header.stringsOffset + blob.readUInt32BE(offset + 8), `string: ${name}`);
      note(value.byteOffset - blob.byteOffset, 'value');
      line(name, value);
    },
    nop(offset): void {
      tag(offset, Tag.nop, 'NOP');
      line('// [NOP]');
    },
  });
}

/** The offset of the first sound header in a larger file, such as a firmware image. */
function scan(bytes: Buffer, onFalseStart: (offset: number) => void): number {
  const magic = encodeValue(MAGIC);
  for (let offset = bytes.indexOf(magic); offset >= 0; offset = bytes.indexOf(magic, offset + 1)) {
    try {
      readHeader(bytes.subarray(offset));
      return offset;
    } catch (error) {
      if (!(error instanceof FdtError)) throw error;
      onFalseStart(offset);
    }
  }
  throw new FdtError(
    'BADMAGIC',
    'no blob starts anywhere in the file',
    'If it is compressed, unpack it first.',
  );
}

function dump(file: string, parsed: ParsedArguments, print: Print): void {
  const debug = parsed.has('d');
  let blob = readFile(file);
  if (parsed.has('s')) {
    const shownName = asName(printableLine(file));
    const start = scan(blob, (offset) => {
      if (debug) print(`${shownName}: skipping fdt magic at offset ${shortHex(offset)}`);
    });
    print(`${shownName}: found fdt at offset ${shortHex(start)}`);
    blob = blob.subarray(start);
  }
  const header = readHeader(blob);
  printHeader(header, print);
  for (const { address, size } of readReservations(blob, header)) {
    print(`/memreserve/ ${shortHex(address)} ${shortHex(size)};`);
  }
  printStructure(blob, header, debug, print);
}

function run(parsed: ParsedArguments): number {
  const [file, extra] = parsed.operands;
  if (file === undefined || extra !== undefined) throw usageError('give the name of one blob');
  const lines: Line[] = [];
  try {
    under(`Failed to read '${file}'`, () => dump(file, parsed, (...line) => lines.push(line)));
  } finally {
    // What comes before the damage is the reason to dump a damaged blob.
    writeStdout(batched(printLines(lines), 'latin1'));
  }
  return 0;
}

export const main = defineTool({
  name: 'fdtdump',
  usage: ['[options] BLOB'],
  description: 'Print a blob as it is laid out. For source that compiles again, use touchlay dtc -O dts.',
  options: [
    { letter: 'd', name: 'debug', help: 'show the offset of each tag, name and value' },
    { letter: 's', name: 'scan', help: 'look for a blob inside a larger file' },
  ],
  example: '/boot/firmware/overlays/goodix.dtbo',
  run,
});
