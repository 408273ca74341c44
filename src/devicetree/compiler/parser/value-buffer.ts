import { type Marker, SourceProperty, writeCell } from '../tree/nodes.js';

const CHUNK_BYTES = 4096;

/** Builds property values one after another in shared chunks, which is much cheaper than a buffer for each. */
export class ValueBuffer {
  private chunk = new Uint8Array(CHUNK_BYTES);
  private start = 0;
  private end = 0;

  /** The bytes in the current value so far. */
  get length(): number {
    return this.end - this.start;
  }

  begin(): void {
    this.start = this.end;
  }

  finish(name: string, markers: readonly Marker[]): SourceProperty {
    return new SourceProperty(name, this.chunk, markers, this.start, this.length);
  }

  byte(value: number): void {
    const at = this.claim(1);
    this.chunk[at] = value;
  }

  cell(value: number): void {
    const at = this.claim(4);
    writeCell(this.chunk, at, value);
  }

  bytes(values: Uint8Array): void {
    const at = this.claim(values.length);
    this.chunk.set(values, at);
  }

  /** Adds text that needs no encoding and has no escapes. Gives false, and adds nothing, for any other. */
  plainText(text: string): boolean {
    const at = this.claim(text.length);
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      if (code === 0x5c || code > 0x7f) {
        this.end = at;
        return false;
      }
      this.chunk[at + i] = code;
    }
    return true;
  }

  private claim(count: number): number {
    if (this.end + count > this.chunk.length) {
      const partial = this.chunk.subarray(this.start, this.end);
      this.chunk = new Uint8Array(Math.max(CHUNK_BYTES, 2 * partial.length + count));
      this.chunk.set(partial);
      this.start = 0;
      this.end = partial.length;
    }
    this.end += count;
    return this.end - count;
  }
}
