// Matrices as libinput has them: two rows of three, which work on shares of a width and a height.
import type { Point } from '../touch/geometry.js';
import type { Matrix } from '../touch/settings.js';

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
export const IDENTITY = turns.normal!;

/** What the parameter `rotate` does. */
export function turnBy(degrees: number | undefined): Matrix {
  return turns[degrees || 'normal']!;
}

export function transform([a, b, c, d, e, f]: Matrix, { x, y }: Point): Point {
  return { x: a * x + b * y + c, y: d * x + e * y + f };
}

/** The one matrix that does what these do, in their order. */
export function compose(...matrices: readonly Matrix[]): Matrix {
  return matrices.reduce(
    ([a, b, c, d, e, f], [g, h, i, j, k, l]) => [
      ...([g * a + h * d, g * b + h * e, g * c + h * f + i] as const),
      ...([j * a + k * d, j * b + k * e, j * c + k * f + l] as const),
    ],
    IDENTITY,
  );
}

export function inverse([a, b, c, d, e, f]: Matrix): Matrix {
  const determinant = a * e - b * d;
  const [g, h, j, k] = [e / determinant, -b / determinant, -d / determinant, a / determinant];
  return [g, h, -g * c - h * f, j, k, -j * c - k * f];
}

/** To within a pixel or two. */
export function isSameMatrix(one: Matrix, other: Matrix): boolean {
  return one.every((value, at) => Math.abs(value - other[at]!) < 0.002);
}

/** The first six of the numbers, if there are that many. */
export function toMatrix(numbers: readonly unknown[] = []): Matrix | undefined {
  const six = numbers.slice(0, 6).map(Number);
  return six.length === 6 && six.every(Number.isFinite) ? (six as readonly number[] as Matrix) : undefined;
}

export function formatMatrix(matrix: Matrix): string {
  return matrix.map((value) => Number(value.toFixed(5))).join(' ');
}
