import picocolors from 'picocolors';
import { writeStdout } from '../../files.js';
import { printable, shellWord } from '../../printable.js';
import type { Row } from '../../setup/describe.js';

const MAX_LABEL_WIDTH = 24;

/** picocolors alone would colour a pipe too, whenever CI is set. Node's own test honours NO_COLOR. */
export const colours = picocolors.createColors(process.stdout.isTTY === true && process.stdout.hasColors());

export { printable, shellWord };

export function print(...lines: string[]): void {
  writeStdout(lines.map((line) => `${line}\n`).join(''));
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, undefined, 2));
}

/** Two indented columns. A label too long for the first takes a line of its own. */
export function formatRows(rows: readonly Row[]): string[] {
  const width = Math.max(...rows.map(([{ length }]) => (length > MAX_LABEL_WIDTH ? 0 : length)));
  return rows.map(([label, text]) => {
    const gap = label.length > width ? `\n  ${' '.repeat(width)}` : ' '.repeat(width - label.length);
    return `  ${colours.cyan(printable(label))}${gap}  ${printable(text)}`;
  });
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
