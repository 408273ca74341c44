// Plays recorded frames through a node, and measures how far that is from what the user was asked to do.
import { RegisterLayout } from '../../controllers/register-map/layout.js';
import type { NodeSettings } from '../../panel/binding.js';
import { Scan } from '../../touch/scan.js';
import { despiked, quantile } from './bits.js';
import type { Check, Frame, Lesson, Take } from './lesson.js';

/** On the screen, from 0 to 1. */
interface Point {
  readonly id: number;
  readonly x: number;
  readonly y: number;
}

/** A hand is straight over this many frames to either side. */
const CHORD = 3;

/** Distances are shares of the panel. */
export interface Errors {
  readonly frames: number;
  /** Frames with too few fingers or too many, and those among them that had none on the panel. */
  readonly wrong: number;
  readonly ghosts: number;
  /** From the corners and the diagonal that were asked for. Most of it is the hand's. */
  readonly stray: number;
  /** How many points of the diagonal the jitter was measured at. */
  readonly points: number;
  /** From a smooth line: all but the worst twentieth of the diagonal is nearer. */
  readonly jitter: number;
  /** The longest lasting leap from one frame to the next. */
  readonly leap: number;
}

function distanceToLine(point: Omit<Point, 'id'>, from: Omit<Point, 'id'>, to: Omit<Point, 'id'>): number {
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

  /** The same for a whole lesson, in the frames that `part` picks. `many` is how many fingers were seen to circle. */
  missesIn(lesson: Lesson, part: 'held' | 'withheld', many: number): number {
    const { topLeft, topRight, bottomRight, bottomLeft, back, two, second, lifted } = lesson;
    const corners = [topLeft, topRight, bottomRight, bottomLeft, back].flatMap((take) => take[part]);
    const alone = this.misses(corners, 1) + this.misses(lifted[part], 0);
    // What a single-touch chip makes of two fingers is its own affair.
    if (!this.layout.hasTable) return alone;
    const crowd = this.misses(lesson.many[part], many, this.layout.records.length);
    return alone + this.misses(two[part], 2) + this.misses(second[part], 1) + crowd;
  }

  /** Only the leaps are measured in frames that the node was made from. */
  measure(lesson: Lesson, { start, diagonal, end }: Check, many: number): Errors {
    const rested = ({ held, withheld }: Take): Frame[] => [...held, ...withheld];
    const dragged = [...rested(start), ...diagonal.moving, ...rested(diagonal)];
    const idle = [...lesson.lifted.withheld, ...rested(end)];
    const line = this.trackOf(diagonal.moving).filter(
      (point, index, all) => point.x !== all[index - 1]?.x || point.y !== all[index - 1]?.y,
    );
    const offCorner = (frames: readonly Frame[], x: number, y: number): number =>
      quantile(
        this.trackOf(frames).map((point) => Math.max(Math.abs(point.x - x), Math.abs(point.y - y))),
        0.5,
      );
    const offDiagonal = line.map((point) => distanceToLine(point, { x: 0, y: 1 }, { x: 1, y: 0 }));
    const offChords = line
      .slice(CHORD, -CHORD)
      .map((point, index) => distanceToLine(point, line[index]!, line[index + 2 * CHORD]!));
    const { topRight, bottomRight, bottomLeft, back } = lesson;
    const slides = [topRight, bottomRight, bottomLeft, back, diagonal];
    return {
      frames: Object.values(lesson).reduce(
        (sum, take) => sum + take.withheld.length,
        dragged.length + rested(end).length,
      ),
      wrong: this.missesIn(lesson, 'withheld', many) + this.misses(dragged, 1) + this.misses(rested(end), 0),
      ghosts: this.misses(idle, 0),
      stray: Math.max(
        offCorner(rested(start), 0, 1),
        offCorner(rested(diagonal), 1, 0),
        quantile(offDiagonal, 0.95),
      ),
      points: offChords.length,
      jitter: quantile(offChords, 0.95),
      leap: Math.max(...slides.map(({ moving, held }) => this.longestLeap([...moving, ...held]))),
    };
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

  /** As the daemon would find them. */
  private pointsIn(frame: Frame): Point[] {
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
