// The drivers as the library exports them: a read leaves what it proved on the controller.
import type { Panel, Trigger } from '../panel/panel.js';
import type { Scan } from '../touch/scan.js';
import type { ChipProfile } from '../touch/settings.js';
import type * as Current from './controller.js';
import { Reading } from './controller.js';
import { drivers as currentDrivers } from './drivers.js';
import type { ChipLink } from './link.js';

/** @deprecated Run a `Daemon` with an observer, which also keeps ghosts out. */
export interface Controller {
  start(): Current.Steps<ChipProfile>;
  acknowledge?(): void;
  isHealthy?(): boolean;
  readonly trigger?: Trigger;
  /** Fills the empty `scan`. */
  read(scan: Scan, cause: Current.ReadCause): Current.ReadResult;
  /** Set by `read` when the chip must be read again unasked, this long after that read began. */
  readonly followUpMs?: number;
  /** Set by `read`: what it knows beyond its result. */
  readonly evidence?: Current.Evidence;
}

/** A family of chips that speak one protocol. */
export interface Driver extends Omit<Current.Driver, 'create'> {
  /** @deprecated Run a `Daemon` with an observer, which also keeps ghosts out. */
  create(link: ChipLink, panel: Panel): Controller;
}

function adapt(controller: Current.Controller): Controller {
  const reading = new Reading();
  return {
    start: () => controller.start(),
    acknowledge: controller.acknowledge?.bind(controller),
    isHealthy: controller.isHealthy?.bind(controller),
    read(scan, cause) {
      reading.reset();
      reading.timeMs = performance.now();
      const result = controller.read(reading, cause);
      for (let i = 0; i < reading.count; i++) {
        const { id, x, y, pressure, size, touching } = reading.contacts[i]!;
        if (touching) scan.add(id, x, y, pressure, size);
        else scan.addLift(id);
      }
      scan.keys = reading.keys;
      return result;
    },
    get followUpMs() {
      // The next read gives the lift.
      return reading.isOver ? 0 : reading.followUpMs;
    },
    get evidence() {
      return reading.evidence;
    },
    get trigger() {
      return controller.trigger;
    },
  };
}

/** Every supported family. */
export const drivers: readonly Driver[] = currentDrivers.map((driver) => ({
  ...driver,
  create: (link, panel) => adapt(driver.create(link, panel)),
}));
