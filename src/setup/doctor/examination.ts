import type { OverlayReport } from '../../config/overlay.js';
import type { Adapter } from '../../linux/index.js';
import type { Panel } from '../../panel/panel.js';
import type { I2cBus, InputListing } from '../../world/index.js';
import type { Context } from '../context.js';
import type { LivePanel } from '../live-panel.js';
import type { ServiceWatch } from '../service-watch.js';

/** What the steps share. Each optional member is set by one step, which those that use it need. */
export interface Examination extends Context {
  readonly report: OverlayReport;
  readonly panel: Panel;
  /** The user has asked to have the bus's speed tried. */
  readonly tune?: boolean;
  /** The service has the hardware, and touch works there. */
  readonly service?: ServiceWatch;
  adapter?: Adapter;
  bus?: I2cBus;
  /** The panel's lines can be requested. */
  hasLines?: boolean;
  /** Where the chip answers. */
  address?: number;
  /** The kernel's device, for the evdev source. */
  source?: InputListing;
  live?: LivePanel;
}
