// The interface between the daemon and where its touches come from: a chip on I2C, or an evdev device.
import type { TouchlayError } from '../errors.js';
import type { Panel } from '../panel/panel.js';
import type { ChipProfile } from '../touch/settings.js';
import type { Hardware, Steps } from '../world/index.js';
import type { DaemonContext } from './context.js';
import type { ChipConnection } from './observer.js';
import type { ScanFeed } from './scan-feed.js';
import type { Availability } from './status.js';

/** The daemon, as its source sees it. */
export interface SourceHost extends DaemonContext {
  readonly hardware: Hardware;
  /** Gives the session up. The daemon closes it, lifts the fingers, and tries again later. */
  onLost(error: unknown): void;
  /** Makes the next attempt to connect now, because the device has shown a sign of life. */
  retryNow(): void;
  /** A session is `active` from its start, until it says otherwise. Setting the same value again does nothing. */
  setAvailability(availability: Availability): void;
}

/** Where touches come from. It outlives any number of faults, and is replaced when a reload changes the hardware. */
export interface Source {
  /** Opens the bus or the device, or throws the reason why it cannot. */
  open(): Session;
  /** A fault has ended an attempt or a session, which is closed by now. Another attempt will follow. */
  onFault?(error: TouchlayError): void;
  /** Releases what the source keeps between sessions, such as GPIO lines. */
  release?(): void;
}

/** A source from one `open` until the next fault. */
export interface Session {
  /** Makes the device ready, and finds out what it can report. The daemon may drop it at any step. */
  probe(): Steps<ChipProfile>;
  /** From now until `close`, every scan goes to `feed`, and the observer gets its heartbeat. */
  start(feed: ScanFeed): void;
  /** Where the touches come from: `text` and `fields` are for the log, and `chip` for the observer. */
  describe(): { readonly text: string; readonly fields: object; readonly chip?: ChipConnection };
  /** Turns a failure into the error that the user should see. It is called before `close`. */
  explain?(error: unknown): unknown;
  close(): void;
}

export type SourceFactory = (panel: Panel, host: SourceHost) => Source;
