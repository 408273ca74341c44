// Lines of the Raspberry Pi firmware's config.txt.
import { basename } from 'node:path';
import { type Assignment, formatItem, withoutComment } from '../../config/settings.js';
import type { Finding } from './finding.js';

/** The firmware silently drops the rest of a longer line. */
const MAX_LINE_LENGTH = 98;

/** The firmware counts bytes. */
export function readablePart(line: string): string {
  return Buffer.from(line).toString('utf8', 0, MAX_LINE_LENGTH);
}

/** What a `dtoverlay` line calls the overlay in this file. */
export function overlayName(file: string): string {
  return basename(file)
    .replace(/(-overlay)?\.(dts|dtso|dtbo?)$/i, '')
    .replace(/[\s,:#]+/g, '-');
}

/** Lines that the firmware reads whole. Without an overlay, they are all `dtparam` lines. */
export function formatConfigLines(overlay: string | undefined, parameters: readonly Assignment[]): string[] {
  const lines = overlay === undefined ? [] : [`dtoverlay=${overlay}`];
  for (const text of parameters.map(formatItem)) {
    const longer = `${lines.at(-1)},${text}`;
    if (lines.length > 0 && readablePart(longer) === longer) lines[lines.length - 1] = longer;
    else lines.push(`dtparam=${text}`);
  }
  return lines;
}

/** `subject` names the line, such as `config.txt:7: this line`. */
export function checkLineLength(line: string, subject: string): Finding[] {
  const bytes = Buffer.from(line);
  if (bytes.length <= MAX_LINE_LENGTH) return [];
  const lost = bytes.toString('utf8', MAX_LINE_LENGTH, 3 * MAX_LINE_LENGTH);
  return [
    {
      severity: 'warning',
      message: `${subject} has ${bytes.length} characters; the firmware reads ${MAX_LINE_LENGTH} and drops "${lost}"`,
      hint: 'Move the last parameters to dtparam= lines directly below it.',
    },
  ];
}

/** The long lines of a settings file, which work there but would not in config.txt. */
export function checkSettingsLines(text: string, file: string): Finding[] {
  return text.split('\n').flatMap((raw, index) => {
    const line = withoutComment(raw);
    const subject = `${file}:${index + 1}: in config.txt, this line`;
    return /^dt(overlay|param)\s*=/i.test(line) ? checkLineLength(line, subject) : [];
  });
}
