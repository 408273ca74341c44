// What `calibrate --screen` shows, as rectangles. Places are shares of the screen, from 0 to 1.
import type { Rectangle } from '../../linux/display/framebuffer.js';
import type { Point } from './fit.js';

export const Colour = { cross: 0xffffff, text: 0xa0a0a0, accept: 0x30c040, repeat: 0xe09020 } as const;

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

export function isOnButton(centre: Point, { x, y }: Point): boolean {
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
