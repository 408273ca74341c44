import type { Geometry, Point } from '../../touch/geometry.js';
import { type Contact, later, NEVER, type Scan } from '../../touch/scan.js';
import type { ScreenEdge } from '../../touch/settings.js';
import type { Stage } from '../touch-device.js';
import { HeldPress, loneFinger } from './gestures.js';

/** As shares of the longer axis. A bezel keeps a finger from the last few millimetres, so an edge is about 8 mm. */
const EDGE_WIDTH = 0.05;
const SWIPE_LENGTH = 0.1;
/** A finger that has not covered `SWIPE_LENGTH` in this time is a press or a drag. */
const SWIPE_MS = 500;

interface SwipeOptions {
  readonly edges: readonly ScreenEdge[];
  readonly geometry: Geometry;
  /** The listener must call `cancel`, and drop this finger's scans until it lifts. */
  onSwipe(edge: ScreenEdge, timeMs: number): void;
}

/** How far a place lies from an edge. */
function depth({ x, y }: Point, edge: ScreenEdge, geometry: Geometry): number {
  if (edge === 'left') return x - geometry.x.min;
  if (edge === 'right') return geometry.x.max - x;
  return edge === 'top' ? y - geometry.y.min : geometry.y.max - y;
}

/** Holds back a lone finger that lands at one of `edges`, until it has swiped inward or shown that it will not. */
export class EdgeSwipe implements Stage {
  dueMs = NEVER;
  private readonly held = new HeldPress();
  private next!: Stage;
  private options!: SwipeOptions;

  /** `isPassing`: a touch has already gone on to the device, so all scans pass until the last finger lifts. */
  constructor(private isPassing: boolean) {}

  get isHolding(): boolean {
    return this.held.first !== undefined;
  }

  connect(next: Stage, options: SwipeOptions): Stage {
    this.next = next;
    this.options = options;
    return this;
  }

  accept(scan: Scan, timeMs: number, isRepeat: boolean): boolean {
    const finger = this.isPassing ? undefined : loneFinger(scan);
    const verdict = finger && timeMs < this.dueMs ? this.judge(finger) : undefined;
    if (verdict === 'undecided') {
      if (!this.isHolding) this.dueMs = later(timeMs, SWIPE_MS);
      this.held.add(finger!);
      return false;
    }
    if (verdict) {
      this.options.onSwipe(verdict, timeMs);
      return false;
    }
    this.dueMs = NEVER;
    const hasWritten = this.held.release(this.next, timeMs);
    this.isPassing = scan.isPressed;
    return this.next.accept(scan, timeMs, isRepeat) || hasWritten;
  }

  cancel(timeMs: number): void {
    this.dueMs = NEVER;
    this.held.clear();
    this.isPassing = false;
    this.next.cancel(timeMs);
  }

  /** The edge that the finger has swiped from, if any. In a corner, its direction decides between two. */
  private judge(finger: Contact): ScreenEdge | 'undecided' | undefined {
    const { edges, geometry } = this.options;
    const { first = finger } = this.held;
    if (finger.id !== first.id) return undefined;
    let verdict: 'undecided' | undefined;
    for (let i = 0; i < edges.length; i++) {
      const edge = edges[i]!;
      const start = depth(first, edge, geometry);
      const inward = depth(finger, edge, geometry) - start;
      const along = Math.abs(edge === 'left' || edge === 'right' ? finger.y - first.y : finger.x - first.x);
      if (start > EDGE_WIDTH * geometry.length || along > Math.max(inward, geometry.slack)) continue;
      if (inward >= SWIPE_LENGTH * geometry.length) return edge;
      verdict = 'undecided';
    }
    return verdict;
  }
}
