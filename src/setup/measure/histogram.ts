/** Finds a median in bounded memory, by counting values that are rounded to three digits. */
export class Histogram {
  count = 0;
  private readonly counts = new Map<number, number>();

  add(value: number): void {
    const rounded = Number(Number(value.toFixed(3)).toPrecision(3));
    this.counts.set(rounded, (this.counts.get(rounded) ?? 0) + 1);
    this.count++;
  }

  /** 0 if there are no values. */
  get median(): number {
    let left = this.count / 2;
    for (const [value, count] of [...this.counts].sort(([a], [b]) => a - b)) {
      left -= count;
      if (left <= 0) return value;
    }
    return 0;
  }
}
