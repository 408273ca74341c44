// Turns the calibration that other programs hold for a panel into one of touchlay's.
import { isDeepStrictEqual } from 'node:util';
import { Geometry, type Point } from '../../touch/geometry.js';
import type { ChipProfile, Matrix, TouchSettings } from '../../touch/settings.js';
import { type Chain, isCalibrated, pictureMatrix } from '../desktop/chain.js';
import { listLinks } from '../desktop/examine.js';
import { compose, transform, turnBy } from '../matrix.js';
import { entriesOf } from '../settings/parameters.js';
import { calibrationOf, type Fit, fitMapping, locate } from './fit.js';

/** In screens. A chip that does not know its size may use only a small part of its range. */
const MAX_SHIFT = 200;
const MAX_ERROR = 0.01;

export interface TakeOver {
  readonly place: string;
  /** Undefined if the numbers make no sense. */
  readonly fit: Fit | undefined;
  readonly isTslib?: boolean;
}

/** Where a point of the chip's lands under these settings, and then this matrix. */
export function placement(
  profile: ChipProfile,
  touch: TouchSettings,
  after: Matrix,
): (point: Point) => Point {
  const calibration = calibrationOf(new Geometry(profile, touch), touch);
  return (point) => transform(compose(turnBy(touch.rotation), after), locate(calibration, point));
}

export function isSameCalibration(fit: Fit, profile: ChipProfile, touch: TouchSettings): boolean {
  return isDeepStrictEqual(entriesOf(fit), entriesOf(calibrationOf(new Geometry(profile, touch), touch)));
}

/** The calibration that, followed by `turn`, puts touches where `before` followed by `matrix` does. */
function fitInstead(
  profile: ChipProfile,
  before: TouchSettings,
  matrix: Matrix | undefined,
  turn: Matrix,
): Fit | undefined {
  if (!matrix) return undefined;
  const { chipX: x, chipY: y } = new Geometry(profile, before);
  const place = placement(profile, before, matrix);
  const fit = fitMapping(place, { range: { x, y }, turn });
  // A matrix that is meant in pixels puts the whole panel far off the screen.
  const middle = place({ x: (x.min + x.max) / 2, y: (y.min + y.max) / 2 });
  return Math.hypot(middle.x - 0.5, middle.y - 0.5) < MAX_SHIFT && fit.error <= MAX_ERROR ? fit : undefined;
}

/**
 * The desktop's links taken together, and then tslib's. None if a link is unknown. `turn` is what will be done
 * to a touch after the calibration.
 */
export function listTakeOvers(
  chain: Chain,
  profile: ChipProfile,
  output: string | undefined,
  turn: Matrix,
): TakeOver[] {
  const { ours, original, tslib, touch } = chain;
  if (listLinks(chain).some(({ fate }) => fate === 'unknown')) return [];
  const axis = (size: number | undefined): TouchSettings['x'] => ({
    inverted: false,
    size: original ? undefined : size,
  });
  const plain = { x: axis(touch.x.size), y: axis(touch.y.size), swapped: false };
  const found: TakeOver[] = [];

  const route = original?.links.length ? original : ours;
  if (route.links.length > 0) {
    const alone = fitInstead(profile, plain, pictureMatrix(chain, route, output), turn);
    // Links on top of touchlay's own calibration count together with it, unless it was taken from them.
    const isOnTop =
      ours.links.length > 0 && isCalibrated(touch) && !(alone && isSameCalibration(alone, profile, touch));
    const place = [...new Set((isOnTop ? ours : route).links.map((link) => link.place))].join(' and ');
    const fit = isOnTop ? fitInstead(profile, touch, pictureMatrix(chain, ours, output), turn) : alone;
    found.push({ place, fit });
  }
  if (tslib) {
    const fit = fitInstead(profile, original ? plain : touch, tslib.matrix, turnBy(touch.rotation));
    found.push({ place: tslib.place, fit, isTslib: true });
  }
  return found;
}
