// The steps that talk to the chip, through the daemon's own driver.

import type { Controller, Driver } from '../../controllers/controller.js';
import { driverFor } from '../../controllers/drivers.js';
import { ChipLink, hexAddress } from '../../controllers/link.js';
import type { PanelLines } from '../../daemon/chip/panel-lines.js';
import { TransferError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import { describeDevice } from '../../touch/device.js';
import { Geometry } from '../../touch/geometry.js';
import type { ChipProfile } from '../../touch/settings.js';
import type { Clock, DeviceDescription, I2cBus } from '../../world/index.js';
import { answers, awaitAnswer, driversAt, listAddresses, recognize, recognizeWith, scan } from '../probe.js';
import { complete } from '../waiting.js';
import type { TouchRequest } from './chain.js';
import { fail, type Outcome, pass, warn } from './outcome.js';

export class ChipExamination {
  readonly controller: Controller;
  /** Set once the driver has started the chip. */
  profile: ChipProfile | undefined;

  private readonly driver: Driver;
  private readonly link: ChipLink;
  private readonly remarks: Outcome[] = [];

  /** Without `lines`, the chip is taken as it is, with no reset. */
  constructor(
    private readonly panel: Panel,
    private readonly bus: I2cBus,
    private readonly clock: Clock,
    lines: PanelLines | undefined,
  ) {
    const wiring = {
      pin: (property: string) => lines?.pin(property),
      isInterrupting: () => lines?.isInterrupting(),
      warn: (message: string, hint: string) => void this.remarks.push(warn(message, hint)),
    };
    this.driver = driverFor(panel.compatible);
    this.link = new ChipLink(bus, panel.address, wiring, panel.maxReadLength);
    this.controller = this.driver.create(this.link, panel);
  }

  /** The panel, at the address where its chip answered. */
  get found(): Panel {
    return { ...this.panel, address: this.link.address };
  }

  get device(): DeviceDescription | undefined {
    const { profile, panel } = this;
    return profile && describeDevice(profile, new Geometry(profile, panel.touch), panel.touch.deviceName);
  }

  async checkAddress(touch: TouchRequest | undefined): Promise<Outcome> {
    const { bus, clock, link, panel } = this;
    const answering = pass(`a device answers at ${hexAddress(panel.address)}`);
    if (answers(bus, clock, panel.address)) return answering;
    // It may need its reset, or take no bare read.
    try {
      await this.start();
    } catch (error) {
      if (!(error instanceof TransferError)) throw error;
      const found = scan(bus, clock);
      const mayBeAsleep = !found.some((address) => driversAt(address).length > 0);
      if (mayBeAsleep && touch && (await this.wakes(touch))) {
        return pass(
          `a device answers at ${hexAddress(panel.address)} once it is touched, so it sleeps when idle`,
        );
      }
      return this.lookElsewhere(found);
    }
    return link.address === panel.address ? answering : this.remarks.shift()!;
  }

  async checkIdentity(): Promise<Outcome> {
    const { bus, driver, panel } = this;
    const { address } = this.link;
    // Look before starting, which would write this family's commands to another's registers.
    const found = recognize(bus, address);
    const family = found === undefined ? driver : driverFor(found);
    if (family !== driver && driver.addresses.length > 0) {
      return fail(
        `the chip at ${hexAddress(address)} is ${found}, not ${panel.compatible}`,
        `Use the overlay ${family.overlay}, or let "touchlay init" write one.`,
      );
    }

    const { name, slots } = this.profile ?? (await this.start());
    if (family !== driver) {
      return warn(
        `the chip is ${found}, which has a driver`,
        `The overlay ${family.overlay} may serve it better.`,
      );
    }
    if (!driver.recognize)
      return this.remarks[0] ?? pass(`it answers as ${panel.compatible}; it has no id to read`);
    const own = found ?? recognizeWith(driver, bus, address);
    if (!own) {
      return warn(
        `the chip at ${hexAddress(address)} does not have the id of any ${driver.name} chip`,
        'It may be a clone that works all the same. If not, try "touchlay monitor --registers".',
      );
    }
    return this.remarks[0] ?? pass(`${own}, "${name}", ${slots > 1 ? `${slots} fingers` : 'one finger'}`);
  }

  private async start(): Promise<ChipProfile> {
    this.profile = await complete(this.clock, this.controller.start());
    return this.profile;
  }

  private async wakes(touch: TouchRequest): Promise<boolean> {
    touch.announce();
    return (await awaitAnswer(this.bus, this.clock, touch.waitMs, [this.panel.address])) !== undefined;
  }

  private lookElsewhere(found: readonly number[]): Outcome {
    const { bus, driver, panel } = this;
    const silence = `nothing answers at ${hexAddress(panel.address)}`;
    const named = found.map((address) => ({ address, compatible: recognize(bus, address) }));
    const own = named.find(({ address }) => driver.addresses.includes(address));
    if (own) {
      const address = hexAddress(own.address);
      return fail(
        `${silence}, but ${own.compatible ?? 'a device'} does at ${address}, which such chips also use`,
        `Add the parameter addr=${address}, or write reg = <${address}>; in the overlay.`,
      );
    }
    const other = named.find(({ compatible }) => compatible);
    if (other) {
      return fail(
        `${silence}, but ${other.compatible} does at ${hexAddress(other.address)}`,
        `Use the overlay ${driverFor(other.compatible!).overlay}, or let "touchlay init" write one.`,
      );
    }
    if (found.length > 0) {
      return fail(
        `${silence}; the bus has only ${listAddresses(found)}`,
        "If one of those is the panel, put it in reg (addr=). Otherwise check the panel's power and ribbon cable.",
      );
    }
    return fail(
      `${silence}, nor at any other address on ${bus.name}`,
      "Check the panel's power, that SDA and SCL are not swapped and have pull-ups, and that its reset pin is high.",
    );
  }
}
