// Pieces of device-tree source.

export type Lines = readonly string[];

export function block(heading: string, body: Lines): Lines {
  return [`${heading} {`, ...body.map((line) => line && `\t${line}`), '};'];
}

/** Joins those that are not empty, with a blank line between. */
export function paragraphs(...groups: Lines[]): Lines {
  return groups.flatMap((lines) => (lines.length > 0 ? ['', ...lines] : [])).slice(1);
}

export function formatSource(lines: Lines): string {
  return `${lines.join('\n')}\n`;
}

/** The text must be free of control characters. */
export function quoteString(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}
