// A model of a quick hand, and of the faults that a bad panel adds to what it does.
import { dice } from './descriptions.js';

/**
 * As in the public recordings. The Atmel's fast taps last 82 to 110 ms, with gaps of 125 to 153 ms, and land
 * within 3.4% of each other. Its fingers land up to 83 ms apart. The drags reach 0.7 to 1.2 lengths a second.
 */
const TAP_MS = [82, 110] as const;
const TAP_GAP_MS = [125, 153] as const;
const TAP_SCATTER = 0.034;
const SECOND_FINGER_MS = [0, 83] as const;
const DRAG_SPEED = [0.7, 1.2] as const;
/** The recordings have no fling or scribble. These are taken to be up to four times as fast as their drags. */
const FLING_SPEED = [1.2, 4.8] as const;
/** From one thumb's lift to the other's landing. */
const THUMB_GAP_MS = [10, 60] as const;
/** Their panels report every 7 to 14 ms. */
const REPORT_MS = 10;

interface Sample {
  timeMs: number;
  x: number;
  y: number;
  pressure?: number;
  size?: number;
}

/** Each method adds to `strokes`, and moves `timeMs` to its last lift. Places are shares of each axis. */
export class Hand {
  readonly strokes: { samples: Sample[]; endMs: number }[] = [];
  readonly random;

  constructor(
    seed: number,
    private readonly width = 800,
    private readonly height = 480,
    public timeMs = 100,
  ) {
    this.random = dice(seed);
  }

  /** As `touch` steps. Each contact takes the lowest free id, as most chips give them. */
  get steps() {
    const changes = this.strokes
      .flatMap((stroke) => [
        ...stroke.samples.map(({ timeMs, ...sample }) => ({ timeMs, stroke, sample })),
        { timeMs: stroke.endMs, stroke, sample: undefined },
      ])
      .sort((a, b) => a.timeMs - b.timeMs || Number(!a.sample) - Number(!b.sample));
    const down = new Map();
    return changes.flatMap(({ timeMs, stroke, sample }, index) => {
      const ids = [...down.values()].map(({ id }) => id);
      const id = down.get(stroke)?.id ?? [...ids.keys(), ids.length].find((free) => !ids.includes(free));
      if (sample) down.set(stroke, { id, ...sample });
      else down.delete(stroke);
      return changes[index + 1]?.timeMs === timeMs
        ? []
        : { timeMs, kind: 'touch', fingers: [...down.values()] };
    });
  }

  wait(durationMs: number) {
    this.timeMs += durationMs;
    return this;
  }

  /** One contact. `placeAt` takes the time since it landed. As a kernel driver does, it reports only changes. */
  stroke(durationMs: number, placeAt: (ms: number) => [x: number, y: number, more?: object]) {
    const samples = [];
    for (let ms = 0; ms < durationMs; ms += REPORT_MS) {
      const [x, y, more] = placeAt(ms);
      const sample = { x: Math.round(x * (this.width - 1)), y: Math.round(y * (this.height - 1)), ...more };
      const isNews = Object.keys(sample).some((key) => sample[key] !== samples.at(-1)?.[key]);
      if (isNews) samples.push({ timeMs: this.timeMs + ms, ...sample });
    }
    this.strokes.push({ samples, endMs: this.timeMs + durationMs });
    return this.wait(durationMs);
  }

  tap([x, y] = this.#anywhere(), durationMs = this.#ms(TAP_MS), more = {}) {
    return this.stroke(durationMs, () => [x, y, more]);
  }

  /** Two thumbs in turn on ten keys a row, eight keys a second. With `rollsOver`, one may land before the other lifts. */
  type(keys = 6, rollsOver = false) {
    for (let key = 0; key < keys; key++) {
      const intervalMs = this.random.between(104, 146);
      const durationMs = rollsOver
        ? this.#ms(TAP_MS) + 20
        : Math.min(this.#ms(TAP_MS), intervalMs - THUMB_GAP_MS[0]);
      const column = this.random.between(0, 4) + 5 * (key % 2);
      const scatter = () => TAP_SCATTER * (this.random.fraction() - 0.5);
      this.tap(
        [0.05 + column / 10 + scatter(), 0.6 + this.random.between(0, 2) * 0.15 + scatter()],
        durationMs,
      );
      if (key < keys - 1) this.wait(intervalMs - durationMs);
    }
    return this;
  }

  doubleTap() {
    const [x, y] = this.#anywhere();
    return this.tap([x, y])
      .wait(this.#ms(TAP_GAP_MS))
      .tap([x + TAP_SCATTER * this.random.fraction(), y + 0.005]);
  }

  /** Each speeds up until it leaves the glass. The other thumb may then tap at once, to stop the list. */
  flings(count = 3) {
    for (let fling = 0; fling < count; fling++) {
      const [speed, y] = [this.#within(FLING_SPEED), this.#within([0.2, 0.8])];
      if (fling > 0) this.wait(this.#ms(TAP_GAP_MS));
      this.stroke(this.#ms(TAP_MS), (ms) => [0.1 + (speed * ms ** 2) / 200_000, y]);
    }
    return this.wait(this.#ms(THUMB_GAP_MS)).tap([this.#within([0.75, 0.95]), this.#within([0.2, 0.8])]);
  }

  /** At full speed from its first sample, as one that comes in over the edge. */
  swipe() {
    const [speed, from, y] = [this.#within([2, 4.8]), this.#within([0.05, 0.3]), this.#within([0.1, 0.9])];
    return this.stroke(Math.round(600 / speed), (ms) => [from + (speed * ms) / 1000, y]);
  }

  pinch() {
    const [speed, lagMs] = [this.#within(DRAG_SPEED), this.#ms(SECOND_FINGER_MS)];
    this.stroke(250, (ms) => [0.4 - (speed * ms) / 1000, 0.45]).wait(lagMs - 250);
    return this.stroke(250, (ms) => [0.6 + (speed * ms) / 1000, 0.55]);
  }

  /** Back and forth, three to six times a second. */
  scribble(durationMs = 300) {
    const [hertz, phase] = [this.#within([3, 6]), this.#within([0, 2 * Math.PI])];
    const width = this.#within(FLING_SPEED) / (2 * Math.PI * hertz);
    return this.stroke(durationMs, (ms) => [
      0.5 + width * Math.sin(phase + (2 * Math.PI * hertz * ms) / 1000),
      0.3 + (0.3 * ms) / durationMs,
    ]);
  }

  /** It spreads as it comes down, and lies there while a finger taps. */
  palm() {
    const growsMs = this.random.pick(0, 10, 60);
    this.stroke(400, (ms) => [0.9, 0.85, { size: ms < growsMs ? 20 : 100 }]).wait(-250);
    const restMs = this.timeMs + 250;
    this.tap([this.#within([0.1, 0.6]), this.#within([0.1, 0.6])], undefined, { size: 8 });
    return this.wait(restMs - this.timeMs);
  }

  /** The faults. This one is a contact that nobody made. */
  ghost(durationMs = this.random.between(1, 19), more = {}) {
    return this.tap(undefined, durationMs, more);
  }

  /** A tap that the panel loses for a moment, or that bounces as it ends. */
  brokenTap(gapMs = this.random.between(5, 30), restMs = this.random.pick(8, 60)) {
    const place = this.#anywhere();
    return this.tap(place).wait(gapMs).tap(place, restMs);
  }

  #anywhere(): [number, number] {
    return [this.#within([0.1, 0.9]), this.#within([0.1, 0.9])];
  }

  #within([low, high]: readonly number[]) {
    return low + (high - low) * this.random.fraction();
  }

  #ms([low, high]: readonly number[]): number {
    return this.random.between(low, high);
  }
}

/** All that a hand does on a faultless panel, with short pauses. */
export function quickHand(seed: number, rounds = 1, width?: number, height?: number) {
  const hand = new Hand(seed, width, height);
  for (let round = 0; round < rounds; round++) {
    for (const activity of ['type', 'flings', 'doubleTap', 'pinch', 'swipe', 'scribble'])
      hand[activity]().wait(hand.random.between(...TAP_GAP_MS));
  }
  return hand;
}
