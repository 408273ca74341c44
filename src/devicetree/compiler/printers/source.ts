import { dirname, relative } from 'node:path';
import { asBuffer } from '../../fdt/format.js';
import { CONTROL_ESCAPES } from '../text/escapes.js';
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
  u8: ['[', ']'],
  u16: ['/bits/ 16 <', '>'],
  u32: ['<', '>'],
  u64: ['/bits/ 64 <', '>'],
} as const;

function quote(bytes: Uint8Array): string {
  const text = asBuffer(bytes).toString('latin1');
  const escaped = text.replace(/[^ -~]|["\\]/g, (character, offset: number) => {
    const code = character.charCodeAt(0);
    if (character === '"' || character === '\\') return `\\${character}`;
    if (code === 0) return /[0-7]/.test(text[offset + 1] ?? '') ? '\\000' : '\\0';
    return `\\${CONTROL_ESCAPES[code - 7] ?? `x${code.toString(16).padStart(2, '0')}`}`;
  });
  return `"${escaped}"`;
}

function labelPrefix(labels: readonly Label[]): string {
  return labels.map(({ name }) => `${name}: `).join('');
}

function formatValue(property: SourceProperty): string {
  const { value } = property;
  const labels = markedOffsets(property, 'label');
  const references = markedOffsets(property, 'phandle');
  const labelsAt = (offset: number): string =>
    labels
      .get(offset)
      ?.map((name) => `${name}: `)
      .join('') ?? '';

  function formatPart({ type, start, end }: ValuePart): string {
    if (type === 'string') return quote(value.subarray(start, end - 1));
    const elements: string[] = [];
    for (let at = start; at < end; at += ELEMENT_BYTES[type]) {
      const target = type === 'u32' ? references.get(at)?.[0] : undefined;
      const number =
        (type === 'u8' ? '' : '0x') + hexDigitsAt(value, at, ELEMENT_BYTES[type]).padStart(2, '0');
      const element = target === undefined ? number : `&${target.includes('/') ? `{${target}}` : target}`;
      elements.push(at > start ? labelsAt(at) + element : element);
    }
    return BRACKETS[type].join(elements.join(' '));
  }

  const parts = partsOf(property).map((part) => labelsAt(part.start) + formatPart(part));
  const trailing = labelsAt(value.length).trimEnd();
  if (trailing) return ` = ${parts.join(', ') || '<>'} ${trailing}`;
  return parts.length > 0 ? ` = ${parts.join(', ')}` : '';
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
  return text && ` /* ${text} */`;
}

/** Writes a tree as source, laid out as dtc does. */
export function printSource(tree: SourceTree, annotation?: Annotation): string {
  const lines = ['/dts-v1/;', ...(tree.isPlugin ? ['/plugin/;'] : []), ''];
  for (const { labels, address, size } of tree.reservations) {
    const numbers = [address, size].map((number) => `0x${number.toString(16).padStart(16, '0')}`);
    lines.push(`${labelPrefix(labels)}/memreserve/\t${numbers.join(' ')};`);
  }

  function printNode(node: SourceNode, indent: string): void {
    const heading = node.parent ? labelPrefix(node.labels) + node.name : '/';
    lines.push(`${indent}${heading} {${comment(node.definitions, 'line', annotation)}`);
    for (const property of node.properties) {
      const statement = `${labelPrefix(property.labels)}${property.name}${formatValue(property)};`;
      lines.push(`${indent}\t${statement}${comment([property], 'line', annotation)}`);
    }
    for (const child of node.children) {
      lines.push('');
      printNode(child, `${indent}\t`);
    }
    lines.push(`${indent}};${comment(node.definitions, 'endLine', annotation)}`);
  }

  printNode(tree.root, '');
  // The grammar has no place for a label before `/`.
  for (const { name } of [...tree.root.labels].reverse()) lines.push('', `${name}: &{/} {`, '};');
  return `${lines.join('\n')}\n`;
}
