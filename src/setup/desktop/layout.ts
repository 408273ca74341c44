// Where the outputs lie, and the matrix that ties an absolute device to one of them.
import type { Matrix } from '../../touch/settings.js';
import { compose, isSameMatrix, turns } from '../matrix.js';

const x11Turns: Record<string, string> = { left: '90', inverted: '180', right: '270' };

interface Placement {
  readonly name: string;
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
  readonly turn: Matrix;
}

interface OutputPlace {
  /** From the panel's own axes to the output's picture. */
  readonly turn: Matrix;
  /** From that picture to the whole desktop. */
  readonly area: Matrix;
  /** Both, which is what a mapping to the output does. */
  readonly mapping: Matrix;
}

/** The outputs that are on. */
export type Layout = ReadonlyMap<string, OutputPlace>;

export function layoutOf(placements: readonly Placement[]): Layout {
  const left = Math.min(...placements.map(({ x }) => x));
  const top = Math.min(...placements.map(({ y }) => y));
  const across = Math.max(...placements.map(({ x, width }) => x + width)) - left;
  const down = Math.max(...placements.map(({ y, height }) => y + height)) - top;
  return new Map(
    placements.map(({ name, x, y, width, height, turn }): [string, OutputPlace] => {
      const area: Matrix = [width / across, 0, (x - left) / across, 0, height / down, (y - top) / down];
      return [name, { turn, area, mapping: compose(turn, area) }];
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
      const [across, down] = [Number(mode[1]) / scale, Number(mode[2]) / scale];
      const [width, height] = turn[0] === 0 ? [down, across] : [across, down];
      const name = block.split(' ')[0]!;
      return { name, x: Number(position[1]), y: Number(position[2]), width, height, turn };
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

/** The layout's outputs, or those that the kernel has `connected` if the desktop could not be asked. */
export function outputsOf(layout: Layout, connected: readonly string[]): readonly string[] {
  return layout.size > 0 ? [...layout.keys()] : connected;
}

/** The outputs that a device with this matrix covers exactly: several, if they mirror each other. */
export function outputsFor(layout: Layout, matrix: Matrix): string[] {
  return [...layout].flatMap(([name, { mapping }]) => (isSameMatrix(mapping, matrix) ? [name] : []));
}
