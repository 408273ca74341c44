// Reads and edits other programs' files, keeping every byte that an edit is not about.
import { isUtf8 } from 'node:buffer';
import { resolve } from 'node:path';
import { type DesktopSession, optionOf } from '../../linux/display/session.js';
import type { Sysfs } from '../../linux/system/sysfs.js';
import type { FileChange } from '../file-changes.js';

/** Begins the names of touchlay's own files, so that they sort last and override the others. */
export const OWN_PREFIX = 'zz-touchlay-';
const OWN_HEADING = '# Written by "touchlay setup", which replaces this file.';

export function configHome({ environment }: DesktopSession): string {
  return environment?.XDG_CONFIG_HOME || `${environment?.HOME ?? '~'}/.config`;
}

/** The path that the desktop's command line gives with this option. */
export function pathOption(session: DesktopSession, short = '-c', long = '--config'): string | undefined {
  const path = optionOf(session.arguments, short, long);
  return path && resolve(session.folder, path);
}

function encodingOf(bytes: Buffer | undefined): BufferEncoding {
  return !bytes || isUtf8(bytes) ? 'utf8' : 'latin1';
}

export function readConfig(sysfs: Sysfs, path: string): string | undefined {
  const bytes = sysfs.bytes(path);
  return bytes?.toString(encodingOf(bytes));
}

/** The files of these folders, but for our own. A file hides those of its name in the later folders. */
export function listConfigs(sysfs: Sysfs, folders: readonly string[], suffix = ''): string[] {
  const paths = new Map<string, string>();
  for (const folder of [...folders].reverse())
    for (const name of sysfs.list(folder)) paths.set(name, `${folder}/${name}`);
  const names = [...paths.keys()].filter((name) => name.endsWith(suffix) && !name.startsWith(OWN_PREFIX));
  return names.sort().map((name) => paths.get(name)!);
}

/** As `FILE:LINE`, leaving out comments. */
export function findLines(
  sysfs: Sysfs,
  paths: readonly string[],
  isWanted: (line: string) => boolean,
): string[] {
  return paths.flatMap((path) =>
    (readConfig(sysfs, path) ?? '')
      .split('\n')
      .flatMap((line, index) => (!/^\s*#/.test(line) && isWanted(line) ? `${path}:${index + 1}` : [])),
  );
}

/** Lines for this text, with its own kind of line end. */
export function linesFor(text: string, lines: readonly string[]): string {
  return lines.map((line) => line + (text.includes('\r\n') ? '\r\n' : '\n')).join('');
}

export function appendLines(text: string, lines: readonly string[]): string {
  return text + linesFor(text, /(^|\n)$/.test(text) || lines.length === 0 ? lines : ['', ...lines]);
}

/** None if the file has those contents already. */
function change(sysfs: Sysfs, path: string, contents: Buffer, kind: FileChange['kind']): FileChange[] {
  return sysfs.bytes(path)?.equals(contents) ? [] : [{ path: sysfs.root + path, contents, kind }];
}

export function changeUserFile(sysfs: Sysfs, path: string, text: string): FileChange[] {
  return change(sysfs, path, Buffer.from(text, encodingOf(sysfs.bytes(path))), 'user');
}

export function changeOwnFile(sysfs: Sysfs, path: string, lines: readonly string[]): FileChange[] {
  return change(sysfs, path, Buffer.from(linesFor('', [OWN_HEADING, ...lines])), 'generated');
}
