import { dirname, relative } from 'node:path';
import { asBuffer } from '../../fdt/format.js';
import { runsOf } from '../../fdt/values.js';
import { printableLine } from '../../printable.js';
import { CONTROL_ESCAPES } from '../text/decode.js';
import type { ExpandedSource, Span } from '../text/expanded-source.js';
import type { Label, SourceNode, SourceProperty } from '../tree/nodes.js';
import type { SourceTree } from '../tree/source-tree.js';
import { ELEMENT_BYTES, hexDigitsAt, markedOffsets, partsOf, type ValuePart } from './parts.js';

/** Adds a comment with the origin of each line: file and line, or if `detailed` the whole range. */
export interface Annotation {
  readonly source: ExpandedSource;
  readonly detailed: boolean;
}

const BRACKETS = {
  string: ['"', '"'],
  u8: ['[', ']'],
  u16: ['/bits/ 16 <', '>'],
  u32: ['<', '>'],
  u64: ['/bits/ 64 <', '>'],
} as const;

function hexEscape(character: string): string {
  return `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
}

/** A name with control codes can come from a blob or a folder. No source can spell it. */
function printableName(name: string): string {
  return name.replace(/[^ -~\xa0-\xff]/g, hexEscape);
}

function escapeText(value: Uint8Array, from: number, to: number): string {
  const text = asBuffer(value).toString('latin1', from, to);
  return text.replace(/[^ -~]|["\\]/g, (character, offset: number) => {
    const code = character.charCodeAt(0);
    if (character === '"' || character === '\\') return `\\${character}`;
    if (code === 0) return /[0-7]/.test(String.fromCharCode(value[from + offset + 1]!)) ? '\\000' : '\\0';
    return CONTROL_ESCAPES[code - 7] ? `\\${CONTROL_ESCAPES[code - 7]}` : hexEscape(character);
  });
}

function labelPrefix(labels: readonly Label[]): string {
  return labels.map(({ name }) => `${name}: `).join('');
}

function* printValue(property: SourceProperty): Generator<string> {
  const { value } = property;
  const labels = markedOffsets(property, 'label');
  const references = markedOffsets(property, 'phandle');
  const labelsAt = (offset: number): string =>
    labels
      .get(offset)
      ?.map((name) => `${name}: `)
      .join('') ?? '';

  function formatElements({ type, start }: ValuePart, from: number, to: number): string {
    if (type === 'string') return escapeText(value, from, to);
    const elements = from > start ? [''] : [];
    for (let at = from; at < to; at += ELEMENT_BYTES[type]) {
      const target = type === 'u32' ? references.get(at)?.[0] : undefined;
      const number =
        (type === 'u8' ? '' : '0x') + hexDigitsAt(value, at, ELEMENT_BYTES[type]).padStart(2, '0');
      const element =
        target === undefined ? number : `&${target.includes('/') ? `{${printableName(target)}}` : target}`;
      elements.push(at > start ? labelsAt(at) + element : element);
    }
    return elements.join(' ');
  }

  let separator = ' = ';
  for (const part of partsOf(property)) {
    const [open, close] = BRACKETS[part.type];
    yield separator + labelsAt(part.start) + open;
    const end = part.type === 'string' ? part.end - 1 : part.end;
    for (const [from, to] of runsOf(part.start, end)) yield formatElements(part, from, to);
    yield close;
    separator = ', ';
  }
  const trailing = labelsAt(value.length).trimEnd();
  if (trailing) yield `${value.length > 0 ? '' : ' = <>'} ${trailing}`;
}

function comment(
  spans: readonly Span[],
  edge: 'line' | 'endLine',
  annotation: Annotation | undefined,
): string {
  if (!annotation) return '';
  const { source, detailed } = annotation;
  const places = spans
    .filter(({ start }) => start >= 0)
    .map((span) => {
      const location = source.locate(span);
      const { file, line, column, endLine, endColumn } = location;
      if (detailed) return `${file}:${line}:${column}-${endLine}:${endColumn}`;
      return `${relative(dirname(source.mainFile.path), file)}:${location[edge]}`;
    });
  const text = places.join(', ').replaceAll('*/', '* /') || (detailed ? '<no-file>:<no-line>' : '');
  return text && ` /* ${printableLine(text)} */`;
}

function* printNode(node: SourceNode, indent: string, annotation: Annotation | undefined): Generator<string> {
  const heading = node.parent ? labelPrefix(node.labels) + printableName(node.name) : '/';
  yield `${node.parent ? '\n' : ''}${indent}${heading} {${comment(node.definitions, 'line', annotation)}\n`;
  for (const property of node.properties) {
    yield `${indent}\t${labelPrefix(property.labels)}${printableName(property.name)}`;
    yield* printValue(property);
    yield `;${comment([property], 'line', annotation)}\n`;
  }
  for (const child of node.children) yield* printNode(child, `${indent}\t`, annotation);
  yield `${indent}};${comment(node.definitions, 'endLine', annotation)}\n`;
}

/** Gives a tree as source, piece by piece, laid out as dtc does. */
export function* printSource(tree: SourceTree, annotation?: Annotation): Generator<string> {
  yield `/dts-v1/;\n${tree.isPlugin ? '/plugin/;\n' : ''}\n`;
  for (const { labels, address, size } of tree.reservations) {
    const numbers = [address, size].map((number) => `0x${number.toString(16).padStart(16, '0')}`);
    yield `${labelPrefix(labels)}/memreserve/\t${numbers.join(' ')};\n`;
  }
  yield* printNode(tree.root, '', annotation);
  // The grammar has no place for a label before `/`.
  for (const { name } of [...tree.root.labels].reverse()) yield `\n${name}: &{/} {\n};\n`;
}
