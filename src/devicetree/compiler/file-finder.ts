import { readFileSync, statSync } from 'node:fs';
import { dirname, isAbsolute } from 'node:path';
import { limits, mebibytes } from './limits.js';

export interface FoundFile {
  readonly path: string;
  readonly bytes: Buffer;
}

/** Raises an error at the place that is being read. */
export type Fail = (message: string, hint?: string) => never;

/** Looks for the files that a source names, and remembers which ones it read. */
export class FileFinder {
  private readonly files = new Map<string, FoundFile>();

  constructor(private readonly includePaths: readonly string[]) {}

  get pathsRead(): string[] {
    return [...this.files.keys()];
  }

  /** Tries the folders of the files in `besides`, then the include paths. */
  find(name: string, besides: readonly string[], fail: Fail): FoundFile | undefined {
    if (name.includes('\0')) return undefined;
    if (isAbsolute(name)) return this.read(name, fail);
    for (const folder of this.folders(besides)) {
      // Not path.join: it would cancel `..` against a folder that is a symbolic link.
      const file = this.read(folder === '.' ? name : `${folder.replace(/\/$/, '')}/${name}`, fail);
      if (file) return file;
    }
    return undefined;
  }

  searchHint(name: string, besides: readonly string[]): string {
    if (isAbsolute(name)) return 'Check the path.';
    const folders = this.folders(besides);
    const searched = folders.length > 0 ? `Searched ${folders.join(', ')}. ` : '';
    return `${searched}Add its folder to the include path, as with 'touchlay dtc -i FOLDER'.`;
  }

  private folders(besides: readonly string[]): string[] {
    return [...new Set([...besides.map((path) => dirname(path)), ...this.includePaths])].filter(Boolean);
  }

  private read(path: string, fail: Fail): FoundFile | undefined {
    let file = this.files.get(path);
    if (file) return file;
    let problem: string;
    try {
      const stats = statSync(path, { throwIfNoEntry: false });
      if (!stats || stats.isDirectory()) return undefined;
      if (!stats.isFile()) problem = 'it is not a regular file';
      else if (stats.size > limits.fileBytes) problem = `it is larger than ${mebibytes(limits.fileBytes)}`;
      else {
        file = { path, bytes: readFileSync(path) };
        this.files.set(path, file);
        return file;
      }
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOTDIR') return undefined;
      problem = systemReason(error);
    }
    return fail(`cannot read ${path}: ${problem}`);
  }
}

/** "permission denied" from "EACCES: permission denied, open 'x'". */
export function systemReason(error: unknown): string {
  const { message } = error as Error;
  return /^\w+: ([^,]+)/.exec(message)?.[1] ?? message;
}
