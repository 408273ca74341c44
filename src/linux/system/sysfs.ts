import { existsSync, readdirSync, readFileSync, readlinkSync, realpathSync, watch } from 'node:fs';

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/**
 * Reads /sys, /dev, /proc and /run. Devices vanish between any two calls, so what cannot be read is
 * absent, never an error. Paths are absolute as the kernel shows them; `root` relocates them all.
 */
export class Sysfs {
  constructor(readonly root = '') {}

  exists(path: string): boolean {
    return existsSync(this.root + path);
  }

  /** In natural order, so that `i2c-3` comes before `i2c-11`. */
  list(path: string): string[] {
    const names = attempt(() => readdirSync(this.root + path)) ?? [];
    return names.sort((a, b) => a.length - b.length || (a < b ? -1 : 1));
  }

  /** The folders in a folder, without the links to any. */
  folders(path: string): string[] {
    const entries = attempt(() => readdirSync(this.root + path, { withFileTypes: true })) ?? [];
    return entries.flatMap((entry) => (entry.isDirectory() ? entry.name : []));
  }

  bytes(path: string): Buffer | undefined {
    return attempt(() => readFileSync(this.root + path));
  }

  /** An attribute or a string property, without its closing newline or NUL. */
  text(path: string): string | undefined {
    return attempt(() => readFileSync(this.root + path, 'utf8'))?.replace(/[\n\0]+$/, '');
  }

  number(path: string, radix = 10): number | undefined {
    const value = Number.parseInt(this.text(path) ?? '', radix);
    return Number.isNaN(value) ? undefined : value;
  }

  /** Where one link points, even if nothing is there. */
  link(path: string): string | undefined {
    return attempt(() => readlinkSync(this.root + path));
  }

  /** Calls back when a file in /dev changes or goes, if inotify allows. Returns the way to stop. */
  watch(path: string, callback: () => void): () => void {
    const watcher = attempt(() =>
      watch(this.root + path, { persistent: false }, callback).on('error', callback),
    );
    return () => watcher?.close();
  }

  /** The path with all its links followed. */
  resolve(path: string): string | undefined {
    return attempt(() => realpathSync.native(this.root + path))?.slice(this.root.length);
  }
}
