/** What the input core stores for `value` on an axis that holds `stored`. */
export function defuzz(value: number, stored: number, fuzz: number): number {
  const distance = Math.abs(value - stored);
  if (distance < fuzz >> 1) return stored;
  if (distance < fuzz) return Math.trunc((3 * stored + value) / 4);
  if (distance < 2 * fuzz) return Math.trunc((stored + value) / 2);
  return value;
}

/** Our copy of one value in the input core. We write raw values, and the core applies the fuzz. */
export class CoreValue {
  /** What readers see. */
  reported = 0;
  private written = 0;

  constructor(private readonly fuzz: number) {}

  /**
   * Takes a new value and tells whether it must be written. Under fuzz even an unchanged value moves
   * the reported one along, which is wanted for a new sample but not for a second look at an old one.
   */
  update(value: number, isRepeat: boolean): boolean {
    if (value === this.written && (isRepeat || value === this.reported)) return false;
    this.written = value;
    this.reported = this.fuzz === 0 ? value : defuzz(value, this.reported, this.fuzz);
    return true;
  }
}
