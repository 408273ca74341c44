// Finds the bus and the chip, and asks for what cannot be seen.

import { anyUsbAdapter } from '../../config/settings.js';
import { driverFor, drivers } from '../../controllers/drivers.js';
import { hexAddress } from '../../controllers/link.js';
import { TouchlayError } from '../../errors.js';
import type { Adapter, LiveNode, UsbRoute } from '../../linux/index.js';
import type { BusLocation, GpioLine, I2cBus } from '../../world/index.js';
import { describeAdapter } from '../describe.js';
import { requireFree } from '../free-bus.js';
import type { Machine } from '../machine.js';
import { driversAt, listAddresses, recognize, scan } from '../probe.js';
import type { Questioner } from '../questions.js';
import { sleep } from '../waiting.js';
import { type LineAnswer, parseLine, parseSize, type SizeAnswer } from './answers.js';

const HEADER = { label: 'gpio' };
const REGISTER_MAP = 'touchlay,register-map';
/** The slowest of the chips needs this long after its reset. */
const BOOT_MS = 300;

/** The answers that came as flags. */
export interface Given {
  readonly bus?: BusLocation;
  readonly chip?: string;
  readonly address?: number;
  readonly interrupt?: LineAnswer;
  readonly reset?: LineAnswer;
  readonly size?: SizeAnswer;
  readonly name?: string;
}

/** All that an overlay has to say. */
export interface Plan extends Required<Omit<Given, 'bus' | 'name'>> {
  readonly adapter: Adapter;
  /** For a USB adapter. */
  readonly route?: UsbRoute;
  /** For any other bus, if the live tree has it. */
  readonly busNode?: LiveNode;
  readonly name?: string;
}

export interface Narrator {
  found(text: string): void;
  warn(message: string, hint: string | undefined): void;
}

export class Survey {
  constructor(
    private readonly machine: Machine,
    private readonly given: Given,
    private readonly questioner: Questioner,
    private readonly narrator: Narrator,
  ) {}

  async plan(): Promise<Plan> {
    const { inspector } = this.machine;
    const { given } = this;
    const adapter = await this.findAdapter();
    this.narrator.found(`Bus:  ${adapter.devicePath} (${describeAdapter(adapter)})`);
    const doubt = requireFree(inspector, adapter);
    if (doubt) this.narrator.warn(doubt.message, doubt.hint);
    for (const line of [given.interrupt, given.reset]) this.requireLine(line);

    const { chip, address } = await this.findChip(adapter);
    this.narrator.found(`Chip: ${chip} at ${hexAddress(address)}`);
    const interrupt =
      given.interrupt ??
      (await this.askForLine(
        "Which GPIO (BCM number) is the panel's INT pin on? none polls it.",
        '--interrupt',
      ));
    const reset = await this.findReset(chip, interrupt);
    return {
      adapter,
      route: adapter.usb && inspector.usbRoute(adapter.usb),
      busNode: adapter.node === undefined ? undefined : inspector.node({ path: adapter.node }),
      chip,
      address,
      interrupt,
      reset,
      size: given.size ?? (await this.askForSize(chip)),
      name: given.name,
    };
  }

  /** Only one bus is ever probed: a Pi has others, for its displays and its power supply. */
  private async findAdapter(): Promise<Adapter> {
    const { inspector } = this.machine;
    if (this.given.bus) return inspector.findAdapter(this.given.bus);
    const all = inspector.adapters();
    const onUsb = all.filter(({ usb }) => usb);
    if (onUsb.length === 1) return onUsb[0]!;
    if (all.length === 0) return inspector.findAdapter(anyUsbAdapter());

    const native = all.filter(({ usb, parent }) => !usb && !onUsb.some(({ number }) => number === parent));
    const message = `${onUsb.length === 0 ? 'No USB adapter is plugged in. ' : ''}Which bus is the panel on?`;
    return this.questioner.choose(
      { message, flag: '--bus' },
      [...onUsb, ...native].map((value) => ({
        value,
        answer: value.devicePath,
        hint: describeAdapter(value),
      })),
    );
  }

  private async findChip(adapter: Adapter): Promise<{ chip: string; address: number }> {
    const { hardware, clock } = this.machine;
    const { reset } = this.given;
    const bus = hardware.openBus({ kind: 'number', number: adapter.number });
    let resetLine: GpioLine | undefined;
    try {
      if (typeof reset === 'number') {
        // Every supported chip is held in reset while that pin is low.
        resetLine = hardware.openLine(
          { controller: HEADER, offset: reset },
          { direction: 'output', level: 1 },
        );
        await sleep(clock, BOOT_MS);
      }
      const address = await this.findAddress(bus);
      return {
        address,
        chip: this.given.chip ?? recognize(bus, address) ?? (await this.askForChip(address)),
      };
    } finally {
      resetLine?.close();
      bus.close();
    }
  }

  private async findAddress(bus: I2cBus): Promise<number> {
    const { clock } = this.machine;
    const { chip, address } = this.given;
    const families = chip === undefined ? drivers : [driverFor(chip)];
    const usual = address === undefined ? [...new Set(families.flatMap((one) => one.addresses))] : [address];
    const found = scan(bus, clock, usual);
    // A kernel driver hides its chip from the scan, and is the reason to give.
    if (found.length === 0) for (const one of usual) bus.claim(one);
    if (found.length === 1) return found[0]!;
    // If all of them answer, the full scan below will find the bus at fault.
    if (found.length > 1 && found.length < usual.length) {
      const identified = chip === undefined ? found.filter((one) => recognize(bus, one)) : [];
      return identified.length === 1 ? identified[0]! : this.askForAddress(found);
    }

    const others = scan(bus, clock);
    if (chip !== undefined && usual.length === 1) {
      const hint = 'Some chips sleep until they are touched. "touchlay doctor" will examine it.';
      this.narrator.warn(`nothing answers at ${listAddresses(usual)}`, hint);
      return usual[0]!;
    }
    if (others.length > 0 && address === undefined) return this.askForAddress(others);
    throw new TouchlayError(
      'chip-silent',
      address === undefined
        ? `no chip answers on ${bus.name}`
        : `nothing answers at ${hexAddress(address)} on ${bus.name}`,
      others.length > 0
        ? `These addresses do: ${listAddresses(others)}.`
        : "Check the panel's power, SDA, SCL and their pull-ups. If its reset pin is on a GPIO, give --reset LINE.",
    );
  }

  private askForAddress(addresses: readonly number[]): Promise<number> {
    return this.questioner.choose(
      { message: 'At which of the addresses that answer is the panel?', flag: '--address' },
      addresses.map((value) => ({
        value,
        answer: hexAddress(value),
        hint:
          driversAt(value)
            .map(({ name }) => name)
            .join(' or ') || undefined,
      })),
    );
  }

  private askForChip(address: number): Promise<string> {
    const likely = driversAt(address);
    const choices = (likely.length > 0 ? likely : drivers)
      .flatMap(({ compatibles }) => compatibles)
      .filter((compatible) => compatible !== REGISTER_MAP)
      .map((value) => ({ value, answer: value }));
    return this.questioner.choose(
      { message: `The chip at ${hexAddress(address)} does not say what it is. Which is it?`, flag: '--chip' },
      [
        ...choices,
        { value: REGISTER_MAP, answer: REGISTER_MAP, hint: 'none of these: describe its registers' },
      ],
    );
  }

  private async findReset(chip: string, interrupt: LineAnswer): Promise<LineAnswer> {
    const { reset } = this.given;
    const refuseShared = (line: LineAnswer): void => {
      if (line === 'none' || line !== interrupt) return;
      throw new TouchlayError('usage', `GPIO ${line} cannot be both the interrupt and the reset.`);
    };
    if (!driverFor(chip).resetProperty) {
      if (typeof reset !== 'number') return 'none';
      throw new TouchlayError('usage', `${chip} has no reset pin`, 'Leave out --reset.');
    }
    if (reset === undefined)
      return this.askForLine('Which GPIO is its RST pin on?', '--reset', 'none', refuseShared);
    refuseShared(reset);
    return reset;
  }

  private askForLine(
    message: string,
    flag: string,
    fallback?: string,
    vet?: (line: LineAnswer) => void,
  ): Promise<LineAnswer> {
    const parse = (text: string): LineAnswer => {
      const line = parseLine(text);
      this.requireLine(line);
      vet?.(line);
      return line;
    };
    return this.questioner.enter({ message, flag: `${flag} LINE, or ${flag} none` }, parse, fallback);
  }

  private requireLine(line: LineAnswer | undefined): void {
    if (typeof line !== 'number') return;
    const { name, label = name, lineCount } = this.machine.inspector.findGpioChip(HEADER);
    if (lineCount === undefined || line < lineCount) return;
    throw new TouchlayError(
      'usage',
      `${label} has no line ${line}; its lines are 0 to ${lineCount - 1}`,
      'Give the BCM number, not the pin of the header.',
    );
  }

  private async askForSize(chip: string): Promise<SizeAnswer> {
    if (!driverFor(chip).sizeless?.includes(chip)) return 'unknown';
    const message = "What is the panel's size in pixels, such as 800x480? Calibration can find it too.";
    return this.questioner.enter({ message, flag: '--size' }, parseSize, 'unknown');
  }
}
