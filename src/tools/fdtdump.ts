import { FdtError } from '../devicetree/fdt/error.js';
import { asBuffer, hex, MAGIC, Tag } from '../devicetree/fdt/format.js';
import { type BlobHeader, readHeader } from '../devicetree/fdt/header.js';
import { readReservations, readStructure } from '../devicetree/fdt/reader.js';
import { encodeValue } from '../devicetree/fdt/values.js';
import { readFile, writeStdout } from '../files.js';
import { hasOption, type ParsedArguments, usageError } from './shared/options.js';
import { runTool, under } from './shared/tool.js';
import { asName, printableStrings } from './shared/value-type.js';

type Print = (line: string) => void;

/** As C's %#x, which gives zero no prefix. */
function shortHex(value: number | bigint): string {
  return value ? hex(value) : '0';
}

function formatValue(value: Uint8Array): string {
  if (value.length === 0) return '';
  const strings = printableStrings(value);
  if (strings) return ` = "${strings.join('", "')}"`;
  const digits = asBuffer(value).toString('hex');
  return value.length % 4 === 0
    ? ` = <0x${digits.match(/.{8}/g)?.join(' 0x')}>`
    : ` = [${digits.match(/../g)?.join(' ')}]`;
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
  const line = (text: string): void => print('    '.repeat(depth) + text);
  const note = (offset: number, text: string): void => {
    if (debug) print(`// ${offset.toString(16).padStart(4, '0')}: ${text}`);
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
      line(`${name}${formatValue(value)};`);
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
  const debug = hasOption(parsed, 'd');
  let blob = readFile(file);
  if (hasOption(parsed, 's')) {
    const start = scan(blob, (offset) => {
      if (debug) print(`${asName(file)}: skipping fdt magic at offset ${shortHex(offset)}`);
    });
    print(`${asName(file)}: found fdt at offset ${shortHex(start)}`);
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
  const lines: string[] = [];
  try {
    under(`Failed to read '${file}'`, () => dump(file, parsed, (line) => lines.push(`${line}\n`)));
  } finally {
    // What comes before the damage is the reason to dump a damaged blob.
    writeStdout(Buffer.from(lines.join(''), 'latin1'));
  }
  return 0;
}

export function main(args: string[]): number {
  return runTool(
    {
      name: 'fdtdump',
      usage: ['[options] BLOB'],
      description: 'Print a blob as it is laid out. For source that compiles again, use touchlay dtc -O dts.',
      options: [
        { letter: 'd', name: 'debug', help: 'show the offset of each tag, name and value' },
        { letter: 's', name: 'scan', help: 'look for a blob inside a larger file' },
      ],
      example: '/boot/firmware/overlays/goodix.dtbo',
      run,
    },
    args,
  );
}
