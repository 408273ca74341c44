// What `calibrate --screen` shows, and in what order. Places are shares of the screen, from 0 to 1.
import type { Rectangle } from '../../linux/display/framebuffer.js';
import type { Point } from '../../touch/geometry.js';
import type { Scan } from '../../touch/scan.js';
import { type Fit, type FitOptions, fitCorners, locate, longerAxis, markOf, missOf } from './fit.js';
import { type CornerListener, CornerTouches, TapReader } from './touches.js';

const Colour = { cross: 0xffffff, text: 0xa0a0a0, accept: 0x30c040, repeat: 0xe09020 } as const;

/** Only the letters in use, each five rows of five dots. */
const letters: Record<string, string> = {
  A: '.###. #...# ##### #...# #...#',
  C: '.#### #.... #.... #.... .####',
  D: '####. #...# #...# #...# ####.',
  E: '##### #.... ####. #.... #####',
  G: '.#### #.... #..## #...# .###.',
  H: '#...# #...# ##### #...# #...#',
  I: '.###. ..#.. ..#.. ..#.. .###.',
  N: '#...# ##..# #.#.# #..## #...#',
  O: '.###. #...# #...# #...# .###.',
  P: '####. #...# ####. #.... #....',
  R: '####. #...# ####. #..#. #...#',
  S: '.#### #.... .###. ....# ####.',
  T: '##### ..#.. ..#.. ..#.. ..#..',
  U: '#...# #...# #...# #...# .###.',
  Y: '#...# .#.#. ..#.. ..#.. ..#..',
};

/** Half the width and height of a button. */
const BUTTON: Point = { x: 0.15, y: 0.09 };

function isOnButton(centre: Point, { x, y }: Point): boolean {
  return Math.abs(x - centre.x) <= BUTTON.x && Math.abs(y - centre.y) <= BUTTON.y;
}

export class Picture {
  /** The side of a letter's dot, in pixels. */
  private readonly dot: number;

  constructor(private readonly size: { readonly width: number; readonly height: number }) {
    this.dot = Math.max(Math.floor(Math.min(size.width, size.height) / 150), 1);
  }

  cross(place: Point): Rectangle[] {
    const { x, y } = this.pixelAt(place);
    const [arm, edge] = [7 * this.dot, this.dot >> 1];
    return [
      { x: x - arm, y: y - edge, width: 2 * arm + 1, height: 2 * edge + 1, colour: Colour.cross },
      { x: x - edge, y: y - arm, width: 2 * edge + 1, height: 2 * arm + 1, colour: Colour.cross },
    ];
  }

  text(words: string, centre: Point, colour: number = Colour.text): Rectangle[] {
    const { dot } = this;
    const { x, y } = this.pixelAt(centre);
    const [left, top] = [x - 3 * words.length * dot, y - Math.round(2.5 * dot)];
    return [...words].flatMap((letter, index) =>
      [...(letters[letter] ?? '').matchAll(/#+/g)].map(({ 0: run, index: at }) => ({
        x: left + (6 * index + (at % 6)) * dot,
        y: top + Math.floor(at / 6) * dot,
        width: run.length * dot,
        height: dot,
        colour,
      })),
    );
  }

  button(label: string, centre: Point, colour: number): Rectangle[] {
    const corner = this.pixelAt({ x: centre.x - BUTTON.x, y: centre.y - BUTTON.y });
    const end = this.pixelAt({ x: centre.x + BUTTON.x, y: centre.y + BUTTON.y });
    return [
      { ...corner, width: end.x - corner.x, height: end.y - corner.y, colour },
      ...this.text(label, centre, 0),
    ];
  }

  private pixelAt({ x, y }: Point): Point {
    return { x: Math.round(x * (this.size.width - 1)), y: Math.round(y * (this.size.height - 1)) };
  }
}

export const CENTRE: Point = { x: 0.5, y: 0.5 };
const HEADING: Point = { x: 0.5, y: 0.3 };
const ACCEPT: Point = { x: 0.3, y: 0.7 };
const REPEAT: Point = { x: 0.7, y: 0.7 };
/** As a share of the screen. A fit that misses the centre by more might not reach the buttons. */
const MAX_CENTRE_MISS = 0.05;

export interface CrossListener extends Omit<CornerListener, 'onComplete'> {
  onShow(rectangles: readonly Rectangle[]): void;
  onAskCentre(): void;
  /** A miss starts the calibration again. */
  onCentre(touch: Point, isHit: boolean): void;
  /** The cross follows the finger, until a button is tapped. */
  onTrial(): void;
  onComplete(touches: readonly Point[]): void;
}

/** Four crosses to fit, one in the centre to check the fit, and a trial in which to accept or repeat it. */
export class Crosses {
  private readonly taps = new TapReader();
  private step!: Pick<CornerTouches, 'add'> & Partial<Pick<CornerTouches, 'forgetStroke'>>;

  constructor(
    private readonly picture: Picture,
    private readonly options: FitOptions & { readonly inset: number },
    private readonly listener: CrossListener,
  ) {
    this.askCorners('TOUCH THE CROSS');
  }

  add(scan: Scan): void {
    this.step.add(scan);
  }

  forgetStroke(): void {
    this.step.forgetStroke?.();
    this.taps.forgetStroke();
  }

  private showCross(place: Point, heading: string): void {
    this.listener.onShow([...this.picture.text(heading, HEADING), ...this.picture.cross(place)]);
  }

  private askCorners(firstHeading: string): void {
    const { listener } = this;
    const { inset, range } = this.options;
    let heading = firstHeading;
    this.step = new CornerTouches(longerAxis(range), {
      onAsk: (corner) => {
        this.showCross(markOf(corner, inset), heading);
        listener.onAsk(corner);
      },
      onAccept: (corner, touch) => {
        heading = 'TOUCH THE CROSS';
        listener.onAccept(corner, touch);
      },
      onRefuse: (corner, reason) => {
        heading = 'TRY AGAIN';
        listener.onRefuse(corner, reason);
      },
      onComplete: (touches) => this.askCentre(touches),
    });
  }

  private askCentre(touches: readonly Point[]): void {
    this.showCross(CENTRE, 'TOUCH THE CROSS');
    this.listener.onAskCentre();
    // A range that is to be kept may well miss the centre, which is no fault of the touches.
    const fit = fitCorners(touches, { ...this.options, keepRange: false, trustsRange: false });
    this.step = {
      add: (scan) => {
        const tap = this.taps.add(scan);
        if (!tap) return;
        const isHit = missOf(locate(fit, tap), CENTRE) <= MAX_CENTRE_MISS;
        this.listener.onCentre(tap, isHit);
        if (isHit) this.tryOut(touches, fit);
        else this.askCorners('TRY AGAIN');
      },
    };
  }

  /** The cross shows what would be saved. The buttons go by `measured`, so that they can be hit regardless. */
  private tryOut(touches: readonly Point[], measured: Fit): void {
    const { picture, listener } = this;
    const fit = fitCorners(touches, this.options);
    const scene = [
      ...picture.text('DRAG TO TEST', HEADING),
      ...picture.button('ACCEPT', ACCEPT, Colour.accept),
      ...picture.button('REPEAT', REPEAT, Colour.repeat),
    ];
    listener.onShow([...scene, ...picture.cross(CENTRE)]);
    listener.onTrial();

    let path: Point[] = [];
    this.step = {
      add: (scan) => {
        const [finger] = scan.touches();
        if (finger) {
          path.push(locate(measured, finger));
          listener.onShow([...scene, ...picture.cross(locate(fit, finger))]);
          return;
        }
        // A drag that crosses a button must not press it, but a resistive panel's odd sample may stray.
        const isPressed = (button: Point): boolean =>
          path.filter((place) => isOnButton(button, place)).length > 0.6 * path.length;
        if (isPressed(ACCEPT)) listener.onComplete(touches);
        else if (isPressed(REPEAT)) this.askCorners('TOUCH THE CROSS');
        path = [];
      },
    };
  }
}
