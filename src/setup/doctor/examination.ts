import type { OverlayReport } from '../../config/overlay.js';
import type { Adapter } from '../../linux/index.js';
import type { Panel } from '../../panel/panel.js';
import type { I2cBus, InputListing } from '../../world/index.js';
import type { Machine } from '../machine.js';
import type { Trial } from './trial.js';

/** What the user has asked for beyond the steps that need nobody. */
export interface Requests {
  /** Without it, the panel is examined only at rest. `announce` tells the user to touch the panel now. */
  readonly touch?: { readonly waitMs: number; announce(): void };
  readonly tune?: { tell(text: string): void };
}

/** What the steps share. Each optional member is set by one step, which those that use it need. */
export interface Examination extends Machine, Requests {
  readonly report: OverlayReport;
  readonly panel: Panel;
  adapter?: Adapter;
  bus?: I2cBus;
  /** The warnings about the panel's lines, if those can be used at all. */
  lineWarnings?: readonly string[];
  /** Where the chip answers. */
  address?: number;
  /** The kernel's device, for the evdev source. */
  source?: InputListing;
  trial?: Trial;
}

export interface Outcome {
  readonly status: 'pass' | 'warn' | 'fail' | 'skip';
  readonly detail: string;
  /** What to do about a failure or a warning, or how a step that passed could do better. */
  readonly cure?: string;
}

export function pass(detail: string, advice?: string): Outcome {
  return advice === undefined ? { status: 'pass', detail } : { status: 'pass', detail, cure: advice };
}

export function warn(detail: string, cure: string | undefined): Outcome {
  return { status: 'warn', detail, cure };
}

export function fail(detail: string, cure: string | undefined): Outcome {
  return { status: 'fail', detail, cure };
}

export function skip(detail: string): Outcome {
  return { status: 'skip', detail };
}

/** Such as `i2c-dev and uinput are`. */
export function listAre(names: readonly string[]): string {
  return `${names.join(' and ')} ${names.length > 1 ? 'are' : 'is'}`;
}
