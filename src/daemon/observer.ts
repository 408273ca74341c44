import type { ReadCause, ReadResult } from '../controllers/controller.js';
import type { TouchlayError } from '../errors.js';
import type { Scan } from '../touch/scan.js';
import type { DeviceDescription } from '../world/index.js';
import type { DaemonState } from './status.js';

/** For whoever runs a daemon. The calls come from its loop, so they must be quick. */
export interface DaemonObserver {
  onStateChange?(state: DaemonState): void;
  /** The first attempt to connect after `start` or `reload` is over, whether or not it worked. */
  onSettled?(): void;
  /** The loop is alive: called after each frame, and at least every 2.5 s plus any hung transfers. */
  onHeartbeat?(): void;
  /** The daemon has stopped over something that waiting cannot mend. Without this, the error is thrown. */
  onFatal?(error: TouchlayError | Error): void;
  /** A read of the chip begins. It may fail, and then `onScan` does not follow. */
  onRead?(): void;
  /** What the chip reported, in its own coordinates and before validation. The scan is reused. */
  onScan?(scan: Scan, result: ReadResult, cause: ReadCause, timeMs: number): void;
  /** @internal The read at hand is held back in this scan. If it stands, `onScan` gets that later. */
  onHold?(scan: Scan): void;
  /** The evdev source has begun to read this device. */
  onKernelDevice?(device: DeviceDescription): void;
  /** One of its frames, or its whole state, has been taken: `count` events of three numbers. The array is reused. */
  onKernelEvents?(kind: 'events' | 'state', events: Int32Array, count: number, timeMs: number): void;
  /** The daemon lifted the fingers itself, because it could no longer see them. */
  onForcedLift?(timeMs: number): void;
}
