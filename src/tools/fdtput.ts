import { FdtError } from '../devicetree/fdt/error.js';
import type { DeviceTree } from '../devicetree/fdt/tree.js';
import { encodeInteger, encodeValue, parseCInteger } from '../devicetree/fdt/values.js';
import { writeFileAtomically } from '../files.js';
import { type ParsedArguments, usageError } from './shared/options.js';
import { defineTool, nodeAt, readTree, tell, under } from './shared/tool.js';
import { asName, parseValueType, type ValueType } from './shared/value-type.js';

const numberNames: Partial<Record<number, string>> = { 1: 'byte', 2: 'short', 4: 'int' };

function parseNumber(word: string, { format, byteCount = 4 }: ValueType): bigint {
  // Only -t i takes a leading zero for octal.
  const decimal = format === 'i' ? word : word.replace(/^(\s*[-+]?)0+(?=\d)/, '$1');
  const number = parseCInteger(format === 'x' ? word.replace(/^(\s*[-+]?)(?:0x)?/i, '$10x') : decimal);
  if (number === undefined) {
    throw usageError(`"${word}" is not a number: use -t s for a string, or -t x for hexadecimal`);
  }
  const bits = byteCount * 8;
  const kept = BigInt.asUintN(bits, number);
  if (kept !== number && BigInt.asIntN(bits, number) !== number) {
    tell(`fdtput: warning: ${word} does not fit in ${bits} bits, and becomes ${kept}`);
  }
  return kept;
}

function encodeWords(words: readonly string[], type: ValueType, verbose: boolean): Uint8Array {
  const note = (line: string): unknown => verbose && tell(line);
  const { format, byteCount = 4 } = type;
  note('Decoding value:');
  const value = encodeValue(
    words.map((word) => {
      if (format === 's') {
        note(`\tstring: '${word}'`);
        return word;
      }
      const number = parseNumber(word, type);
      note(`\t${numberNames[byteCount]}: ${BigInt.asIntN(32, number)}`);
      return encodeInteger(number, byteCount);
    }),
  );
  note(`Value size ${value.length}`);
  return value;
}

function createNode(tree: DeviceTree, path: string): void {
  const slash = path.lastIndexOf('/');
  const name = path.slice(slash + 1);
  const parent = slash < 0 ? undefined : nodeAt(tree, path.slice(0, slash) || '/');
  under(`Error at '${name}'`, () => {
    if (!parent) throw new FdtError('BADPATH', `"${path}" is not a path`, `Did you mean "/${path}"?`);
    const existing = parent.findChild(asName(name));
    if (existing) throw new FdtError('EXISTS', `${existing.path} exists already`, 'Add -p to allow that.');
    parent.addChild(asName(name), 'first');
  });
}

function createPath(tree: DeviceTree, path: string): void {
  const names = asName(path).split('/');
  const alias = path.startsWith('/') ? undefined : tree.findNode(names[0]!);
  let node = alias ?? tree.root;
  for (const name of names.slice(alias ? 1 : 0)) {
    if (name !== '') node = node.findChild(name) ?? node.addChild(name, 'first');
  }
}

function run(parsed: ParsedArguments): number {
  const type = parseValueType(parsed.value('t'));
  if (type.format === 'r') throw usageError('the raw type is only for reading: use -t bx for bytes');
  const operation = parsed.options.findLast(({ letter }) => 'crd'.includes(letter))?.letter;
  const [file, ...words] = parsed.operands;
  const [path = '', name = '', ...values] = words;
  if (file === undefined) throw usageError('missing the name of the blob');
  if (words.length < 1 && (!operation || operation === 'd')) throw usageError('missing the node');
  if (words.length < 2 && !operation) throw usageError('missing the property');

  const tree = readTree(file);
  if (operation === 'c') {
    for (const word of words) (parsed.has('p') ? createPath : createNode)(tree, word);
  } else if (operation === 'r') {
    for (const word of words) under(`Error at '${word}'`, () => nodeAt(tree, word).remove());
  } else if (operation === 'd') {
    const node = nodeAt(tree, path);
    for (const word of words.slice(1)) {
      node.deleteProperty(under(`Error at '${path}'`, () => node.getProperty(asName(word))).name);
    }
  } else {
    if (parsed.has('p')) createPath(tree, path);
    nodeAt(tree, path).setProperty(asName(name), encodeWords(values, type, parsed.has('v')), 'first');
  }
  writeFileAtomically(file, tree.toBlob());
  return 0;
}

export const main = defineTool({
  name: 'fdtput',
  usage: [
    '[options] BLOB NODE PROPERTY [VALUE]...',
    '-c|-r [options] BLOB [NODE]...',
    '-d [options] BLOB NODE [PROPERTY]...',
  ],
  description:
    'Edit a blob in place. The values are joined into one. TYPE is s (string), i (signed),\n' +
    'u (unsigned) or x (hexadecimal), after b or hh, h or l for numbers of 1, 2 or 4 bytes.',
  options: [
    { letter: 'c', name: 'create', help: 'create nodes' },
    { letter: 'r', name: 'remove', help: 'remove nodes, with all below them' },
    { letter: 'd', name: 'delete', help: 'delete properties' },
    { letter: 'p', name: 'auto-path', help: 'create any missing node of the path' },
    { letter: 't', name: 'type', argument: 'TYPE', help: 'how to read the values; decimal cells by default' },
    { letter: 'v', name: 'verbose', help: 'show each value as it is read' },
  ],
  example: '-t s board.dtb i2c1 status okay',
  run,
});
