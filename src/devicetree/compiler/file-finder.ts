import { closeSync, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { dirname, isAbsolute, resolve } from 'node:path';
import { limits, mebibytes } from './limits.js';

/** Files in /proc and /sys state a size up to this one, whatever they hold. */
const PAGE_BYTES = 64 << 10;

export interface FoundFile {
  readonly path: string;
  readonly byteCount: number;
  /** The first of the include paths that the search did not reach. */
  readonly nextFolder: number;
}

/** Raises an error at the place that is being read. */
export type Fail = (message: string, hint?: string) => never;

/** Looks for the files that a source names, and remembers which ones it read. */
export class FileFinder {
  private readonly includePaths: readonly string[];
  /** Undefined for a file of which only a part was read. */
  private readonly contents = new Map<string, Uint8Array | undefined>();

  constructor(includePaths: readonly string[]) {
    // As in cpp, a folder counts once, or #include_next would find the same file again.
    const given = includePaths.filter(Boolean);
    const resolved = given.map((path) => resolve(path));
    this.includePaths = given.filter((_, index) => resolved.indexOf(resolved[index]!) === index);
  }

  get pathsRead(): string[] {
    return [...this.contents.keys()];
  }

  /** Tries the folders of the files in `besides`, then the include paths from `firstFolder` on. */
  find(name: string, besides: readonly string[], fail: Fail, firstFolder = 0): FoundFile | undefined {
    if (name.includes('\0')) return undefined;
    const folders = isAbsolute(name) ? ['.'] : this.folders(besides, firstFolder);
    for (const [index, folder] of folders.entries()) {
      // Not path.join: it would cancel `..` against a folder that is a symbolic link.
      const path = folder === '.' ? name : `${folder.replace(/\/$/, '')}/${name}`;
      const byteCount = this.contents.get(path)?.length ?? sizeOf(path, fail);
      if (byteCount === undefined) continue;
      const nextFolder = isAbsolute(name) ? 0 : firstFolder + Math.max(0, index + 1 - besides.length);
      return { path, byteCount, nextFolder };
    }
    return undefined;
  }

  /** The bytes from `offset` on, of which there may be fewer than `length`. */
  read(
    { path, byteCount }: FoundFile,
    fail: Fail,
    offset = 0,
    length = Number.POSITIVE_INFINITY,
  ): Uint8Array {
    const wanted = Math.max(0, Math.min(length, byteCount - offset));
    if (wanted > limits.fileBytes) {
      const subject = wanted < byteCount ? 'the slice' : 'it';
      fail(`cannot read ${path}: ${subject} is larger than ${mebibytes(limits.fileBytes)}`);
    }
    try {
      const isWorthKeeping = wanted === byteCount || byteCount <= PAGE_BYTES;
      const whole = this.contents.get(path) ?? (isWorthKeeping ? readFileSync(path) : undefined);
      this.contents.set(path, whole);
      return whole?.subarray(offset, offset + length) ?? readSlice(path, offset, wanted);
    } catch (error) {
      return fail(`cannot read ${path}: ${systemReason(error)}`);
    }
  }

  searchHint(name: string, besides: readonly string[], firstFolder = 0): string {
    if (isAbsolute(name)) return 'Check the path.';
    const folders = [...new Set(this.folders(besides, firstFolder))];
    const searched = folders.length > 0 ? `Searched ${folders.join(', ')}. ` : '';
    return `${searched}Add its folder to the include path, as with 'touchlay dtc -i FOLDER'.`;
  }

  private folders(besides: readonly string[], firstFolder: number): string[] {
    return [...besides.map((path) => dirname(path)), ...this.includePaths.slice(firstFolder)];
  }
}

/** Undefined where there is no file. */
function sizeOf(path: string, fail: Fail): number | undefined {
  let problem = 'it is not a regular file';
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats || stats.isDirectory()) return undefined;
    if (stats.isFile()) return stats.size;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOTDIR') return undefined;
    problem = systemReason(error);
  }
  return fail(`cannot read ${path}: ${problem}`);
}

function readSlice(path: string, offset: number, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  const fd = openSync(path, 'r');
  try {
    let done = 0;
    for (let count = 1; count > 0 && done < length; done += count) {
      count = readSync(fd, bytes, done, length - done, offset + done);
    }
    return bytes.subarray(0, done);
  } finally {
    closeSync(fd);
  }
}

/** "permission denied" from "EACCES: permission denied, open 'x'". */
export function systemReason(error: unknown): string {
  const { message } = error as Error;
  return /^\w+: ([^,]+)/.exec(message)?.[1] ?? message;
}
