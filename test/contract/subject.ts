// What the contract suite needs from a provider of `Hardware`, which may live on another machine.

import type { Panel } from '../../src/panel/panel.js';
import type { SimulatedChip } from '../../src/simulation/chips/chip.js';
import type {
  BusLocation,
  DirectAccess,
  GpioLine,
  Hardware,
  I2cBus,
  InputSink,
  LineLocation,
} from '../../src/world/index.js';

/** What a step can reach. It lasts for one test, after which all that was opened is closed. */
export class Scope {
  readonly adapter: BusLocation;
  // For steps to leave things for later steps.
  bus!: I2cBus;
  line!: GpioLine;
  input!: InputSink;
  readonly calls: number[] = [];
  readonly record = (value: number): void => void this.calls.push(value);

  readonly hardware: Hardware;
  readonly #opened: { close(): void }[] = [];

  constructor(
    hardware: Hardware,
    readonly now: () => number,
    direct?: DirectAccess,
  ) {
    this.adapter = { kind: 'usb', ids: [], ports: [], direct };
    const keep = <Opened extends { close(): void }>(opened: Opened): Opened => {
      this.#opened.push(opened);
      return opened;
    };
    this.hardware = {
      openBus: (location) => keep(hardware.openBus(location)),
      openLine: (location, mode) => keep(hardware.openLine(location, mode)),
      createInput: (description) => keep(hardware.createInput(description)),
    };
  }

  gpio(offset: number): LineLocation {
    return { controller: { label: 'gpio' }, offset };
  }

  /** Reads into the middle of a larger buffer, and gives all of it: two bytes of 0xee stand at each end. */
  read(address: number, command: number[], length: number): number[] {
    const into = new Uint8Array(length + 4).fill(0xee);
    this.bus.read(address, Uint8Array.from(command), into, 2, length);
    return [...into];
  }

  close(): void {
    for (const opened of this.#opened) opened.close();
  }
}

/** Sent as source text, so it may use only its arguments, and must give back JSON. */
export type Step<Result, Argument> = (scope: Scope, argument: Argument) => Result;

export interface Subject {
  /** Rejects with an error that has the original's `name`, `code` and `errno`. */
  run<Result, Argument = undefined>(step: Step<Result, Argument>, argument?: Argument): Promise<Result>;
  /** Lets time pass until `check` holds. */
  until(goal: string, check: () => boolean | Promise<boolean>): Promise<void>;
  /** Closes the scope and begins a new one, with the adapter plugged in and a new chip wired as the panel says. */
  reset(panel: Panel): Promise<SimulatedChip>;
  plug(): Promise<void>;
  /** Returns once the adapter is gone, whether or not it is still open. */
  unplug(): Promise<void>;
  /** Returns once the changes to the chip's interrupt pin so far have reached line 6. */
  settleLine(): Promise<void>;
  /** Starts to read the one input device. The function gives the events of its next frame. */
  readInput(): Promise<() => Promise<string[]>>;
}
