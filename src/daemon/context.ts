import type { Clock } from '../world/index.js';
import type { FaultLog } from './fault-log.js';
import type { DaemonObserver } from './observer.js';
import type { Statistics } from './status.js';

/** What the daemon shares with its source, its feed and its kiosk. */
export interface DaemonContext {
  readonly clock: Clock;
  readonly faults: FaultLog;
  readonly statistics: Statistics;
  readonly observer: DaemonObserver;
}
