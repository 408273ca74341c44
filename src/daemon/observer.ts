import type { ReadCause, ReadResult } from '../controllers/controller.js';
import type { TouchlayError } from '../errors.js';
import type { Finger, Scan } from '../touch/scan.js';
import type { ScreenEdge } from '../touch/settings.js';
import type { DeviceDescription, Edge } from '../world/index.js';
import type { Fault } from './fault-log.js';
import type { DaemonState } from './status.js';

/**
 * Where a chip answered, and the interrupt line that is watched, if it has one.
 * @internal
 */
export interface ChipConnection {
  readonly address: number;
  readonly interrupt?: { readonly name: string; readonly edge: Edge };
}

/**
 * What lit a dark or dim display. `backlight` is another program, and `fault` a panel that has gone.
 * @internal
 */
export type WakeCause = 'touch' | 'command' | 'hold' | 'backlight' | 'fault' | 'reload';

/**
 * The daemon's events as data, so that no code has to parse its log.
 * @internal
 */
export type DaemonEvent =
  /** A fault has begun. Its repeats are only counted. */
  | { readonly kind: 'fault'; readonly fault: Fault }
  /** An attempt to connect, or a connection, has ended in this error. Another attempt will follow. */
  | { readonly kind: 'failed'; readonly fault: TouchlayError }
  /** Touches come out of this device: after the start, a reload or a failure. */
  | { readonly kind: 'running'; readonly device: DeviceDescription; readonly chip?: ChipConnection }
  /** The settings of a reload have been given up for the old ones. */
  | { readonly kind: 'reload-refused'; readonly fault: TouchlayError }
  /** The state, the display, the lock or the holds may have changed. */
  | { readonly kind: 'changed' }
  | { readonly kind: 'wake'; readonly cause: WakeCause }
  | { readonly kind: 'swipe'; readonly edge: ScreenEdge }
  /** A frame has been written to the touchscreen. The event is reused. */
  | { readonly kind: 'frame'; readonly timeMs: number; fingers(): Required<Omit<Finger, 'size'>>[] };

/** For whoever runs a daemon. The calls come from its loop, so they must be quick. */
export interface DaemonObserver {
  /** @internal */
  onEvent?(event: DaemonEvent): void;
  /** @internal The interrupt line has made an edge. */
  onEdge?(): void;
  onStateChange?(state: DaemonState): void;
  /** @internal Touches have become able or unable to arrive. */
  onAvailability?(isAvailable: boolean): void;
  /** The first attempt to connect after `start` or `reload` is over, whether or not it worked. */
  onSettled?(): void;
  /** The loop is alive: called after each frame, and at least every 2.5 s plus any hung transfers. */
  onHeartbeat?(): void;
  /** The daemon has stopped with an error that retrying cannot fix. Without this, the error is thrown. */
  onFatal?(error: TouchlayError | Error): void;
  /** A read of the chip begins. It may fail, and then `onScan` does not follow. */
  onRead?(): void;
  /** @internal A read has failed, of a chip that queues its reports. */
  onFailedRead?(cause: ReadCause, timeMs: number): void;
  /** @internal Such a chip has told of a finger, which its driver remembers even if the read is discarded. */
  onQueuedTouch?(): void;
  /** What the chip reported, in its own coordinates and before validation. The scan is reused. */
  onScan?(scan: Scan, result: ReadResult, cause: ReadCause, timeMs: number): void;
  /** @internal The current read is held back, as it may be stale. If it is accepted, `onScan` gets it later. */
  onHold?(scan: Scan): void;
  /** The evdev source has begun to read this device. */
  onKernelDevice?(device: DeviceDescription): void;
  /** That device's next frame, or its whole state, was read: `count` events of three numbers. The array is reused. */
  onKernelEvents?(kind: 'events' | 'state', events: Int32Array, count: number, timeMs: number): void;
  /** The daemon lifted the fingers itself, because it could no longer see them. */
  onForcedLift?(timeMs: number): void;
}
