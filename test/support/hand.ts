// A person at a simulated panel, doing as `init --learn` asks: a little off, a little shaky, at their own pace.
import { checks, requests } from '../../src/setup/learn/traces.js';
import { dice } from './descriptions.js';

const SCAN_MS = 10;
/** How short of each edge a finger stops. */
const INSET = 0.012;

const poses = Object.entries({ ...requests, ...checks });
const corners = {
  topLeft: [0, 0],
  topRight: [1, 0],
  bottomRight: [1, 1],
  bottomLeft: [0, 1],
  back: [0, 0],
  start: [0, 1],
  diagonal: [1, 0],
};

/** From the time to a place on the screen, from 0 to 1. */
type Path = (nowMs: number) => number[];

export class Hand {
  /** By the chip's id. */
  readonly paths = new Map<number, Path>();
  readonly #random;

  /** `sense` takes each scan, in shares of the screen. */
  constructor(
    private readonly clock,
    seed: number,
    sense: (fingers: { id: number; x: number; y: number; pressure: number; size: number }[]) => void,
  ) {
    this.#random = dice(seed);
    let wasTouching = false;
    const shake = () => (this.#random.fraction() - 0.5) * 0.002;
    const timer = clock.createTimer(() => {
      const nowMs = clock.now();
      const fingers = [...this.paths].map(([id, path]) => {
        const [x, y] = path(nowMs);
        const pressure = Math.round(90 + 20 * Math.sin(nowMs / 700 + id));
        return { id, x: x + shake(), y: y + shake(), pressure, size: pressure >> 3 };
      });
      if (fingers.length > 0 || wasTouching) sense(fingers);
      wasTouching = fingers.length > 0;
      timer.setDeadline(nowMs + SCAN_MS);
    });
    timer.setDeadline(clock.now());
  }

  /** Starts to do as asked, and gives the time that it takes. */
  follow(message: string): number {
    const [pose] = poses.find(([, request]) => message.startsWith(request)) ?? [];
    if (pose === 'taps' || pose === 'lastTaps') return this.#tap(pose === 'taps' ? 10 : 20);
    if (pose === 'secondTaps') {
      this.paths.set(0, this.#rest('topLeft'));
      const durationMs = this.#tap(10, 1);
      this.#later(() => this.paths.clear(), durationMs - 200);
      return durationMs;
    }
    const durationMs = this.#random.between(1500, 3500);
    if (pose === 'topLeft' || pose === 'start') this.paths.set(0, this.#rest(pose));
    else if (pose in corners)
      this.paths.set(0, this.#slide(this.paths.get(0) ?? this.#rest(pose), this.#rest(pose), durationMs));
    else if (pose === 'two') this.paths.set(1, this.#circle(0.5));
    else if (pose === 'second') this.#later(() => this.paths.delete(0));
    else if (pose === 'many')
      for (const id of [0, 2, 3, 4]) this.paths.set(id, this.#circle(0.2 + 0.15 * id + (id ? 0 : 0.1)));
    else this.#later(() => this.paths.clear());
    return pose in corners ? durationMs + 500 : 800;
  }

  #later(action: () => void, delayMs = this.#random.between(200, 500)) {
    this.clock.createTimer(action).setDeadline(this.clock.now() + delayMs);
  }

  #tap(times: number, id = 0): number {
    const { between, fraction } = this.#random;
    let delayMs = 0;
    for (let tap = 0; tap < times; tap++) {
      const place = [0.1 + 0.8 * fraction(), 0.1 + 0.8 * fraction()];
      delayMs += between(120, 250);
      this.#later(() => this.paths.set(id, () => place), delayMs);
      delayMs += between(40, 90);
      this.#later(() => this.paths.delete(id), delayMs);
    }
    return delayMs + 400;
  }

  #rest(pose: string): Path {
    const place = corners[pose].map((end) => Math.abs(end - INSET - this.#random.fraction() * 0.004));
    return () => place;
  }

  /** It speeds up and slows down, and bows towards the middle. */
  #slide(from: Path, to: Path, durationMs: number): Path {
    const startMs = this.clock.now() + 200;
    const [start, end] = [from(startMs), to(startMs)];
    const bow = this.#random.fraction() * 0.04;
    return (nowMs) => {
      const share = (1 - Math.cos(Math.PI * Math.min(Math.max((nowMs - startMs) / durationMs, 0), 1))) / 2;
      const straight = start.map((value, axis) => value + (end[axis] - value) * share);
      return straight.map(
        (value, axis) => value + ([0.3, 0.45][axis] - value) * bow * Math.sin(Math.PI * share),
      );
    };
  }

  #circle(across: number): Path {
    const periodMs = this.#random.between(900, 2000);
    const radius = 0.05 + this.#random.fraction() * 0.08;
    return (nowMs) => {
      const angle = (2 * Math.PI * nowMs) / periodMs;
      return [across + radius * Math.cos(angle), 0.5 + radius * Math.sin(angle)];
    };
  }
}

/** Whether a line from `init --learn` asks for something, and is no finding. */
export function isRequest(text: string): boolean {
  return poses.some(([, request]) => request === text);
}
