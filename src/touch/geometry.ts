import { TouchlayError } from '../errors.js';
import type { Contact } from './scan.js';
import type { AxisDefaults, AxisSettings, ChipProfile, Matrix, Segment, TouchSettings } from './settings.js';

export interface Range {
  readonly min: number;
  readonly max: number;
  readonly fuzz: number;
  readonly resolution: number;
}

export interface Point {
  x: number;
  y: number;
}

export function distance(a: Point, b: Point): number {
  return Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2);
}

/** How far a resting finger may stray, as a share of the longer axis: about 3 mm on a 7-inch panel. */
const SLACK = 0.02;
/** A contact may overshoot an axis by this share of its length and still count as a touch on the edge. */
const EDGE_MARGIN = 1 / 8;

export function clamp(value: number, min: number, max: number): number {
  if (value > max) return max;
  if (value < min) return min;
  return value;
}

function chipRange(defaults: AxisDefaults, settings: AxisSettings): Range {
  const min = settings.min ?? defaults.min ?? 0;
  const max = settings.size === undefined ? defaults.max : settings.size - 1;
  const { millimetres } = settings;
  const resolution = millimetres ? Math.round((max - min + 1) / millimetres) : (defaults.resolution ?? 0);
  return { min, max, fuzz: settings.fuzz ?? defaults.fuzz ?? 0, resolution };
}

function declaredRange(range: Range, inverted: boolean, hasResolution: boolean): Range {
  const bounds = inverted ? { min: 0, max: range.max - range.min } : range;
  return { ...range, ...bounds, resolution: hasResolution ? range.resolution : 0 };
}

function overshoot(value: number, range: Range): number {
  return Math.max(range.min - value, value - range.max) / (range.max - range.min);
}

/** From the chip's coordinates to the device's: range, invert and swap as in the kernel, then matrix and rotation. */
export class Geometry {
  /** The chip's axes. */
  readonly chipX: Range;
  readonly chipY: Range;
  /** The axes that the device declares. */
  readonly x: Range;
  readonly y: Range;
  readonly pressure: Range | undefined;
  /** The key code for each bit of `Scan.keys`: the source's, then those printed on the glass. */
  readonly keys: readonly number[];
  /** The part of the glass that the device's axes cover, if that is not all of it. */
  readonly picture: Segment | undefined;
  /** The axes after the swap: of the whole glass, and of the picture before its rotation. */
  private readonly glass: { readonly x: Range; readonly y: Range };
  private readonly unturned: { readonly x: Range; readonly y: Range };

  constructor(
    profile: ChipProfile,
    private readonly settings: TouchSettings,
  ) {
    this.chipX = chipRange(profile.x, settings.x);
    this.chipY = chipRange(profile.y, settings.y);
    // libinput rejects a device with a resolution on one axis only.
    const hasResolution = this.chipX.resolution > 0 && this.chipY.resolution > 0;
    const x = declaredRange(this.chipX, settings.x.inverted, hasResolution);
    const y = declaredRange(this.chipY, settings.y.inverted, hasResolution);
    const glass = settings.swapped ? { x: y, y: x } : { x, y };
    const { segments = [] } = settings;
    const picture = segments.find(({ key }) => !key);
    const unturned = picture
      ? {
          x: { ...glass.x, min: 0, max: picture.width - 1 },
          y: { ...glass.y, min: 0, max: picture.height - 1 },
        }
      : glass;
    this.keys = [...new Set([...(profile.keys ?? []), ...segments.flatMap(({ key }) => key ?? [])])];
    this.picture = picture;
    this.glass = glass;
    const isOnItsSide = settings.rotation === 90 || settings.rotation === 270;
    this.unturned = unturned;
    [this.x, this.y] = isOnItsSide ? [unturned.y, unturned.x] : [unturned.x, unturned.y];
    this.pressure = profile.pressure && {
      min: profile.pressure.min ?? 0,
      max: settings.maxPressure ?? profile.pressure.max,
      fuzz: settings.fuzzPressure ?? profile.pressure.fuzz ?? 0,
      resolution: 0,
    };
  }

  /** The length of the longer axis. Distances are shares of it, so that they suit panels of any resolution. */
  get length(): number {
    return Math.max(this.x.max - this.x.min, this.y.max - this.y.min);
  }

  /** How far a finger may stray and still be at rest. */
  get slack(): number {
    return SLACK * this.length;
  }

  /** libinput refuses a whole device if one of its axes has a single value. */
  requireRanges(): void {
    for (const [axis, { min, max }] of Object.entries({ x: this.chipX, y: this.chipY })) {
      if (max > min) continue;
      throw new TouchlayError(
        max > 0 ? 'bad-overlay' : 'chip-unexpected',
        `the ${axis.toUpperCase()} axis has no range: it starts at ${min}, and the panel says that it ends at ${max}`,
        max > 0
          ? `Set touchscreen-size-${axis}, and keep touchscreen-min-${axis} well below it.`
          : 'Give its size with the parameters sizex and sizey (touchscreen-size-x and -y), as in sizex=800 sizey=480.',
      );
    }
  }

  /** Where a contact lies, in the chip's coordinates. */
  locate(contact: Contact): 'inside' | 'edge' | 'outside' {
    const { chipX, chipY } = this;
    const { x, y } = contact;
    if (x >= chipX.min && x <= chipX.max && y >= chipY.min && y <= chipY.max) return 'inside';
    return Math.max(overshoot(x, chipX), overshoot(y, chipY)) <= EDGE_MARGIN ? 'edge' : 'outside';
  }

  /** Moves a contact to the device's coordinates. Only with segments can it end outside the declared ranges. */
  place(contact: Contact): void {
    const { settings, chipX, chipY, unturned } = this;
    const x = settings.x.inverted ? chipX.max - contact.x : contact.x;
    const y = settings.y.inverted ? chipY.max - contact.y : contact.y;
    contact.x = settings.swapped ? y : x;
    contact.y = settings.swapped ? x : y;
    if (settings.segments) {
      contact.x = clamp(contact.x, this.glass.x.min, this.glass.x.max);
      contact.y = clamp(contact.y, this.glass.y.min, this.glass.y.max);
      this.project(contact);
      return;
    }
    if (settings.matrix) this.calibrate(contact, settings.matrix);
    contact.x = clamp(contact.x, unturned.x.min, unturned.x.max);
    contact.y = clamp(contact.y, unturned.y.min, unturned.y.max);
    if (settings.rotation) this.rotate(contact, settings.rotation);
  }

  /** From the glass to the device's coordinates, however far outside the picture. */
  project(place: Point): void {
    const { matrix, rotation } = this.settings;
    place.x -= this.picture?.x ?? 0;
    place.y -= this.picture?.y ?? 0;
    if (matrix) this.calibrate(place, matrix);
    if (rotation) this.rotate(place, rotation);
  }

  private rotate(contact: Point, degrees: number): void {
    const { x, y } = contact;
    const mirroredX = this.unturned.x.min + this.unturned.x.max - x;
    const mirroredY = this.unturned.y.min + this.unturned.y.max - y;
    contact.x = degrees === 90 ? mirroredY : degrees === 180 ? mirroredX : y;
    contact.y = degrees === 90 ? x : degrees === 180 ? mirroredY : mirroredX;
  }

  private calibrate(contact: Point, matrix: Matrix): void {
    const { x: across, y: down } = this.unturned;
    // libinput scales by the number of values, not by max - min.
    const width = across.max - across.min + 1;
    const height = down.max - down.min + 1;
    const x = (contact.x - across.min) / width;
    const y = (contact.y - down.min) / height;
    contact.x = Math.round((matrix[0] * x + matrix[1] * y + matrix[2]) * width + across.min);
    contact.y = Math.round((matrix[3] * x + matrix[4] * y + matrix[5]) * height + down.min);
  }
}
