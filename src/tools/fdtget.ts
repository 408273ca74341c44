import { FdtError } from '../devicetree/fdt/error.js';
import { asBuffer } from '../devicetree/fdt/format.js';
import type { DeviceTree } from '../devicetree/fdt/tree.js';
import { decodeStrings } from '../devicetree/fdt/values.js';
import { writeStdout } from '../files.js';
import { hasOption, optionValue, type ParsedArguments, usageError } from './shared/options.js';
import { readTree, runTool, under } from './shared/tool.js';
import { asName, parseValueType, printableStrings, type ValueType } from './shared/value-type.js';

function formatNumbers(
  value: Buffer,
  { format, byteCount = value.length % 4 === 0 ? 4 : 1 }: ValueType,
): string {
  if (value.length % byteCount !== 0) {
    throw new FdtError(
      'BADVALUE',
      `its ${value.length} bytes do not divide into numbers of ${byteCount} bytes`,
    );
  }
  return Array.from({ length: value.length / byteCount }, (_, index) => {
    const number = value.readUIntBE(index * byteCount, byteCount);
    return format === 'x' ? number.toString(16) : format === 'u' ? number : number | 0;
  }).join(' ');
}

/** One character for each byte of output. */
function formatValue(value: Uint8Array, type: ValueType): string {
  if (type.format === 'r') return asBuffer(value).toString('latin1');
  if (type.format === 's') {
    const strings = decodeStrings(value, 'latin1');
    if (!strings) throw new FdtError('BADVALUE', 'the value is not a string', 'Try -t x.');
    return `${strings.join(' ')}\n`;
  }
  const strings = type.format ? undefined : printableStrings(value);
  return `${strings?.join(' ') ?? formatNumbers(asBuffer(value), type)}\n`;
}

function query(
  tree: DeviceTree,
  path: string,
  name: string,
  parsed: ParsedArguments,
  type: ValueType,
): string {
  const fallback = optionValue(parsed, 'd');
  if (fallback !== undefined && !tree.findNode(asName(path))) return `${asName(fallback)}\n`;
  const node = under(`Error at '${path}'`, () => tree.getNode(asName(path)));
  if (hasOption(parsed, 'p')) return node.properties.map((property) => `${property.name}\n`).join('');
  if (hasOption(parsed, 'l')) return node.children.map((child) => `${child.name}\n`).join('');
  if (fallback !== undefined && !node.hasProperty(asName(name))) return `${asName(fallback)}\n`;
  return under(`Error at '${name}'`, () => formatValue(node.getProperty(asName(name)).value, type));
}

function run(parsed: ParsedArguments): number {
  const type = parseValueType(optionValue(parsed, 't'));
  const [file, ...words] = parsed.operands;
  if (file === undefined) throw usageError('missing the name of the blob');
  const wordsPerQuery = hasOption(parsed, 'p') || hasOption(parsed, 'l') ? 1 : 2;
  if (words.length % wordsPerQuery !== 0) throw usageError('each node needs the name of a property after it');

  const tree = readTree(file);
  for (let index = 0; index < words.length; index += wordsPerQuery) {
    writeStdout(Buffer.from(query(tree, words[index]!, words[index + 1] ?? '', parsed, type), 'latin1'));
  }
  return 0;
}

export function main(args: string[]): number {
  return runTool(
    {
      name: 'fdtget',
      usage: ['[options] BLOB [NODE PROPERTY]...', '-p|-l [options] BLOB [NODE]...'],
      description:
        'Print values from a blob, one to a line. TYPE is s (string), i (signed), u (unsigned),\n' +
        'x (hexadecimal) or r (raw), after b or hh, h or l for numbers of 1, 2 or 4 bytes.',
      options: [
        { letter: 't', name: 'type', argument: 'TYPE', help: 'how to print the value; guessed by default' },
        { letter: 'p', name: 'properties', help: "list each node's properties" },
        { letter: 'l', name: 'list', help: "list each node's children" },
        { letter: 'd', name: 'default', argument: 'TEXT', help: 'print this for a missing node or property' },
      ],
      example: '-t x board.dtb i2c1 reg',
      run,
    },
    args,
  );
}
