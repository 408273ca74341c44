// Sets properties in an overlay's source, and leaves every other character as it is.
import type { OverlayReport } from '../../config/overlay.js';
import type { SourceLocation } from '../../devicetree/index.js';
import { block, formatSource, type Lines } from '../source-text.js';

/** A property, and its line of source; or none, to remove it. */
export type PropertyLine = readonly [property: string, text: string | undefined];

interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

function lineAround(source: string, { start, end }: SourceLocation): { before: string; after: string } {
  return {
    before: source.slice(source.lastIndexOf('\n', start) + 1, start),
    after: /^.*/.exec(source.slice(end))![0],
  };
}

/** A comment beside the property stays. */
function removal(source: string, location: SourceLocation): Edit {
  const { start, end } = location;
  const { before, after } = lineAround(source, location);
  if (`${before}${after}`.trim() === '')
    return { start: start - before.length, end: end + after.length + 1, text: '' };
  return { start, end: end + after.length - after.trimStart().length, text: '' };
}

function insertion(source: string, anchor: SourceLocation, lines: Lines): Edit {
  const { before, after } = lineAround(source, anchor);
  const endsLine = /^\s*(\/\*((?!\*\/).)*\*\/\s*)*(\/\/.*)?$/.test(after);
  const at = anchor.end + (endsLine ? after.length : 0);
  const gap = endsLine ? `\n${/^\s*/.exec(before)![0]}` : ' ';
  return { start: at, end: at, text: lines.map((line) => gap + line).join('') };
}

/** Undefined if one of the properties comes from a macro or another file. */
export function editInPlace(
  source: string,
  report: OverlayReport,
  entries: readonly PropertyLine[],
): string | undefined {
  const placesOf = (property: string): SourceLocation[] =>
    report.node!.sources.flatMap((node) => report.compiled!.locate(report.sourcePath(node), property) ?? []);
  const isEditable = (place: SourceLocation): boolean =>
    place.physicalFile === report.file && !place.generated;

  const edits: Edit[] = [];
  const added: string[] = [];
  const kept: SourceLocation[] = [];
  for (const [property, text] of entries) {
    const places = placesOf(property);
    if (!places.every(isEditable)) return undefined;
    const last = text === undefined ? undefined : places.pop();
    edits.push(...places.map((place) => removal(source, place)));
    if (last) {
      edits.push({ start: last.start, end: last.end, text: text! });
      kept.push(last);
    } else if (text !== undefined) added.push(text);
  }

  const anchor = kept.at(-1) ?? placesOf('reg').findLast(isEditable);
  if (!anchor) return undefined;
  edits.push(insertion(source, anchor, added));
  return edits
    .sort((a, b) => b.start - a.start || b.end - a.end)
    .reduce((edited, { start, end, text }) => edited.slice(0, start) + text + edited.slice(end), source);
}

/** Overrules the properties from the end of the file, wherever they come from. */
export function appendBlock(
  source: string,
  report: OverlayReport,
  entries: readonly PropertyLine[],
  command: string,
): string {
  const heading = `/* Written by "touchlay ${command}", which replaces the block below. */`;
  const { sources } = report.node!;
  const blocks = sources.flatMap((node) => {
    const body = entries.map(
      ([property, text]) => (node === sources.at(-1) && text) || `/delete-property/ ${property};`,
    );
    const names = ['/', ...report.sourcePath(node).split('/').filter(Boolean)];
    return names.reduceRight<Lines>((inner, name) => block(name, inner), body).slice(1, -1);
  });
  const at = source.indexOf(`${heading}\n/ {\n`);
  const end = source.indexOf('\n};\n', at);
  const rest = at < 0 || end < 0 ? source : source.slice(0, at) + source.slice(end + '\n};\n'.length);
  return `${rest.trimEnd()}\n\n${formatSource([heading, ...block('/', blocks)])}`;
}
