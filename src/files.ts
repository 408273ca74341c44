import {
  accessSync,
  closeSync,
  constants,
  copyFileSync,
  existsSync,
  fchmodSync,
  fchownSync,
  fstatSync,
  fsyncSync,
  openSync,
  readSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { TouchlayError } from './errors.js';

const MAX_FILE_BYTES = 256 << 20;

const hints: Record<string, string> = {
  ENOENT: 'Check the path.',
  EACCES: 'Check its permissions, or run the command with sudo.',
  EISDIR: 'Name a file, not a folder.',
  ENOSPC: 'Free some space and try again.',
  EROFS: 'Remount the file system for writing, or choose another place.',
};

export function fileError(action: string, path: string, error: unknown): TouchlayError {
  if (error instanceof TouchlayError) return error;
  const { code = '', errno = 0, message } = error as NodeJS.ErrnoException;
  const cause = getSystemErrorMap().get(errno)?.[1] ?? message;
  return new TouchlayError(
    'file',
    `cannot ${action} ${path.replaceAll('\n', '\ufffd')}: ${cause}`,
    hints[code],
  );
}

/** Retries while a pipe or terminal that someone else made non-blocking is not ready. */
function blocking(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

/** Reads a whole file, or standard input for `-`. The limit keeps /dev/zero from filling the memory. */
export function readFile(path: string, maxBytes = MAX_FILE_BYTES): Buffer {
  let fd = 0;
  try {
    if (path !== '-') fd = openSync(path, 'r');
    // Pipes and files in /proc state no size, so the buffer may have to grow.
    let needed = fstatSync(fd).size;
    let buffer = Buffer.alloc(0);
    for (let length = 0; needed <= maxBytes; needed = length) {
      if (length === buffer.length) {
        const room = Math.min(Math.max(needed, 2 * length, 4096), maxBytes) + 1;
        buffer = Buffer.concat([buffer], room);
      }
      const count = blocking(() => readSync(fd, buffer, length, buffer.length - length, null));
      if (count === 0) return buffer.subarray(0, length);
      length += count;
    }
    const limit = maxBytes >= 1 << 20 ? `${maxBytes >> 20} MiB` : `${maxBytes >> 10} KiB`;
    throw new TouchlayError('file', `${path} is larger than ${limit}`, 'Check the path.');
  } catch (error) {
    throw fileError('read', path, error);
  } finally {
    if (fd !== 0) closeSync(fd);
  }
}

type Piece = string | Uint8Array;
/** Large contents can come in pieces, so that they are never in memory at once. */
export type Contents = Piece | Iterable<Piece>;

/** An error from making the pieces is not one of the file. */
function writeError(path: string, error: unknown): unknown {
  return (error as NodeJS.ErrnoException).syscall ? fileError('write', path, error) : error;
}

function writeAll(fd: number, contents: Contents): void {
  const pieces = typeof contents === 'string' || contents instanceof Uint8Array ? [contents] : contents;
  for (const piece of pieces) {
    const bytes = typeof piece === 'string' ? Buffer.from(piece) : piece;
    for (let done = 0; done < bytes.length; ) done += blocking(() => writeSync(fd, bytes, done));
  }
}

/** Writes to standard output without loading Node's streams. A reader that has left ends the program. */
export function writeStdout(data: Contents): void {
  try {
    writeAll(1, data);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EPIPE') process.exit();
    throw writeError('standard output', error);
  }
}

/** `process.stderr` loads Node's streams, which costs a short run a tenth of its time, so it is the last resort. */
export function writeStderr(text: string): void {
  const bytes = Buffer.from(text);
  let written = 0;
  try {
    written = writeSync(2, bytes);
  } catch {
    // A full pipe that does not block; the stream waits for it.
  }
  if (written < bytes.length) process.stderr.write(bytes.subarray(written));
}

/** Replaces a file in one step, keeping its mode and any link to it. `-` is standard output. */
export function writeFileAtomically(path: string, data: Contents): void {
  if (path === '-') {
    writeStdout(data);
    return;
  }
  let temporary: string | undefined;
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing && !existing.isFile()) {
      // Renaming over /dev/null or a pipe would destroy it.
      const device = openSync(path, 'w');
      try {
        writeAll(device, data);
      } finally {
        closeSync(device);
      }
      return;
    }
    const target = existing ? realpathSync(path) : path;
    const fd = openSync(`${target}.${process.pid}.tmp`, 'wx');
    temporary = `${target}.${process.pid}.tmp`;
    try {
      // Under sudo, a user's file stays the user's. Only a file that was made as root can be given away.
      if (existing && fstatSync(fd).uid === 0) fchownSync(fd, existing.uid, existing.gid);
      if (existing) fchmodSync(fd, existing.mode);
      writeAll(fd, data);
      fsyncSync(fd);
    } finally {
      closeSync(fd);
    }
    renameSync(temporary, target);
  } catch (error) {
    if (temporary) rmSync(temporary, { force: true });
    throw writeError(path, error);
  }
}

/** Copies a file to the first of FILE.bak, FILE.bak2, ... that is free, and gives that name. */
export function backUp(path: string): string {
  let backup = `${path}.bak`;
  for (let number = 2; existsSync(backup); number++) backup = `${path}.bak${number}`;
  try {
    copyFileSync(path, backup, constants.COPYFILE_EXCL);
  } catch (error) {
    throw fileError('write', backup, error);
  }
  return backup;
}

/** Fails before the user has gone to any trouble, if `writeFileAtomically` would. */
export function requireWritable(path: string): void {
  if (path === '-') return;
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing?.isDirectory()) throw new TouchlayError('file', `${path} is a folder`, hints.EISDIR);
    const target = existing ? realpathSync(path) : path;
    accessSync(existing && !existing.isFile() ? target : dirname(target), constants.W_OK);
  } catch (error) {
    throw fileError('write', path, error);
  }
}
