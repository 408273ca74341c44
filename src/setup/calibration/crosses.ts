import type { Rectangle } from '../../linux/display/framebuffer.js';
import type { Scan } from '../../touch/scan.js';
import { type CornerListener, CornerTouches } from './corner-touches.js';
import { corners, type Fit, type FitOptions, fitCorners, locate, longerAxis, type Point } from './fit.js';
import { Colour, isOnButton, type Picture } from './picture.js';
import { type Tap, TapReader } from './taps.js';

const CENTRE: Point = { x: 0.5, y: 0.5 };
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
    const inside = (side: number): number => (side ? 1 - inset : inset);
    let heading = firstHeading;
    this.step = new CornerTouches(longerAxis(range), {
      onAsk: (corner) => {
        this.showCross({ x: inside(corners[corner]!.x), y: inside(corners[corner]!.y) }, heading);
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
    const fit = fitCorners(touches, { ...this.options, keepRange: false });
    const judge = (tap: Tap): void => {
      const { x, y } = locate(fit, tap);
      const isHit = Math.max(Math.abs(x - CENTRE.x), Math.abs(y - CENTRE.y)) <= MAX_CENTRE_MISS;
      this.listener.onCentre(tap, isHit);
      if (isHit) this.tryOut(touches, fit);
      else this.askCorners('TRY AGAIN');
    };
    this.step = {
      add: (scan) => {
        const tap = this.taps.add(scan);
        if (tap) judge(tap);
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
