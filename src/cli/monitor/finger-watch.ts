import { FingerState } from '../../recording/finger-state.js';
import type { Finger } from '../../touch/scan.js';
import type { InputFrame } from '../../world/input.js';

const TRAIL_MS = 2000;
const RATE_WINDOW_MS = 1000;

/** What an application sees of the fingers, and where they have lately been. */
export class FingerWatch {
  fingers: readonly Finger[] = [];
  private readonly state = new FingerState();
  private positions: { readonly finger: Finger; readonly timeMs: number }[] = [];
  private reportsMs: number[] = [];

  addFrame({ events, timeMs }: InputFrame): void {
    for (const event of events) this.state.apply(event);
    this.addFingers(this.state.fingers, timeMs);
  }

  addFingers(fingers: readonly Finger[], timeMs: number): void {
    this.fingers = fingers;
    this.positions = [
      ...this.positions.filter((earlier) => timeMs - earlier.timeMs < TRAIL_MS),
      ...this.fingers.map((finger) => ({ finger, timeMs })),
    ];
  }

  /** The chip reported a touch. A finger at rest makes reports, but no frames. */
  addReport(timeMs: number): void {
    this.reportsMs = [...this.reportsMs.filter((earlier) => timeMs - earlier < RATE_WINDOW_MS), timeMs];
  }

  trail(nowMs: number): Finger[] {
    return this.positions.filter(({ timeMs }) => nowMs - timeMs < TRAIL_MS).map(({ finger }) => finger);
  }

  /** Over the last second in which there were reports. */
  get reportsPerSecond(): number | undefined {
    const spanMs = (this.reportsMs.at(-1) ?? 0) - (this.reportsMs[0] ?? 0);
    return spanMs > 0 ? ((this.reportsMs.length - 1) * 1000) / spanMs : undefined;
  }
}
