import type { Binding } from '../panel/binding.js';
import type { Panel, Trigger } from '../panel/panel.js';
import { Scan } from '../touch/scan.js';
import type { AxisSettings, ChipProfile } from '../touch/settings.js';
import type { Steps } from '../world/index.js';
import type { ChipLink } from './link.js';

export type { Steps };

/** Every supported chip scans its panel at least once in this time. */
export const NEXT_SCAN_MS = 25;

/** Why the chip is read. A `recheck` looks for a lost edge, and may find a frame that was read before. */
export type ReadCause = 'interrupt' | 'poll' | 'recheck';

/** `scan`: the scan holds all that touches. `nothing`: the chip had no news. `junk`: a failed check. */
export type ReadResult = 'scan' | 'nothing' | 'junk';

/**
 * What a driver knows of a read beyond its result. With none, a scan is just what the registers held,
 * and starts a touch only if the chip has interrupted or the registers have changed.
 *
 * - `fresh`: the chip marks the frame as new until it is acknowledged, or the pen line is down.
 * - `sample`: it was measured just now, and may be a spike.
 * - `unsound`: it decodes, but no touch looks like this.
 * - `still`: there is no new frame, from a chip that does not report a resting finger.
 */
export type Evidence = 'fresh' | 'sample' | 'unsound' | 'still';

/** All that one read found: its scan, and what that proves. It is reused, so that no frame allocates. */
export class Reading extends Scan {
  /** For the driver: the previous read was discarded, and this one repeats it. */
  isSecondRead = false;
  /** For the driver: when the read was due, on the daemon's clock. */
  timeMs = 0;
  /** What the driver returned. */
  result: ReadResult = 'nothing';
  /** The stale-read filter uses this to decide whether a touch starts or goes on. */
  evidence: Evidence | undefined = undefined;
  /** The chip must be read again without an interrupt, this long after this read began. */
  followUpMs: number | undefined = undefined;
  /** The chip reports this touch only after it has ended, as a tap gesture, so no lift will follow. */
  isOver = false;
  /** The registers are the same as for an earlier gesture, so only the interrupt shows that this one is new. */
  mayBeOld = false;
  /** The value of every byte of the reply, or -1 if they differ. Idle chips often give all 0x00 or 0xff. */
  uniformByte: number | undefined = undefined;

  /** The read is an ADC conversion. Such a chip never sleeps, and reading again would give another sample. */
  isConversion = false;

  reset(): void {
    this.clear();
    this.evidence = undefined;
    this.followUpMs = undefined;
    this.isOver = false;
    this.mayBeOld = false;
  }
}

/** The driver of one chip, from one set-up until the next fault. Failed transfers throw. */
export interface Controller {
  /** Resets, identifies and configures the chip. */
  start(): Steps<ChipProfile>;
  /** Fills the empty `reading`. It runs for every frame, so it must not allocate. */
  read(reading: Reading, cause: ReadCause): ReadResult;
  /** Runs after each read's events have gone out, so that its transfer does not delay them. */
  acknowledge?(): void;
  /** @internal The fingers have been lifted by force, so a driver that remembers them must not bring them back. */
  forgetFingers?(): void;
  /** @internal A read takes a report away for good, so the driver remembers the fingers and heeds failed reads. */
  readonly queuesReports?: boolean;
  /** A cheap check of the idle chip: false if it seems to have lost its set-up. Without it, a frame is read instead. */
  isHealthy?(): boolean;
  /** Whether the idle chip keeps a frame that nobody has read, as it does when an edge was lost. */
  holdsFrame?(): boolean;
  /** The chip keeps a frame until it is acknowledged, however long that takes. */
  readonly latchesFrames?: boolean;
  /** With a finger down, the chip is read after this much silence, if that is not the usual time. */
  readonly recheckMs?: number;
  /** Set by `start` when the chip, not the overlay, decides how it signals. */
  readonly trigger?: Trigger;
}

/** A family of chips that speak one protocol. */
export interface Driver extends Binding {
  readonly name: string;
  /** The mainline module that binds the same compatibles. */
  readonly kernelModule?: string;
  /** The kernel's driver ignores the `touchscreen-` properties. */
  readonly kernelIgnoresAxes?: boolean;
  /** The kernel's driver came after Linux 6.12. */
  readonly kernelIsNewer?: boolean;
  /** @internal Where the module differs among the compatibles. */
  readonly kernelModules?: Readonly<Record<string, string>>;
  /** @internal The properties that it heeds in spite of `kernelIgnoresAxes`. */
  readonly kernelHeeds?: readonly string[];
  /** The compatibles of chips that may not know the size of their panel. */
  readonly sizeless?: readonly string[];
  /** The I2C addresses that chips of this family use. */
  readonly addresses: readonly number[];
  /** @internal How many bytes of any register's address the chip takes without harm. By default none. */
  readonly pointerBytes?: number;
  /** @internal The overlays of families at the same address which take no harm from what `recognize` sends. */
  readonly isHarmlessTo?: readonly string[];
  /** The property that names the reset line, if the chip has one. */
  readonly resetProperty?: string;
  /** The bundled overlay to start from. */
  readonly overlay: string;
  /** @internal */
  create(link: ChipLink, panel: Panel): Controller;
  /**
   * The compatible of the chip at the link's address, if it is clearly of this family. It sends
   * nothing but a register's address before each read.
   */
  recognize?(link: ChipLink): string | undefined;
}

/** A size may differ from the chip's by this share with no warning, since calibration trims the axes. */
const SIZE_TOLERANCE = 1 / 32;

function disagrees({ min, size }: AxisSettings, stated: number): boolean {
  return size !== undefined && !min && stated > 1 && Math.abs(size - stated) > stated * SIZE_TOLERANCE;
}

/** The overlay's size wins over the one that the chip states, so a wrong one cuts touches off. */
export function warnOfOtherSize(link: ChipLink, { touch }: Panel, width: number, height: number): void {
  if (touch.matrix || !(disagrees(touch.x, width) || disagrees(touch.y, height))) return;
  link.wiring.warn(
    `the chip gives its size as ${width} x ${height}, and the overlay as ${touch.x.size ?? width} x ${touch.y.size ?? height}`,
    `If touches land in the wrong place, set touchscreen-size-x to ${width} and -y to ${height}: they count before any swap.`,
  );
}
