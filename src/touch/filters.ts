import { clamp, type Range } from './geometry.js';
import { REST_MS } from './scan.js';
import type { SmoothingSettings, TouchSettings } from './settings.js';

/** Smooths one coordinate of one touch. Its output stays between the extremes of its input. */
export interface AxisFilter {
  /** A new touch begins here. */
  start(value: number, timeMs: number): void;
  next(value: number, timeMs: number): number;
}

/** Removes spikes shorter than half its window, and lags by as much. */
export class MedianFilter implements AxisFilter {
  private readonly recent: Int32Array;
  private readonly sorted: Int32Array;
  private oldest = 0;

  constructor(window: number) {
    this.recent = new Int32Array(window);
    this.sorted = new Int32Array(window);
  }

  start(value: number): void {
    this.recent.fill(value);
    this.sorted.fill(value);
  }

  next(value: number): number {
    const { recent, sorted } = this;
    // The new value takes the place of the oldest, and moves up or down to its own.
    let at = 0;
    while (sorted[at] !== recent[this.oldest]) at++;
    for (; at + 1 < sorted.length && sorted[at + 1]! < value; at++) sorted[at] = sorted[at + 1]!;
    for (; at > 0 && sorted[at - 1]! > value; at--) sorted[at] = sorted[at - 1]!;
    sorted[at] = value;
    recent[this.oldest] = value;
    this.oldest = (this.oldest + 1) % recent.length;
    return sorted[sorted.length >> 1]!;
  }
}

const SPEED_CUTOFF_HZ = 1;

function lowPassGain(cutoffHz: number, seconds: number): number {
  return 1 / (1 + 1 / (2 * Math.PI * cutoffHz * seconds));
}

/**
 * The One Euro filter of Casiez, Roussel and Vogel: a low-pass filter whose cutoff rises with speed,
 * so that a resting finger is steady and a moving one does not lag.
 */
export class OneEuroFilter implements AxisFilter {
  private position = 0;
  private speed = 0;
  private timeMs = 0;

  constructor(
    private readonly settings: SmoothingSettings,
    /** Speed is taken in axis lengths, so that one beta suits panels of any resolution. */
    private readonly axisLength: number,
  ) {}

  start(value: number, timeMs: number): void {
    this.position = value;
    this.speed = 0;
    this.timeMs = timeMs;
  }

  next(value: number, timeMs: number): number {
    // After a long rest the repeats have stopped, and the next sample must count for no more than any other.
    const seconds = clamp(timeMs - this.timeMs, 0.1, REST_MS) / 1000;
    this.timeMs = timeMs;
    const speed = (value - this.position) / this.axisLength / seconds;
    this.speed += lowPassGain(SPEED_CUTOFF_HZ, seconds) * (speed - this.speed);
    const cutoffHz = this.settings.minCutoffHz + this.settings.beta * Math.abs(this.speed);
    this.position += lowPassGain(cutoffHz, seconds) * (value - this.position);
    return Math.round(this.position);
  }
}

/** The filters that the settings ask for, in order. */
export function createAxisFilters(settings: TouchSettings, range: Range): AxisFilter[] {
  const filters: AxisFilter[] = [];
  if (settings.medianWindow) filters.push(new MedianFilter(settings.medianWindow));
  if (settings.smoothing) filters.push(new OneEuroFilter(settings.smoothing, range.max - range.min));
  return filters;
}

export function applyFilters(
  filters: readonly AxisFilter[],
  raw: number,
  timeMs: number,
  isNew: boolean,
): number {
  let value = raw;
  for (let i = 0; i < filters.length; i++) {
    if (isNew) filters[i]!.start(value, timeMs);
    else value = filters[i]!.next(value, timeMs);
  }
  return value;
}
