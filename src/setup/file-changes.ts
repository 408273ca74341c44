// How the set-up commands write files: each in one step and with a backup, and all of them or none.
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { encodeSource } from '../devicetree/compiler/text/decode.js';
import { backUp, fileError, readFile, writeFileAtomically } from '../files.js';

const UTF8_MARK = Buffer.from('\ufeff');

export interface FileChange {
  readonly path: string;
  readonly contents: Uint8Array;
}

export interface Saved {
  /** A file that had those contents already is not among them. */
  readonly files: readonly { readonly path: string; readonly backup?: string }[];
  /** Puts back what was there. */
  undo(): void;
}

/** Keeps CRLF, a byte-order mark and bytes that are not UTF-8. UTF-16 becomes UTF-8. */
export function encodeLike(original: Buffer, text: string): Buffer {
  const body = encodeSource(original.includes('\r') ? text.replaceAll('\n', '\r\n') : text);
  return original.subarray(0, 3).equals(UTF8_MARK) ? Buffer.concat([UTF8_MARK, body]) : body;
}

/** With a `umask`, new files get that in place of the user's. */
export function saveFiles(changes: readonly FileChange[], umask?: number): Saved {
  const files: { path: string; backup?: string }[] = [];
  const reversals: (() => void)[] = [];
  const undo = (): void => {
    for (const reverse of reversals.splice(0).reverse()) reverse();
  };
  const removeOnUndo = (path: string | undefined): unknown =>
    path && reversals.push(() => rmSync(path, { force: true, recursive: true }));

  for (const { path, contents } of changes) {
    const oldUmask = umask === undefined ? undefined : process.umask(umask);
    try {
      const original = existsSync(path) ? readFile(path) : undefined;
      if (original?.equals(contents)) continue;
      removeOnUndo(mkdirSync(dirname(path), { recursive: true }));
      const backup = original && backUp(path);
      removeOnUndo(backup ?? path);
      writeFileAtomically(path, contents);
      if (original) reversals.push(() => writeFileAtomically(path, original));
      files.push({ path, backup });
    } catch (error) {
      undo();
      throw fileError('write', path, error);
    } finally {
      if (oldUmask !== undefined) process.umask(oldUmask);
    }
  }
  return { files, undo };
}
