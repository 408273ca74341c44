// All that the life cycle knows of where touches come from: a chip on a bus, or a descriptor of events.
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
  /** There is a sign of life, so an attempt that is planned for later is made now. */
  retryNow(): void;
  /** A session counts as `active` from its start, until it says otherwise. Repeats cost nothing. */
  setAvailability(availability: Availability): void;
}

/** The origin of the touches, until a reload changes more than their settings. It may be lost and found again any number of times. */
export interface Source {
  /** Opens what it reads from, or throws why that cannot be had. */
  open(): Session;
  /** A fault has ended an attempt or a session, which is closed by now. Another attempt will follow. */
  onFault?(error: TouchlayError): void;
  /** Lets go of whatever it holds between sessions. */
  release?(): void;
}

/** A source from one `open` until the next fault. */
export interface Session {
  /** Makes the device ready, and finds out what it can report. The daemon may drop it at any step. */
  probe(): Steps<ChipProfile>;
  /** From now until `close`, every scan goes to `feed`, and the observer gets its heartbeat. */
  start(feed: ScanFeed): void;
  /** Where the touches come from, as words and as fields for the log, and as data. */
  describe(): { readonly text: string; readonly fields: object; readonly chip?: ChipConnection };
  /** What a failure means to the user. It is asked before `close`. */
  explain?(error: unknown): unknown;
  close(): void;
}

export type SourceFactory = (panel: Panel, host: SourceHost) => Source;
