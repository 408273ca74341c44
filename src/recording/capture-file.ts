import { closeSync, fdatasync, fdatasyncSync, openSync, statSync, writeSync } from 'node:fs';
import { fileError, writeFileAtomically, writeStdout } from '../files.js';
import { formatHeader, formatStep, limits, type RecordingHeader, type Step } from './recording.js';

/** Room for what comes between two looks at `isFull`. */
const SPARE_BYTES = 64 << 20;
const SPARE_MS = 60_000;

/** Never shorter than an earlier one, which it must cover. */
function endLine(endMs: number): string {
  return `${endMs.toFixed(3)} end\n`;
}

/**
 * A capture that grows. Each write puts the new steps and a new `end` over the old `end`, so the file is
 * whole between writes, and lacks no more than its last line within one. A pipe gets its `end` at `close`.
 */
export class CaptureFile {
  private readonly isSeekable: boolean;
  private readonly fd: number | undefined;
  /** Where the `end` line begins. */
  private length = 0;
  private endMs = 0;
  private isSyncing = false;

  constructor(
    private readonly path: string,
    header: RecordingHeader,
    steps: readonly Step[],
    endMs: number,
  ) {
    const text = formatHeader(header) + steps.map(formatStep).join('');
    this.isSeekable =
      path !== '-' && this.attempt(() => statSync(path, { throwIfNoEntry: false })?.isFile() ?? true);
    if (this.isSeekable) writeFileAtomically(path, text + endLine(endMs));
    this.fd = path === '-' ? undefined : this.attempt(() => openSync(path, this.isSeekable ? 'r+' : 'w'));
    if (!this.isSeekable) this.write(text);
    this.length = Buffer.byteLength(text);
  }

  /** A little more, and it would be too long to replay. */
  get isFull(): boolean {
    return this.length > limits.fileBytes - SPARE_BYTES || this.endMs > limits.timeMs - SPARE_MS;
  }

  append(steps: readonly Step[], endMs: number): void {
    this.endMs = endMs;
    if (steps.length === 0) return;
    const text = steps.map(formatStep).join('');
    this.write(this.isSeekable ? text + endLine(endMs) : text);
    this.length += text.length;
    if (!this.isSeekable || this.isSyncing) return;
    // Against a power cut. An SD card can take a second over it, which the touches must not wait for.
    this.isSyncing = true;
    fdatasync(this.fd!, () => {
      this.isSyncing = false;
    });
  }

  close(steps: readonly Step[], endMs: number): void {
    const { fd } = this;
    try {
      this.write(steps.map(formatStep).join('') + endLine(endMs));
      if (this.isSeekable) this.attempt(() => fdatasyncSync(fd!));
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  }

  private write(text: string): void {
    const { fd } = this;
    if (fd === undefined) {
      writeStdout(text);
      return;
    }
    const bytes = Buffer.from(text);
    for (let done = 0; done < bytes.length; ) {
      const position = this.isSeekable ? this.length + done : null;
      done += this.attempt(() => writeSync(fd, bytes, done, bytes.length - done, position));
    }
  }

  private attempt<Result>(action: () => Result): Result {
    try {
      return action();
    } catch (error) {
      throw fileError('write', this.path, error);
    }
  }
}
