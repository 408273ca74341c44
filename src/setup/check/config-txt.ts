// The Raspberry Pi firmware's config.txt, as far as it concerns one overlay.
import { basename } from 'node:path';
import {
  type Assignment,
  formatAssignment,
  parseAssignments,
  parseOverlayLine,
} from '../../config/settings.js';
import { nearestName } from '../../devicetree/index.js';
import type { Finding } from './finding.js';

/** The firmware silently drops the rest of a longer line. */
const MAX_LINE_LENGTH = 98;

/** What a `dtoverlay` line calls the overlay in this file. */
export function overlayName(file: string): string {
  return basename(file).replace(/(-overlay)?\.(dts|dtso|dtbo?)$/, '');
}

/** Lines that the firmware reads whole. Without an overlay, they are all `dtparam` lines. */
export function formatConfigLines(overlay: string | undefined, parameters: readonly Assignment[]): string[] {
  const lines = overlay === undefined ? [] : [`dtoverlay=${overlay}`];
  for (const text of parameters.map(formatAssignment)) {
    const last = lines.at(-1);
    if (last && last.length + 1 + text.length <= MAX_LINE_LENGTH) lines[lines.length - 1] = `${last},${text}`;
    else lines.push(`dtparam=${text}`);
  }
  return lines;
}

/** `subject` names the line, such as `config.txt:7: this line`. */
export function checkLineLength(line: string, subject: string): Finding[] {
  if (line.length <= MAX_LINE_LENGTH) return [];
  const lost = line.slice(MAX_LINE_LENGTH);
  return [
    {
      severity: 'warning',
      message: `${subject} has ${line.length} characters; the firmware reads ${MAX_LINE_LENGTH} and drops "${lost}"`,
      hint: 'Move the last parameters to dtparam= lines directly below it.',
    },
  ];
}

/** The long lines of a settings file, which work there but would not in config.txt. */
export function checkSettingsLines(text: string, file: string): Finding[] {
  return text.split('\n').flatMap((raw, index) => {
    const line = raw.trim();
    const subject = `${file}:${index + 1}: in config.txt, this line`;
    return /^dt(overlay|param)\s*=/i.test(line) ? checkLineLength(line, subject) : [];
  });
}

/** The parameters that a config.txt gives to an overlay. `offered` are those that the overlay has. */
export function readConfigTxt(
  text: string,
  file: string,
  overlay: string,
  offered: readonly string[],
): { parameters: Assignment[]; findings: Finding[] } {
  const parameters: Assignment[] = [];
  const findings: Finding[] = [];
  let isCurrent = false;
  let isLoaded = false;

  for (const [index, raw] of text.split('\n').entries()) {
    const origin = `${file}:${index + 1}`;
    const line = raw.trim();
    const [, key, value = ''] = /^(dtoverlay|dtparam)=(.*)$/s.exec(line.slice(0, MAX_LINE_LENGTH)) ?? [];
    const loaded = key === 'dtoverlay' ? parseOverlayLine(value, origin) : undefined;
    if (loaded) isCurrent = loaded.overlay === overlay && !isLoaded;
    if (!key || !isCurrent) continue;
    isLoaded = true;

    findings.push(...checkLineLength(line, `${origin}: this line`));
    for (const assignment of loaded?.parameters ?? parseAssignments(value, origin)) {
      const nearest = nearestName(assignment.name, offered);
      if (offered.includes(assignment.name)) {
        parameters.push(assignment);
      } else if (loaded || nearest) {
        // Any other name on a dtparam line is probably meant for the board.
        const hint = nearest ? `Did you mean ${nearest}?` : `Its parameters are: ${offered.join(', ')}.`;
        findings.push({
          severity: 'warning',
          message: `${origin}: ${overlay} has no parameter "${assignment.name}"`,
          hint,
        });
      }
    }
  }
  if (!isLoaded) {
    const hint = `For the kernel's driver, add dtoverlay=${overlay}. The daemon needs no such line.`;
    findings.push({ severity: 'warning', message: `${file} does not load ${overlay}`, hint });
  }
  return { parameters, findings };
}
