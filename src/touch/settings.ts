import type { AxisDescription } from '../world/index.js';

/** What a chip can report, as its driver found out. The overlay's settings go on top. */
export interface ChipProfile {
  /** The input device's name, the same as under the kernel's driver. */
  readonly name: string;
  readonly phys?: string;
  readonly id?: {
    /** I2C, unless it says otherwise. */
    readonly bustype?: number;
    readonly vendor: number;
    readonly product: number;
    readonly version: number;
  };
  /** 0 makes a single-touch device. */
  readonly slots: number;
  /** The chip does not number its contacts, so they are matched to slots by distance. */
  readonly anonymous?: boolean;
  readonly x: AxisDefaults;
  readonly y: AxisDefaults;
  readonly pressure?: AxisDefaults;
  /** The axes that carry a contact's size, from 0 to 255. */
  readonly sizeAxes?: readonly number[];
  /** The key code for each bit of `Scan.keys`. */
  readonly keys?: readonly number[];
  /** Axes that pass through unchanged: a contact's in `Contact.extras`, the others in `Scan.extras`. */
  readonly extraAxes?: readonly AxisDescription[];
  /** `Scan.extras` holds the device's own clock. */
  readonly hasClock?: boolean;
}

export interface AxisDefaults {
  readonly min?: number;
  readonly max: number;
  readonly fuzz?: number;
  /** Units per millimetre. */
  readonly resolution?: number;
}

/** The generic touchscreen binding for one of the chip's own axes, before any swap. */
export interface AxisSettings {
  readonly min?: number;
  readonly size?: number;
  readonly fuzz?: number;
  readonly millimetres?: number;
  readonly inverted: boolean;
}

/** `a b c d e f`, for x' = ax + by + c and y' = dx + ey + f on coordinates scaled to 0..1. */
export type Matrix = readonly [number, number, number, number, number, number];

export interface SmoothingSettings {
  readonly minCutoffHz: number;
  /** Hertz added to the cutoff for each panel width per second of speed. */
  readonly beta: number;
}

/** What becomes of the touch that finds the display dark. */
export interface WakeSettings {
  /** The backlight goes off after this long without a touch. */
  readonly idleMs?: number;
  /** The touch is swallowed also when something else darkened the display. */
  readonly swallows: boolean;
  readonly backlight?: string;
  /** @internal After `idleMs` the light stays at this share of its level. */
  readonly dimPercent?: number;
}

export type ScreenEdge = 'left' | 'right' | 'top' | 'bottom';

/**
 * A part of the glass, after any inversion and swap. One without a key is the picture.
 * @internal
 */
export interface Segment {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
  readonly key?: number;
}

/** In percent of the output, from its top left corner. */
export interface Rectangle {
  readonly left: number;
  readonly top: number;
  readonly right: number;
  readonly bottom: number;
}

export interface TouchSettings {
  readonly deviceName?: string;
  readonly x: AxisSettings;
  readonly y: AxisSettings;
  readonly swapped: boolean;
  readonly maxPressure?: number;
  readonly fuzzPressure?: number;
  readonly matrix?: Matrix;
  /** Clockwise, after all the other axis settings. */
  readonly rotation?: 0 | 90 | 180 | 270;
  readonly settleMs?: number;
  readonly bridgeMs?: number;
  readonly masks?: readonly Rectangle[];
  readonly maxFingers?: number;
  readonly maxHoldMs?: number;
  readonly maxContactSize?: number;
  readonly medianWindow?: number;
  readonly smoothing?: SmoothingSettings;
  readonly debounceMs?: number;
  readonly pressureThreshold?: number;
  readonly pressureLimit?: number;
  readonly wake?: WakeSettings;
  /** @internal The one in `wake`, which a script can also use without `idle`. */
  readonly backlight?: string;
  readonly longPressMs?: number;
  readonly doubleTapMs?: number;
  /** @internal The keys that a swipe from each bound edge presses, which may be none. */
  readonly swipes?: Readonly<Partial<Record<ScreenEdge, readonly number[]>>>;
  /** @internal */
  readonly segments?: readonly Segment[];
}
