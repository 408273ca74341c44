import type { Binding } from '../panel/binding.js';
import type { Panel, Trigger } from '../panel/panel.js';
import type { Scan } from '../touch/scan.js';
import type { ChipProfile } from '../touch/settings.js';
import type { Steps } from '../world/index.js';
import type { ChipLink } from './link.js';

export type { Steps };

/** Why the chip is read: it asked, its turn came, or we are only making sure. */
export type ReadCause = 'interrupt' | 'poll' | 'recheck';

/** `scan`: the scan holds all that touches. `nothing`: the chip had no news. `junk`: a failed check. */
export type ReadResult = 'scan' | 'nothing' | 'junk';

/**
 * What a driver knows of a read beyond its result. With none, a scan is just what the registers held,
 * and starts a touch only if the chip has called or the registers have changed.
 *
 * - `fresh`: the chip marks the frame as new until it is acknowledged, or a pen line vouches for it.
 * - `sample`: it was measured just now, and may be a spike.
 * - `unsound`: it decodes, but no touch looks like this.
 * - `still`: there is no news, from a chip that is silent about a finger at rest.
 */
export type Evidence = 'fresh' | 'sample' | 'unsound' | 'still';

/** The driver of one chip, from one set-up until the next fault. Failed transfers throw. */
export interface Controller {
  /** Resets, identifies and configures the chip. */
  start(): Steps<ChipProfile>;
  /** Fills the empty `scan`. It runs for every frame, so it must not allocate. */
  read(scan: Scan, cause: ReadCause): ReadResult;
  /** Runs after each read's events have gone out, to keep its bus time off their way. */
  acknowledge?(): void;
  /** A cheap look at the idle chip: false if it seems to have lost its set-up. Without it, a frame is read instead. */
  isHealthy?(): boolean;
  /** Set by `read` when the chip must be read again unasked, this long after that read began. */
  readonly followUpMs?: number;
  /** Set by `read`. The daemon weighs it in deciding whether a touch starts or goes on. */
  readonly evidence?: Evidence;
  /** Set by `start` when the chip, not the overlay, decides how it signals. */
  readonly trigger?: Trigger;
}

/** A family of chips that speak one protocol. */
export interface Driver extends Binding {
  readonly name: string;
  /** The mainline module that binds the same compatibles. */
  readonly kernelModule?: string;
  /** That driver pays no heed to the `touchscreen-` properties. */
  readonly kernelIgnoresAxes?: boolean;
  /** That driver came after Linux 6.12. */
  readonly kernelIsNewer?: boolean;
  /** The compatibles of chips that may not know the size of their panel. */
  readonly sizeless?: readonly string[];
  /** Where such chips are found. */
  readonly addresses: readonly number[];
  /** The property that names the reset line, if the chip has one. */
  readonly resetProperty?: string;
  /** The bundled overlay to start from. */
  readonly overlay: string;
  create(link: ChipLink, panel: Panel): Controller;
  /**
   * The compatible of the chip at the link's address, if it is clearly of this family. It sends
   * nothing but a register's address before each read.
   */
  recognize?(link: ChipLink): string | undefined;
}
