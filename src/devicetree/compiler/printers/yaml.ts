import { isUtf8 } from 'node:buffer';
import { asBuffer } from '../../fdt/format.js';
import { runsOf } from '../../fdt/values.js';
import { CONTROL_ESCAPES } from '../text/decode.js';
import type { SourceNode, SourceProperty } from '../tree/nodes.js';
import type { SourceTree } from '../tree/source-tree.js';
import { ELEMENT_BYTES, hexDigitsAt, markedOffsets, partsOf } from './parts.js';

const WRAP_COLUMN = 80;

/** Names that YAML would take for something other than a string. */
const AMBIGUOUS_KEY =
  /^(?:[^\w.+-]|---|\.\.\.|\d{4}-\d\d?-\d\d?$|(?:-|true|false|null|yes|no|on|off)$|[-+]?(?:[\d_.]+(?:e[-+]?\d+)?|0[box][\da-f_]+|\.inf|\.nan)$)/i;

/** YAML reads a longer key only after a `?`. */
const LONGEST_PLAIN_KEY = 1000;

/** Either a space at which a line may wrap, or a bounded stretch of other text. */
const STRING_PIECE = /((?<=[^ ]) (?=[^ ]))|[^ ]{1,4096}| /gu;

function formatKey(name: string, indent: number): string {
  const key = AMBIGUOUS_KEY.test(name) ? `'${name}'` : name;
  return key.length > LONGEST_PLAIN_KEY ? `? ${key}\n${' '.repeat(indent)}:` : `${key}:`;
}

function escapeCharacter(character: string): string {
  const code = character.codePointAt(0)!;
  if (character === '"' || character === '\\') return `\\${character}`;
  if (code === 0 || code === 0x1b) return code === 0 ? '\\0' : '\\e';
  const [letter, width] = code > 0xffff ? ['U', 8] : code > 0xff ? ['u', 4] : ['x', 2];
  return `\\${CONTROL_ESCAPES[code - 7] ?? letter + code.toString(16).toUpperCase().padStart(width, '0')}`;
}

/** Counts the columns of one property, whose lines wrap where dtc's do. Each method gives the text to write. */
class Flow {
  private column: number;

  constructor(private readonly indent: number) {
    this.column = indent;
  }

  text(text: string): string {
    this.column += text.length;
    return text;
  }

  /** Comes before each item of a sequence that is `depth` levels in. */
  beforeItem(isFirst: boolean, depth: number): string {
    return isFirst ? this.gap('', depth) : this.text(',') + this.gap(' ', depth);
  }

  gap(space: string, depth: number): string {
    if (this.column <= WRAP_COLUMN) return this.text(space);
    this.column = this.indent + 2 * depth;
    return `\n${' '.repeat(this.column)}`;
  }
}

function* printString(text: string, flow: Flow): Generator<string> {
  yield flow.text('"');
  for (const [piece, gap] of text.matchAll(STRING_PIECE)) {
    yield gap ? flow.gap(gap, 2) : flow.text(piece.replace(/[^ -~]|["\\]/gu, escapeCharacter));
  }
  yield flow.text('"');
}

function* printProperty(property: SourceProperty, indent: number): Generator<string> {
  const value = asBuffer(property.value);
  const key = formatKey(property.name, indent);
  if (value.length === 0) return yield `${key} true`;
  const references = markedOffsets(property, 'phandle');
  const flow = new Flow(indent);
  yield flow.text(`${key} [`);
  for (const { type: written, start, end } of partsOf(property)) {
    yield flow.beforeItem(start === 0, 1);
    if (written === 'string' && isUtf8(value.subarray(start, end))) {
      yield* printString(value.toString('utf8', start, end - 1), flow);
      continue;
    }
    // A YAML string holds characters, so "\xFC" would come back as the two bytes of a UTF-8 ü.
    const type = written === 'string' ? 'u8' : written;
    yield flow.text(type === 'u32' ? '[' : `!${type} [`);
    for (const [from, to] of runsOf(start, end)) {
      let run = '';
      for (let at = from; at < to; at += ELEMENT_BYTES[type]) {
        run += flow.beforeItem(at === start, 2);
        run += flow.text(
          `${references.has(at) ? '!phandle 0x' : '0x'}${hexDigitsAt(value, at, ELEMENT_BYTES[type])}`,
        );
      }
      yield run;
    }
    yield flow.text(']');
  }
  yield ']';
}

/** `opening` comes before the first member, in place of a new line. */
function* printMembers(
  { properties, children }: SourceNode,
  indent: number,
  opening?: string,
): Generator<string> {
  const newLine = `\n${' '.repeat(indent)}`;
  let before = opening ?? newLine;
  for (const property of properties) {
    yield before;
    yield* printProperty(property, indent);
    before = newLine;
  }
  for (const child of children) {
    yield before + formatKey(child.name, indent);
    yield* printMembers(child, indent + 2);
    before = newLine;
  }
  if (properties.length + children.length === 0) yield ' {}';
}

/** Gives a tree, piece by piece, in the YAML form that dt-schema reads. */
export function* printYaml({ root }: SourceTree): Generator<string> {
  yield '---\n-';
  yield* printMembers(root, 2, ' ');
  yield '\n...\n';
}
