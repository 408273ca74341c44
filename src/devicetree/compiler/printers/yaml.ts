import { asBuffer } from '../../fdt/format.js';
import { CONTROL_ESCAPES } from '../text/escapes.js';
import type { SourceNode, SourceProperty } from '../tree/nodes.js';
import type { SourceTree } from '../tree/source-tree.js';
import { ELEMENT_BYTES, hexDigitsAt, markedOffsets, partsOf } from './parts.js';

const WRAP_COLUMN = 80;

/** Names that YAML would take for something other than a string. */
const AMBIGUOUS_KEY =
  /^(?:[^\w.+-]|[-+.]?[\d_.]+$|0x[\da-f]+$|-$|---|\.\.\.|(?:true|false|null|yes|no|on|off)$)/i;

function formatKey(name: string): string {
  return AMBIGUOUS_KEY.test(name) ? `'${name}'` : name;
}

function escapeCharacter(character: string): string {
  const code = character.codePointAt(0)!;
  if (character === '"' || character === '\\') return `\\${character}`;
  if (code === 0 || code === 0x1b) return code === 0 ? '\\0' : '\\e';
  const [letter, width] = code > 0xffff ? ['U', 8] : code > 0xff ? ['u', 4] : ['x', 2];
  return `\\${CONTROL_ESCAPES[code - 7] ?? letter + code.toString(16).toUpperCase().padStart(width, '0')}`;
}

/** Builds the lines of one property, which wrap where dtc's do. */
class FlowWriter {
  private finished = '';

  constructor(
    private line: string,
    private readonly indent: number,
  ) {}

  get text(): string {
    return this.finished + this.line;
  }

  write(text: string): void {
    this.line += text;
  }

  /** Comes before each item of a sequence that is `depth` levels in. */
  beginItem(index: number, depth: number): void {
    if (index > 0) this.write(',');
    if (this.line.length > WRAP_COLUMN) this.wrap(depth);
    else if (index > 0) this.write(' ');
  }

  string(text: string): void {
    const words = text.replace(/[^ -~]|["\\]/gu, escapeCharacter).split(/(?<=[^ ]) (?=[^ ])/);
    this.write('"');
    for (const [index, word] of words.entries()) {
      if (index > 0 && this.line.length > WRAP_COLUMN) this.wrap(2);
      else if (index > 0) this.write(' ');
      this.write(word);
    }
    this.write('"');
  }

  private wrap(depth: number): void {
    this.finished += `${this.line}\n`;
    this.line = ' '.repeat(this.indent + 2 * depth);
  }
}

function formatProperty(property: SourceProperty, indent: number): string {
  const { value } = property;
  const key = `${' '.repeat(indent)}${formatKey(property.name)}:`;
  if (value.length === 0) return `${key} true`;
  const references = markedOffsets(property, 'phandle');
  const writer = new FlowWriter(`${key} [`, indent);
  for (const [index, { type, start, end }] of partsOf(property).entries()) {
    writer.beginItem(index, 1);
    if (type === 'string') {
      writer.string(asBuffer(value).toString('utf8', start, end - 1));
      continue;
    }
    writer.write(type === 'u32' ? '[' : `!${type} [`);
    for (let at = start; at < end; at += ELEMENT_BYTES[type]) {
      writer.beginItem(at - start, 2);
      writer.write(
        `${references.has(at) ? '!phandle ' : ''}0x${hexDigitsAt(value, at, ELEMENT_BYTES[type])}`,
      );
    }
    writer.write(']');
  }
  return `${writer.text}]`;
}

/** Writes a tree in the YAML form that dt-schema reads. */
export function printYaml({ root }: SourceTree): string {
  const lines: string[] = [];

  function printMembers({ properties, children }: SourceNode, indent: number): void {
    for (const property of properties) lines.push(formatProperty(property, indent));
    for (const child of children) {
      const isEmpty = child.properties.length + child.children.length === 0;
      lines.push(`${' '.repeat(indent)}${formatKey(child.name)}:${isEmpty ? ' {}' : ''}`);
      printMembers(child, indent + 2);
    }
  }

  printMembers(root, 2);
  return `---\n- ${lines.join('\n').slice(2) || '{}'}\n...\n`;
}
