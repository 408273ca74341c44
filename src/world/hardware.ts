import type { Displays } from './display.js';
import type { GpioLine, LineLocation, LineMode } from './gpio.js';
import type { BusLocation, I2cBus } from './i2c.js';
import type { DeviceDescription, InputDevices, InputSink } from './input.js';

export interface Hardware {
  /** Looks the adapter up afresh on each call, since its number can change. */
  openBus(location: BusLocation): I2cBus;
  openLine(location: LineLocation, mode: LineMode): GpioLine;
  createInput(description: DeviceDescription): InputSink;
  /** The kernel's own input devices. Only the evdev source asks for them. */
  inputDevices?(): InputDevices;
  /** @internal A file where the kernel looks for firmware, if it is there. */
  readFirmware?(name: string): Uint8Array | undefined;
  /** Without it, `idle` and `swallow` do nothing. */
  readonly displays?: Displays;
}

/** `hardware` with some of its parts replaced. */
export function replaceParts(hardware: Hardware, parts: Partial<Hardware>): Hardware {
  return {
    openBus: (location) => hardware.openBus(location),
    openLine: (location, mode) => hardware.openLine(location, mode),
    createInput: (description) => hardware.createInput(description),
    inputDevices: hardware.inputDevices?.bind(hardware),
    readFirmware: hardware.readFirmware?.bind(hardware),
    get displays() {
      return hardware.displays;
    },
    ...parts,
  };
}

/** `bus` with some of its calls replaced. */
export function replaceCalls(bus: I2cBus, calls: Partial<I2cBus>): I2cBus {
  return {
    name: bus.name,
    maxReadLength: bus.maxReadLength,
    claim: bus.claim.bind(bus),
    write: bus.write.bind(bus),
    read: bus.read.bind(bus),
    isPresent: bus.isPresent.bind(bus),
    watchRemoval: bus.watchRemoval?.bind(bus),
    close: bus.close.bind(bus),
    ...calls,
  };
}
