// For a chip with no data sheet: which of its bytes change, and between which values.

/** A byte that changes this soon does so by itself, since the user has been asked to wait. */
const HANDS_OFF_MS = 1500;
const HIGHLIGHT_MS = 500;

export class WatchedByte {
  readonly values = new Set<number>();
  value = 0;
  /** Its value at the first reading, with nothing on the panel. */
  resting = 0;
  changedAtMs = Number.NEGATIVE_INFINITY;
  /** It changes with no finger: a counter, or noise. */
  isRestless = false;

  constructor(readonly register: number) {}

  get followsFinger(): boolean {
    return this.values.size > 1 && !this.isRestless;
  }

  isFresh(nowMs: number): boolean {
    return nowMs - this.changedAtMs < HIGHLIGHT_MS;
  }

  /** What its values suggest that it is. */
  get guess(): string {
    if (this.isRestless) return 'changes by itself';
    if (this.values.size === 2) return 'a state, a count or a high byte';
    const spread = Math.max(...this.values) - Math.min(...this.values);
    return this.values.size > 4 && spread > 0x0f ? 'a coordinate or a pressure' : 'flags or a high byte';
  }
}

export class RegisterWatch {
  readonly bytes: readonly WatchedByte[];
  private firstMs: number | undefined;

  /** A chip that is not `addressable` is always read from its first byte. */
  constructor(
    from: number,
    length: number,
    private readonly addressable = true,
  ) {
    this.bytes = Array.from({ length }, (_, index) => new WatchedByte(from + index));
  }

  isHandsOff(nowMs: number): boolean {
    return nowMs - (this.firstMs ?? nowMs) < HANDS_OFF_MS;
  }

  /** Takes one reading of all the bytes, and gives those that changed. */
  update(reading: Uint8Array, nowMs: number): WatchedByte[] {
    const isFirst = this.firstMs === undefined;
    this.firstMs ??= nowMs;
    return this.bytes.filter((byte, index) => {
      const previous = byte.value;
      byte.value = reading[index]!;
      byte.values.add(byte.value);
      if (isFirst) byte.resting = byte.value;
      if (isFirst || byte.value === previous) return false;
      byte.changedAtMs = nowMs;
      byte.isRestless ||= this.isHandsOff(nowMs);
      return true;
    });
  }

  /** The shortest read that covers every byte that followed the finger. */
  get span(): { register: number; length: number } | undefined {
    const active = this.bytes.filter(({ followsFinger }) => followsFinger);
    if (active.length === 0) return undefined;
    const { register } = (this.addressable ? active : this.bytes)[0]!;
    return { register, length: active.at(-1)!.register - register + 1 };
  }
}
