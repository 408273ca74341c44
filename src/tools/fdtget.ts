import { FdtError } from '../devicetree/fdt/error.js';
import type { DeviceTree } from '../devicetree/fdt/tree.js';
import { type Contents, writeStdout } from '../files.js';
import { type ParsedArguments, usageError } from './shared/options.js';
import { batched, defineTool, nodeAt, readTree, under } from './shared/tool.js';
import {
  asName,
  isText,
  parseValueType,
  printNumbers,
  printStrings,
  type ValueType,
} from './shared/value-type.js';

/** One character for each byte of output. A value that does not fit its type is refused before any is given. */
function printValue(value: Uint8Array, type: ValueType): Iterable<string> {
  const { format, byteCount = value.length % 4 === 0 ? 4 : 1 } = type;
  if (format === 's' && value.at(-1))
    throw new FdtError('BADVALUE', 'the value is not a string', 'Try -t x.');
  if (format === 's' || (!format && isText(value))) return printStrings(value, ' ');
  if (value.length % byteCount !== 0) {
    throw new FdtError(
      'BADVALUE',
      `its ${value.length} bytes do not divide into numbers of ${byteCount} bytes`,
    );
  }
  return printNumbers(value, byteCount, (number) =>
    format === 'x' ? number.toString(16) : format === 'u' ? number : number | 0,
  );
}

function* asLine(pieces: Iterable<string>): Generator<string> {
  yield* pieces;
  yield '\n';
}

function query(
  tree: DeviceTree,
  path: string,
  name: string,
  parsed: ParsedArguments,
  type: ValueType,
): Contents {
  const fallback = parsed.value('d');
  if (fallback !== undefined && !tree.findNode(asName(path))) return `${fallback}\n`;
  const node = nodeAt(tree, path);
  const listed = parsed.has('p') ? node.properties : parsed.has('l') && node.children;
  if (listed) return Buffer.from(listed.map((entry) => `${entry.name}\n`).join(''), 'latin1');
  if (fallback !== undefined && !node.hasProperty(asName(name))) return `${fallback}\n`;
  return under(`Error at '${name}'`, () => {
    const { value } = node.getProperty(asName(name));
    return type.format === 'r' ? value : batched(asLine(printValue(value, type)), 'latin1');
  });
}

function run(parsed: ParsedArguments): number {
  const type = parseValueType(parsed.value('t'));
  const [file, ...words] = parsed.operands;
  if (file === undefined) throw usageError('missing the name of the blob');
  const wordsPerQuery = parsed.has('p') || parsed.has('l') ? 1 : 2;
  if (words.length % wordsPerQuery !== 0) throw usageError('each node needs the name of a property after it');

  const tree = readTree(file);
  for (let index = 0; index < words.length; index += wordsPerQuery) {
    writeStdout(query(tree, words[index]!, words[index + 1] ?? '', parsed, type));
  }
  return 0;
}

export const main = defineTool({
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
});
