// How the set-up commands write files: each in one step and with a backup, and all of them or none.
import { existsSync, lstatSync, mkdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { encodeSource } from '../devicetree/compiler/text/decode.js';
import { backUp, fileError, readFile, writeFileAtomically } from '../files.js';
import { withFileUser } from '../linux/system/system-calls.js';

const UTF8_MARK = Buffer.from('\ufeff');

export interface FileChange {
  readonly path: string;
  readonly contents: Uint8Array;
  /** A desktop user's file is written as that user. A `generated` one is never edited, and needs no backup. */
  readonly kind?: 'user' | 'generated';
}

export interface SavedFile extends FileChange {
  readonly backup?: string;
}

export interface Saved {
  /** A file that had those contents already is not among them. */
  readonly files: readonly SavedFile[];
  /** Puts back what was there. */
  undo(): void;
}

/** Keeps CRLF, a byte-order mark and bytes that are not UTF-8. UTF-16 becomes UTF-8. */
export function encodeLike(original: Buffer, text: string): Buffer {
  const body = encodeSource(original.includes('\r') ? text.replaceAll('\n', '\r\n') : text);
  return original.subarray(0, 3).equals(UTF8_MARK) ? Buffer.concat([UTF8_MARK, body]) : body;
}

/**
 * Runs a step as the owner of a file's folder, so that what it makes is that user's. On a path with a link it is
 * the first user along the path, since that user may have made the link to lead root astray.
 */
function asOwner(path: string, step: () => void): void {
  const paths = path.split('/').map((_, at, parts) => parts.slice(0, at + 1).join('/') || '/');
  const entries = paths.flatMap((one) => lstatSync(one, { throwIfNoEntry: false }) ?? []);
  const owner = entries.some((entry) => entry.isSymbolicLink())
    ? entries.find(({ uid }) => uid !== 0)
    : entries.findLast((entry) => entry.isDirectory());
  if (owner?.uid && process.getuid?.() === 0) withFileUser(owner, step);
  else step();
}

/** With a `umask`, new files get that in place of the user's. */
export function saveFiles(changes: readonly FileChange[], umask?: number): Saved {
  const files: SavedFile[] = [];
  const reversals: (() => void)[] = [];
  const undo = (): void => {
    for (const reverse of reversals.splice(0).reverse()) reverse();
  };

  for (const change of changes) {
    const { path, contents, kind } = change;
    const asWriter = (step: () => void): void => (kind === 'user' ? asOwner(path, step) : step());
    const onUndo = (step: () => void): unknown => reversals.push(() => asWriter(step));
    const oldUmask = umask === undefined ? undefined : process.umask(umask);
    try {
      asWriter(() => {
        const original = existsSync(path) ? readFile(path) : undefined;
        if (original?.equals(contents)) return;
        const folder = mkdirSync(dirname(path), { recursive: true });
        const backup = original && kind !== 'generated' ? backUp(path) : undefined;
        const added = folder ?? (original ? backup : path);
        if (added) onUndo(() => rmSync(added, { force: true, recursive: true }));
        writeFileAtomically(path, contents);
        if (original) onUndo(() => writeFileAtomically(path, original));
        files.push({ ...change, backup });
      });
    } catch (error) {
      undo();
      throw fileError('write', path, error);
    } finally {
      if (oldUmask !== undefined) process.umask(oldUmask);
    }
  }
  return { files, undo };
}
