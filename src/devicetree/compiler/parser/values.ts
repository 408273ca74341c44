import type { Fail, FileFinder } from '../file-finder.js';
import { limits, mebibytes } from '../limits.js';
import {
  AMPERSAND,
  APOSTROPHE,
  CLOSE_BRACKET,
  COMMA,
  codeAt,
  GREATER,
  hexValue,
  isDigit,
  isWordStart,
  LESS,
  OPEN_BRACKET,
  QUOTE,
  SEMICOLON,
} from '../text/characters.js';
import { unescapeBytes } from '../text/decode.js';
import type { Span } from '../text/expanded-source.js';
import {
  type Marker,
  makeMarker,
  ONE_CELL_LIST,
  ONE_STRING,
  SourceProperty,
  writeCell,
} from '../tree/nodes.js';
import { UNRESOLVED_PHANDLE } from '../tree/phandles.js';
import type { IntegerParser } from './integers.js';
import type { Scanner } from './scanner.js';

const CHUNK_BYTES = 4096;

/** Builds property values one after another in shared chunks, which is much cheaper than a buffer for each. */
class ValueBuffer {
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

const ELEMENT_TYPES: Readonly<Record<number, Marker['kind']>> = { 8: 'u8', 16: 'u16', 32: 'u32', 64: 'u64' };

/** Reads what stands between a property's `=` and its `;`. */
export class ValueParser {
  private readonly buffer = new ValueBuffer();
  /** Reused for each value; the first `markerCount` belong to the current one. */
  private readonly markers: Marker[] = [];
  private markerCount = 0;
  private includedBytes = 0;

  constructor(
    private readonly scanner: Scanner,
    private readonly integers: IntegerParser,
    private readonly finder: FileFinder,
  ) {}

  property(name: string): SourceProperty {
    this.buffer.begin();
    this.markerCount = 0;
    do {
      this.labels();
      this.part();
      this.trailingLabels();
    } while (this.scanner.accept(COMMA));
    return this.buffer.finish(name, this.finishMarkers());
  }

  private finishMarkers(): readonly Marker[] {
    const only = this.markerCount === 1 ? this.markers[0]!.kind : undefined;
    if (only === 'u32') return ONE_CELL_LIST;
    return only === 'string' ? ONE_STRING : this.markers.slice(0, this.markerCount);
  }

  private mark(kind: Marker['kind'], name?: string, span?: Span): void {
    this.markers[this.markerCount++] = makeMarker(kind, this.buffer.length, name, span);
  }

  private labels(): void {
    for (let label = this.scanner.label(); label; label = this.scanner.label()) {
      this.mark('label', label.name, label);
    }
  }

  /** Where a `;` was forgotten, the labels belong to the next statement and are left for it. */
  private trailingLabels(): void {
    const { scanner } = this;
    const start = scanner.offset;
    this.labels();
    const next = scanner.peek();
    if (next !== COMMA && next !== SEMICOLON) scanner.offset = start;
  }

  private reference(kind: 'phandle' | 'path'): void {
    const start = this.scanner.offset;
    const target = this.scanner.reference();
    this.mark(kind, target, this.scanner.since(start));
  }

  private part(): void {
    const { scanner } = this;
    const code = scanner.peek();
    if (code === QUOTE) this.string();
    else if (scanner.accept(LESS)) this.array(32);
    else if (scanner.accept(OPEN_BRACKET)) this.byteString();
    else if (code === AMPERSAND && !scanner.text.startsWith('&lt;', scanner.offset)) {
      this.mark('string');
      this.reference('path');
    } else if (scanner.acceptKeyword('/bits/')) this.sizedArray();
    else if (scanner.acceptKeyword('/incbin/')) this.binaryFile();
    else scanner.unexpected('a value', missingValueHint(code));
  }

  private string(): void {
    const start = this.scanner.offset;
    const body = this.scanner.quoted();
    this.mark('string');
    if (!this.buffer.plainText(body)) this.buffer.bytes(this.unescape(body, start));
    this.buffer.byte(0);
  }

  private unescape(body: string, start: number): Buffer {
    return (
      unescapeBytes(body) ??
      this.scanner.fail('\\x needs one or two hexadecimal digits', this.scanner.since(start))
    );
  }

  private sizedArray(): void {
    const { scanner } = this;
    if (!isDigit(scanner.peek())) scanner.unexpected('8, 16, 32 or 64');
    const start = scanner.offset;
    const bits = Number(this.integers.primary('8, 16, 32 or 64'));
    if (!ELEMENT_TYPES[bits]) scanner.fail('/bits/ takes 8, 16, 32 or 64', scanner.since(start));
    scanner.expect('<');
    this.array(bits);
  }

  private array(bits: number): void {
    const { scanner, buffer } = this;
    this.mark(ELEMENT_TYPES[bits]!);
    for (let code = scanner.peek(); code !== GREATER; code = scanner.peek()) {
      if (isWordStart(code)) {
        this.labels();
        code = scanner.peek();
        if (code === GREATER) break;
      }
      const start = scanner.offset;
      if (code === AMPERSAND) {
        this.reference('phandle');
        if (bits !== 32) scanner.report(`a reference needs 32 bits, not ${bits}`, scanner.since(start));
        buffer.cell(UNRESOLVED_PHANDLE);
        continue;
      }
      const value = this.integers.primary("a number, a reference or '>'");
      if (bits === 32 && typeof value === 'number') buffer.cell(value);
      else this.element(BigInt(value), bits, start);
    }
    scanner.offset++;
  }

  private element(value: bigint, bits: number, start: number): void {
    const { scanner, buffer } = this;
    const kept = BigInt.asUintN(bits, value);
    // Bits that are lost may be all zeros, or all ones as in a negative number.
    if (kept !== value && BigInt.asIntN(64, value) >> BigInt(bits) !== -1n) {
      scanner.warn(
        `0x${value.toString(16)} does not fit in ${bits} bits and becomes 0x${kept.toString(16)}`,
        scanner.since(start),
        'For wider elements, put /bits/ and their size before the <.',
      );
    }
    const low = Number(BigInt.asUintN(32, kept));
    if (bits === 64) buffer.cell(Number(kept >> 32n));
    if (bits >= 32) buffer.cell(low);
    if (bits === 16) buffer.byte(low >> 8);
    if (bits <= 16) buffer.byte(low);
  }

  private byteString(): void {
    const { scanner } = this;
    this.mark('u8');
    // Looking for a label at every byte would take quadratic time in an unbroken run of digits.
    for (let runEnd = -1; scanner.peek() !== CLOSE_BRACKET; ) {
      if (scanner.offset !== runEnd || hexValue(codeAt(scanner.text, runEnd + 1)) < 0) this.labels();
      if (scanner.peek() === CLOSE_BRACKET) break;
      const high = hexValue(scanner.peek());
      const low = hexValue(codeAt(scanner.text, scanner.offset + 1));
      if (high < 0 || low < 0)
        scanner.unexpected("two hexadecimal digits or ']'", 'Bytes are written without 0x: [0a 1b].');
      this.buffer.byte(high * 16 + low);
      runEnd = scanner.offset += 2;
    }
    scanner.offset++;
  }

  private binaryFile(): void {
    const { scanner, finder } = this;
    scanner.expect('(');
    if (scanner.peek() !== QUOTE) scanner.unexpected('a file name in double quotes');
    const start = scanner.offset;
    const name = this.unescape(scanner.quoted(), start).toString();
    const span = scanner.since(start);
    let offset = 0;
    let length = Number.POSITIVE_INFINITY;
    if (scanner.accept(COMMA)) {
      offset = Number(this.integers.primary('an offset'));
      scanner.expect(',');
      length = Number(this.integers.primary('a length'));
    }
    scanner.expect(')');

    const fail: Fail = (message, hint) => scanner.fail(message, span, hint);
    const besides = [scanner.source.fileAt(start).path, scanner.source.mainFile.path];
    const file =
      finder.find(name, besides, fail) ?? fail(`cannot find '${name}'`, finder.searchHint(name, besides));
    const bytes = finder.read(file, fail, offset, length);
    if (length < 2 ** 63 && bytes.length < length) {
      scanner.warn(`'${name}' has only ${bytes.length} of the ${length} bytes that are asked for`, span);
    }
    this.includedBytes += bytes.length;
    if (this.includedBytes > limits.generatedBytes) {
      scanner.abort(`/incbin/ data comes to more than ${mebibytes(limits.generatedBytes)}`, span);
    }
    this.mark('u8');
    this.buffer.bytes(bytes);
  }
}

function missingValueHint(code: number): string | undefined {
  if (isDigit(code)) return 'Numbers go between angle brackets: <1 0x20>.';
  if (isWordStart(code) || code === APOSTROPHE) return 'Strings go between double quotes.';
  return code === SEMICOLON
    ? "A property with no value has no '=', and a list does not end in ','."
    : undefined;
}
