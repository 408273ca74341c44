import type { Panel } from '../panel/panel.js';
import type { AxisSettings } from '../touch/settings.js';
import type { ChipLink } from './link.js';

/** Calibration trims this much of an axis. */
const TOLERANCE = 1 / 32;

function disagrees({ min, size }: AxisSettings, stated: number): boolean {
  return size !== undefined && !min && stated > 1 && Math.abs(size - stated) > stated * TOLERANCE;
}

/** The overlay's size wins over the one that the chip states, so a wrong one cuts touches off. */
export function warnOfOtherSize(link: ChipLink, { touch }: Panel, width: number, height: number): void {
  if (touch.matrix || !(disagrees(touch.x, width) || disagrees(touch.y, height))) return;
  link.wiring.warn(
    `the chip gives its size as ${width} x ${height}, and the overlay as ${touch.x.size ?? width} x ${touch.y.size ?? height}`,
    `If touches land in the wrong place, set touchscreen-size-x to ${width} and -y to ${height}: they count before any swap.`,
  );
}
