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

/** What each overlay from `init` begins with. */
export function preamble(...comment: string[]): Lines {
  const advice =
    '"touchlay calibrate" sets its range and orientation, and "touchlay check" validates your edits.';
  return paragraphs(
    ['/*', ...[...comment, advice].map((line) => ` * ${line}`), ' */'],
    ['/dts-v1/;', '/plugin/;'],
    block('/', ['compatible = "brcm,bcm2835";']),
  );
}

/** The text must be free of control characters. */
export function quoteString(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}
