// Tells which line's edges go with a chip's touches: one as each touch begins, and none between touches.

/** A polled touch is believed some reads after it began. Counting reads suits a slow bus and a busy machine too. */
const LEAD_READS = 4;
/** A finger that was down before the chip was first read is doubted for about a second. */
const FIRST_LEAD_MS = 1200;
/** A chip may signal a little after its registers have changed, and repeats a lift. */
const LAG_MS = 80;
const MIN_TOUCHES = 5;
/** After this many, more would not help. */
const ENOUGH_TOUCHES = 8;
/** Only the time between touches exposes a line that moves by itself. */
const MIN_IDLE_MS = 500;
/** Stray edges count once for each such span that has any. */
const SPAN_MS = 50;
const MAX_STRAY_SHARE = 0.1;
const HOPELESS_STRAYS = 30;

export interface LineMatch {
  readonly line?: number;
  /** Why there is none, as a clause. */
  readonly doubt?: string;
  /** There were touches, and no line followed them. */
  readonly isStill?: boolean;
}

interface TouchPeriod {
  /** The chip's first interrupt must lie between these two. */
  readonly fromMs: number;
  readonly byMs: number;
  untilMs: number;
}

export class TouchTimeline {
  /** The times of each line's edges. A line that cannot be the one is taken out. */
  readonly edges = new Map<number, number[]>();
  private touches: TouchPeriod[] = [];
  private readsMs: number[] = [];
  private isTouched = false;
  private startMs = 0;

  get touchCount(): number {
    return this.touches.length;
  }

  get lastTouchEndMs(): number {
    return this.touches.at(-1)?.untilMs ?? Number.NEGATIVE_INFINITY;
  }

  restart(nowMs: number, lines: readonly number[]): void {
    this.startMs = nowMs;
    this.touches = this.isTouched ? this.touches.slice(-1) : [];
    this.edges.clear();
    for (const line of lines) this.edges.set(line, []);
  }

  addRead(nowMs: number): void {
    this.readsMs = [...this.readsMs, nowMs].slice(-LEAD_READS);
  }

  setTouched(isTouched: boolean, nowMs: number): void {
    if (isTouched === this.isTouched) return;
    this.isTouched = isTouched;
    const fromMs = this.readsMs[0]! - (this.touches.length === 0 ? FIRST_LEAD_MS : 0);
    if (isTouched) this.touches.push({ fromMs, byMs: nowMs + LAG_MS, untilMs: Infinity });
    else this.touches.at(-1)!.untilMs = nowMs + LAG_MS;
  }

  /** Undefined while more touches, or more time between them, may settle it. */
  judge(nowMs: number): LineMatch | undefined {
    // A later edge may belong to a touch that is not yet believed.
    const endMs = this.readsMs[0] ?? nowMs;
    const judged = this.touches.filter(({ fromMs, byMs }) => fromMs >= this.startMs && byMs <= nowMs);
    const idleMs = this.idleMs(endMs);
    const [sure, possible]: [number[], number[]] = [[], []];
    for (const [line, edges] of this.edges) {
      const strays = this.countStrays(edges, endMs);
      const hits = judged.filter(({ fromMs, byMs }) => edges.some((ms) => ms >= fromMs && ms <= byMs)).length;
      // Each mismatch must be made up for, so that no run of luck carries a line with a rhythm of its own.
      const score = hits - 2 * (judged.length - hits + strays);
      if (strays > HOPELESS_STRAYS) this.edges.delete(line);
      else if (score >= MIN_TOUCHES && strays * SPAN_MS <= MAX_STRAY_SHARE * idleMs) sure.push(line);
      else if (score > 0) possible.push(line);
    }
    if (sure.length === 1 && idleMs >= MIN_IDLE_MS) return { line: sure[0] };
    if (judged.length < ENOUGH_TOUCHES) return undefined;
    if (sure.length > 1 && idleMs >= MIN_IDLE_MS)
      return { doubt: `GPIO ${sure.join(' and ')} all move with the taps` };
    if (sure.length + possible.length > 0) return undefined;
    return { doubt: 'no free GPIO moves with the taps, and only with them', isStill: true };
  }

  /** A person who taps once a second can keep time with a line that blinks. That one goes on afterwards. */
  confirm(match: LineMatch): LineMatch {
    if (match.line === undefined) return match;
    const later = this.edges.get(match.line)?.filter((ms) => ms > this.lastTouchEndMs);
    if (later && this.countStrays(later, this.readsMs[0]!) === 0) return match;
    return { doubt: `GPIO ${match.line} moves with the taps, but also without them` };
  }

  giveUp(): LineMatch {
    return { doubt: this.touches.length > 0 ? 'the taps were not enough to be sure' : 'no tap came' };
  }

  private countStrays(edges: readonly number[], endMs: number): number {
    const strays = edges.filter(
      (ms) => ms < endMs && !this.touches.some(({ fromMs, untilMs }) => ms >= fromMs && ms <= untilMs),
    );
    return new Set(strays.map((ms) => Math.floor(ms / SPAN_MS))).size;
  }

  private idleMs(endMs: number): number {
    const starts = [this.startMs, ...this.touches.map(({ untilMs }) => untilMs)];
    return starts.reduce(
      (sum, ms, index) => sum + Math.max((this.touches[index]?.fromMs ?? endMs) - ms, 0),
      0,
    );
  }
}
