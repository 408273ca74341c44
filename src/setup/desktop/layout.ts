// Where the outputs lie, and the matrix that ties an absolute device to one of them.
import type { Matrix } from '../../touch/settings.js';

/** From the panel's own axes to the picture's, by Wayland's names. */
export const turns: Record<string, Matrix> = {
  normal: [1, 0, 0, 0, 1, 0],
  90: [0, -1, 1, 1, 0, 0],
  180: [-1, 0, 1, 0, -1, 1],
  270: [0, 1, 0, -1, 0, 1],
  flipped: [-1, 0, 1, 0, 1, 0],
  'flipped-90': [0, 1, 0, 1, 0, 0],
  'flipped-180': [1, 0, 0, 0, -1, 1],
  'flipped-270': [0, -1, 1, -1, 0, 1],
};
const x11Turns: Record<string, string> = { left: '90', inverted: '180', right: '270' };
export const IDENTITY = turns.normal!;

interface Placement {
  readonly name: string;
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
  readonly turn: Matrix;
}

/** For each output, the matrix from a device's range to its part of the whole desktop. */
export type Layout = ReadonlyMap<string, Matrix>;

function layoutOf(placements: readonly Placement[]): Layout {
  const left = Math.min(...placements.map(({ x }) => x));
  const top = Math.min(...placements.map(({ y }) => y));
  const across = Math.max(...placements.map(({ x, width }) => x + width)) - left;
  const down = Math.max(...placements.map(({ y, height }) => y + height)) - top;
  return new Map(
    placements.map(({ name, x, y, width, height, turn: [a, b, c, d, e, f] }): [string, Matrix] => {
      const [w, h] = [width / across, height / down];
      return [name, [a * w, b * w, c * w + (x - left) / across, d * h, e * h, f * h + (y - top) / down]];
    }),
  );
}

export function parseWlrRandr(text: string): Layout {
  return layoutOf(
    text.split(/^(?=\S)/m).flatMap((block) => {
      const mode = /(\d+)x(\d+) px.*current/.exec(block);
      const position = /Position: (-?\d+),(-?\d+)/.exec(block);
      const turn = turns[/Transform: (\S+)/.exec(block)?.[1] ?? 'normal'];
      if (!mode || !position || !turn) return [];
      const scale = Number(/Scale: ([\d.]+)/.exec(block)?.[1] ?? 1);
      const [width, height] = (turn[0] === 0 ? [mode[2], mode[1]] : [mode[1], mode[2]]).map(
        (pixels) => Number(pixels) / scale,
      ) as [number, number];
      return [
        { name: block.split(' ')[0]!, x: Number(position[1]), y: Number(position[2]), width, height, turn },
      ];
    }),
  );
}

export function parseXrandr(text: string): Layout {
  const pattern = /^(\S+) connected (?:primary )?(\d+)x(\d+)\+(-?\d+)\+(-?\d+) ?(\w*)/gm;
  return layoutOf(
    [...text.matchAll(pattern)].map(([, name, width, height, x, y, rotation]) => ({
      name: name!,
      x: Number(x),
      y: Number(y),
      width: Number(width),
      height: Number(height),
      turn: turns[x11Turns[rotation!] ?? 'normal']!,
    })),
  );
}

/** How the picture is turned or flipped on an output, if it is. */
export function turnOf(layout: Layout, output: string): Matrix | undefined {
  const matrix = layout.get(output);
  const isAlike = (turn: Matrix): boolean => [0, 1, 3, 4].every((at) => Math.sign(matrix![at]!) === turn[at]);
  return matrix && Object.values(turns).find((turn) => turn !== IDENTITY && isAlike(turn));
}

/** The outputs that a device with this matrix covers exactly: several, if they mirror each other. */
export function outputsFor(layout: Layout, matrix: readonly number[]): string[] {
  const isSame = (other: Matrix): boolean =>
    other.every((value, at) => Math.abs(value - matrix[at]!) < 0.002);
  return [...layout].flatMap(([name, other]) => (isSame(other) ? [name] : []));
}
