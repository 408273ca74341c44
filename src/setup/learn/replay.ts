// Plays recorded frames through a node, and measures how far that is from what the user was asked to do.
import { RegisterLayout } from '../../controllers/register-map/layout.js';
import type { NodeSettings } from '../../panel/binding.js';
import type { Point } from '../../touch/geometry.js';
import { type Finger, Scan } from '../../touch/scan.js';
import type { Ui } from '../ui.js';
import { despiked, type Frame, quantile } from './bits.js';
import { type Check, type Trace, type Traces, touchdowns, unsure } from './traces.js';

/** A hand is straight over this many frames to either side. */
const CHORD = 3;

/** As shares of the frames, and of the panel. */
const MAX_WRONG = 0.02;
const MAX_STRAY = 0.1;
const MAX_JITTER = 0.01;
const MAX_LEAP = 0.15;
const MIN_POINTS = 10;
const MIN_TAPS = 4;
/** A tap may be over between two reads, or a frame torn. */
const MAX_LOST_TAPS = 1;

function percent(share: number): string {
  return `${(100 * share).toFixed(1)}%`;
}

function distanceToLine(point: Point, from: Point, to: Point): number {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const [px, py] = [point.x - from.x, point.y - from.y];
  return dx || dy ? Math.abs(dx * py - dy * px) / Math.hypot(dx, dy) : Math.hypot(px, py);
}

export class Replayer {
  private readonly layout: RegisterLayout;
  private readonly scan = new Scan();

  constructor(private readonly settings: NodeSettings) {
    this.layout = new RegisterLayout(settings);
  }

  /** How many of the frames show fewer fingers than `least`, more than `most`, or one finger twice. */
  misses(frames: readonly Frame[], least: number, most = least): number {
    return frames.filter((frame) => {
      const points = this.pointsIn(frame);
      return (
        points.length < least ||
        points.length > most ||
        new Set(points.map(({ id }) => id)).size < points.length
      );
    }).length;
  }

  /** The same for all the traces, in the frames that `part` picks. `many` is how many fingers were seen to circle. */
  missesIn(traces: Traces, part: 'held' | 'withheld', many: number): number {
    const { topLeft, topRight, bottomRight, bottomLeft, back, two, second, lifted } = traces;
    const corners = [topLeft, topRight, bottomRight, bottomLeft, back].flatMap((trace) => trace[part]);
    const alone = this.misses(corners, 1) + this.misses(lifted[part], 0);
    // What a single-touch chip makes of two fingers is its own affair.
    if (!this.layout.hasTable) return alone;
    const crowd = this.misses(traces.many[part], many, this.layout.records.length);
    return alone + this.misses(two[part], 2) + this.misses(second[part], 1) + crowd;
  }

  /** Throws unless the node shows what the user was asked to do. All but leaps are judged on frames that are new to it. */
  verify(traces: Traces, check: Check, many: number, ui: Ui): void {
    const { start, diagonal, end, lastTaps, secondTaps } = check;
    const rested = ({ held, withheld }: Trace): Frame[] => [...held, ...withheld];
    const dragged = [...rested(start), ...diagonal.moving, ...rested(diagonal)];
    const idle = [...traces.lifted.withheld, ...rested(end), ...lastTaps.withheld];
    const line = this.trackOf(diagonal.moving).filter(
      (point, index, all) => point.x !== all[index - 1]?.x || point.y !== all[index - 1]?.y,
    );
    const offCorner = (frames: readonly Frame[], x: number, y: number): number => {
      const misses = this.trackOf(frames).map((point) =>
        Math.max(Math.abs(point.x - x), Math.abs(point.y - y)),
      );
      return quantile(misses, 0.5);
    };
    const offDiagonal = line.map((point) => distanceToLine(point, { x: 0, y: 1 }, { x: 1, y: 0 }));
    const offChords = line
      .slice(CHORD, -CHORD)
      .map((point, index) => distanceToLine(point, line[index]!, line[index + 2 * CHORD]!));
    const { topRight, bottomRight, bottomLeft, back } = traces;
    const slides = [topRight, bottomRight, bottomLeft, back, diagonal];
    const frames = [...Object.values(traces).flatMap(({ withheld }) => withheld), ...dragged, ...rested(end)]
      .length;
    const wrong =
      this.missesIn(traces, 'withheld', many) + this.misses(dragged, 1) + this.misses(rested(end), 0);
    // Most of this is the hand's.
    const stray = Math.max(
      offCorner(rested(start), 0, 1),
      offCorner(rested(diagonal), 1, 0),
      quantile(offDiagonal, 0.95),
    );
    const jitter = quantile(offChords, 0.95);
    const leap = Math.max(...slides.map(({ moving, held }) => this.longestLeap([...moving, ...held])));
    const taps = this.touchdownsIn(lastTaps);
    const lostTaps = this.misses(taps, 1);
    ui.say(`Quick taps: ${taps.length - lostTaps} of ${taps.length} were seen from their first frame`);
    // An old record may show through between the taps, and is no finger in the frames after it either.
    const lasts = (frame: Frame): boolean => {
      const next = secondTaps.moving.indexOf(frame) + 1;
      return secondTaps.moving.slice(next, next + 3).some((later) => this.pointsIn(later).length === 2);
    };
    const seconds = this.layout.hasTable ? this.touchdownsIn(secondTaps, 1).filter(lasts) : [];
    const lostSeconds = this.misses(seconds, 2);
    if (this.layout.hasTable)
      ui.say(`A second finger's taps: ${seconds.length - lostSeconds} of ${seconds.length} were seen so`);
    ui.say(`Replayed ${frames} new frames through the node: ${wrong} had the wrong number of fingers`);
    ui.say(
      `Error: ${percent(jitter)} from a smooth line, ${percent(stray)} from the line that was asked for`,
    );

    if (this.misses(idle, 0) > 0) throw unsure('the best guess shows a finger when there is none');
    if (wrong > MAX_WRONG * frames) throw unsure('the best guess miscounts the fingers');
    if (leap > MAX_LEAP) throw unsure(`by the best guess, the finger leapt ${percent(leap)} of the panel`);
    if (stray > MAX_STRAY) throw unsure('by the best guess, the finger was not where it was asked to be');
    if (offChords.length < MIN_POINTS)
      throw unsure('the last slide was too quick to check the best guess on');
    if (jitter > MAX_JITTER) throw unsure('by the best guess, the finger did not move smoothly');
    if (lostTaps > MAX_LOST_TAPS) throw unsure('the best guess loses quick taps');
    if (lostSeconds > MAX_LOST_TAPS) throw unsure("the best guess loses a second finger's quick taps");
    if (taps.length < MIN_TAPS || (this.layout.hasTable && seconds.length < MIN_TAPS))
      throw unsure('there were too few taps to check the best guess on');
  }

  touchdownsIn({ moving }: Trace, record = 0): Frame[] {
    const { x, y } = this.layout.records[record]!;
    return touchdowns(moving, (frame) => [
      this.share('x', x.readFrom(frame)),
      this.share('y', y.readFrom(frame)),
    ]);
  }

  private longestLeap(frames: readonly Frame[]): number {
    const track = this.trackOf(frames);
    const leaps = (['x', 'y'] as const).flatMap((axis) => {
      const values = despiked(track.map((point) => point[axis]));
      return values.slice(1).map((value, index) => Math.abs(value - values[index]!));
    });
    return quantile(leaps, 1);
  }

  private trackOf(frames: readonly Frame[]): Point[] {
    return frames.flatMap((frame) => this.pointsIn(frame).slice(0, 1));
  }

  /** As the daemon would find them, on a screen that runs from 0 to 1. */
  private pointsIn(frame: Frame): Finger[] {
    const { layout, scan } = this;
    const count = layout.header.count?.readFrom(frame) ?? layout.records.length;
    scan.clear();
    if (count <= layout.contacts) layout.decode(frame, Math.min(count, layout.records.length), scan);
    return scan
      .touches()
      .filter(({ id }) => id < layout.contacts)
      .map(({ id, x, y }) => ({ id, x: this.share('x', x), y: this.share('y', y) }));
  }

  private share(axis: 'x' | 'y', value: number): number {
    const { numbers, flags } = this.settings;
    const min = numbers[`touchscreen-min-${axis}`] ?? 0;
    const share = (value - min) / (numbers[`touchscreen-size-${axis}`]! - 1 - min);
    return flags[`touchscreen-inverted-${axis}`] ? 1 - share : share;
  }
}
