import { FdtError } from './error.js';

export function checkName(name: string): void {
  for (let i = 0; i < name.length; i++) {
    const code = name.charCodeAt(i);
    if (code === 0 || code > 0xff) {
      throw new FdtError(
        'BADVALUE',
        `the name ${JSON.stringify(name)} has a character that no blob can hold`,
      );
    }
  }
}

/** A blob's strings block. As in dtc, a name that ends an earlier one shares its bytes. */
export class StringTable {
  /** The names that take up room, in order. */
  readonly names: string[] = [];
  byteLength = 0;
  private readonly offsets = new Map<string, number>();
  /** A trie of reversed names: from a suffix's offset and the byte before it to the longer suffix's offset. */
  private readonly longerSuffix = new Map<number, number>();

  offsetOf(name: string): number {
    let offset = this.offsets.get(name);
    if (offset === undefined) {
      offset = this.insert(name);
      this.offsets.set(name, offset);
    }
    return offset;
  }

  private insert(name: string): number {
    checkName(name);
    // The trie's root is the empty suffix, at the first terminator.
    let suffix = (this.names[0] ?? name).length;
    let unmatched = name.length;
    for (; unmatched > 0; unmatched--) {
      const longer = this.longerSuffix.get(suffix * 256 + name.charCodeAt(unmatched - 1));
      if (longer === undefined) break;
      suffix = longer;
    }
    if (unmatched === 0 && this.byteLength > 0) return suffix;

    const start = this.byteLength;
    for (let i = unmatched - 1; i >= 0; i--) {
      this.longerSuffix.set(suffix * 256 + name.charCodeAt(i), start + i);
      suffix = start + i;
    }
    this.names.push(name);
    this.byteLength += name.length + 1;
    return start;
  }
}
