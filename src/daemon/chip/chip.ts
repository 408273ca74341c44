// The one way to start a chip and to read it, for the daemon and for the set-up commands alike.
import { type Controller, type ReadCause, Reading } from '../../controllers/controller.js';
import { driverFor } from '../../controllers/drivers.js';
import { ChipLink, isSilence } from '../../controllers/link.js';
import type { Panel } from '../../panel/panel.js';
import type { ChipProfile } from '../../touch/settings.js';
import type { Clock, I2cBus, Steps } from '../../world/index.js';
import type { PanelLines } from './panel-lines.js';

/** A chip that has been set up. Its bus and its lines belong to whoever started it. */
export class Chip {
  private readonly reading = new Reading();

  constructor(
    /** The link has the address at which the chip answered, which may not be the overlay's first. */
    readonly link: ChipLink,
    readonly controller: Controller,
    readonly profile: ChipProfile,
  ) {}

  /** Fetches one frame, and leaves it to the caller to acknowledge it. The reading is reused. */
  read(cause: ReadCause, timeMs = 0, isSecondRead = false): Reading {
    const { link, reading } = this;
    reading.reset();
    reading.timeMs = timeMs;
    reading.isSecondRead = isSecondRead;
    link.forgetReplies();
    reading.result = this.controller.read(reading, cause);
    reading.uniformByte = link.uniformByte;
    return reading;
  }
}

/** Resets, identifies and configures the panel's chip. Without `lines` there is no reset. */
export function* startChip(panel: Panel, bus: I2cBus, lines?: PanelLines, clock?: Clock): Steps<Chip> {
  const link = new ChipLink(bus, panel.address, lines, panel.maxReadLength);
  if (clock) link.clock = clock;
  const controller = driverFor(panel.compatible).create(link, panel);
  bus.claim(panel.address);
  // Request the interrupt line now, since some drivers must drive it to start their chip.
  if (lines?.interruptName === undefined) lines?.maskInterrupt();

  // An overlay may declare one chip at each of the addresses that it can take.
  for (const otherAddresses = [...(panel.otherAddresses ?? [])]; ; link.moveTo(otherAddresses.shift()!)) {
    try {
      const profile = yield* controller.start();
      lines?.noteAnswer();
      if (lines && controller.trigger) lines.trigger = controller.trigger;
      return new Chip(link, controller, profile);
    } catch (error) {
      if (!isSilence(error) || otherAddresses.length === 0) throw error;
    }
  }
}
