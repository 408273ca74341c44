// Polls the chip while watching its line, which tells a dead wire from a dead panel.
import type { Controller } from '../../controllers/controller.js';
import type { PanelLines } from '../../daemon/chip/panel-lines.js';
import { guessFromPin } from '../../linux/gpio/chips.js';
import type { Panel } from '../../panel/panel.js';
import { headerPinOf, isOnPiController } from '../../panel/pi-header.js';
import { Geometry } from '../../touch/geometry.js';
import type { Contact } from '../../touch/scan.js';
import type { ChipProfile } from '../../touch/settings.js';
import type { Clock } from '../../world/index.js';
import { triggerNames } from '../describe.js';
import type { TouchRequest } from './chain.js';
import { fail, type Outcome, pass, skip, warn } from './outcome.js';
import { TouchPoller } from './touch-poller.js';

/** Long enough for a chip to let go of its line once its last frame is read. */
const SETTLE_MS = 200;
/** How long after a touch its interrupt may still come. */
const GRACE_MS = 500;

export class InterruptExamination {
  private readonly poller: TouchPoller;
  private edges = 0;

  constructor(
    private readonly panel: Panel,
    private readonly controller: Controller,
    private readonly profile: ChipProfile,
    private readonly lines: PanelLines,
    clock: Clock,
  ) {
    this.poller = new TouchPoller(controller, clock);
  }

  async check(request: TouchRequest | undefined): Promise<Outcome> {
    const { lines, panel } = this;
    lines.trigger = this.controller.trigger ?? lines.trigger;
    if (await this.isStuck()) {
      return fail(
        `${lines.interruptName} stays ${lines.trigger === 'high' ? 'high' : 'low'} although nothing touches the panel`,
        this.withPins(
          "Check that it is wired to the panel's INT pin and has a pull-up, and check the kind of interrupt in the overlay.",
        ),
      );
    }
    if (!request) return skip('there is no terminal on which to ask for a touch; --wait SECONDS asks anyway');

    lines.watchInterrupt(() => this.edges++);
    request.announce();
    const contact = await this.awaitTouch(request.waitMs);
    if (!contact) return this.explainNoTouch(request.waitMs);
    if (panel.interrupt && !(await this.poller.pollUntil(GRACE_MS, () => this.edges > 0))) {
      return fail(
        `the chip reports the touch, but ${lines.interruptName} shows no interrupt (${triggerNames[lines.trigger]})`,
        this.withPins(
          "Wire the panel's INT pin to that GPIO, by its BCM number, or name the right one with interrupt=N. The parameter poll does without it.",
        ),
      );
    }
    const touch = `a touch at ${contact.x}, ${contact.y}`;
    if (new Geometry(this.profile, panel.touch).locate(contact) === 'outside') {
      return warn(
        `${touch} is outside the overlay's range, and would be dropped`,
        'Run "touchlay calibrate".',
      );
    }
    return pass(panel.interrupt ? `${touch} raised ${lines.interruptName}` : `${touch} was seen by polling`);
  }

  /** Most numbers are both a GPIO's and a pin's, and only a dead line shows which was meant. */
  private withPins(cure: string): string {
    const { line } = this.panel.interrupt!;
    const pin = isOnPiController(line) && headerPinOf(line.offset);
    return pin
      ? `${cure}\nGPIO ${line.offset} is header pin ${pin}. ${guessFromPin(line.offset)}`.trim()
      : cure;
  }

  private async isStuck(): Promise<boolean> {
    const { lines } = this;
    if (!lines.isLevelTelling) return false;
    return !(await this.poller.pollUntil(SETTLE_MS, () => this.poller.showsTouch || !lines.isInterrupting()));
  }

  private async awaitTouch(waitMs: number): Promise<Contact | undefined> {
    const finger = (): Contact | undefined => this.poller.finger(this.edges > 0);
    await this.poller.pollUntil(waitMs, () => finger() !== undefined);
    return finger();
  }

  private explainNoTouch(waitMs: number): Outcome {
    if (this.edges > 0) {
      if (this.poller.failure) throw this.poller.failure;
      return fail(
        `${this.lines.interruptName} interrupts, but the chip reports no touch`,
        'The overlay may name the wrong chip. "touchlay monitor --registers" shows what changes under a finger.',
      );
    }
    return fail(
      `no touch came in ${waitMs / 1000} s`,
      "If you did touch it, check the ribbon cable between the glass and the chip, and the panel's power.",
    );
  }
}
