// Linux's touch-overlay: the parts of the glass that are printed keys, and the part that is the picture.
import { TouchlayError } from '../errors.js';
import { clamp, type Geometry, type Point } from './geometry.js';
import type { Scan } from './scan.js';
import type { Rectangle, Segment } from './settings.js';

/** `Scan.keys` has this many bits. */
const MAX_KEYS = 31;

function contains({ left, top, right, bottom }: Rectangle, { x, y }: Point): boolean {
  return x >= left && x <= right && y >= top && y <= bottom;
}

/** Where a segment lies in the device's coordinates, which may be outside its axes. */
function boundsOf({ x, y, width, height }: Segment, geometry: Geometry): Rectangle {
  const corners = [x, x + width - 1].flatMap((x) => [y, y + height - 1].map((y) => ({ x, y })));
  for (const corner of corners) geometry.project(corner);
  const [xs, ys] = [corners.map(({ x }) => x), corners.map(({ y }) => y)];
  return { left: Math.min(...xs), top: Math.min(...ys), right: Math.max(...xs), bottom: Math.max(...ys) };
}

/** Turns contacts on printed keys into key presses. It runs after the filters, so a dropped ghost presses no key. */
export class Segments {
  private readonly keys: readonly { readonly bounds: Rectangle; readonly bit: number }[];
  private readonly picture: Rectangle | undefined;

  constructor(
    segments: readonly Segment[],
    private readonly geometry: Geometry,
  ) {
    if (geometry.keys.length > MAX_KEYS) {
      const message = `the panel's own keys and the printed ones are more than ${MAX_KEYS}`;
      throw new TouchlayError('bad-overlay', message, 'Leave some segments out of touch-overlay.');
    }
    this.keys = segments.flatMap((segment) =>
      segment.key
        ? { bounds: boundsOf(segment, geometry), bit: 1 << geometry.keys.indexOf(segment.key) }
        : [],
    );
    this.picture = geometry.picture && boundsOf(geometry.picture, geometry);
  }

  /** As in the kernel, a finger presses whichever key it is on now, and is a touch only on the picture. */
  apply(scan: Scan): void {
    const { picture, geometry } = this;
    for (let i = 0; i < scan.count; i++) {
      const contact = scan.contacts[i]!;
      if (!contact.touching) continue;
      const bit = this.keyAt(contact);
      scan.keys |= bit;
      if (bit !== 0 || (picture && !contains(picture, contact))) {
        contact.touching = false;
        scan.toolKeys = undefined;
      }
      contact.x = clamp(contact.x, geometry.x.min, geometry.x.max);
      contact.y = clamp(contact.y, geometry.y.min, geometry.y.max);
    }
  }

  private keyAt(place: Point): number {
    for (let i = 0; i < this.keys.length; i++)
      if (contains(this.keys[i]!.bounds, place)) return this.keys[i]!.bit;
    return 0;
  }
}
