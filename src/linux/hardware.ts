import type { GpioLine, Hardware, I2cBus, Logger } from '../world/index.js';
import { createDisplays } from './display/displays.js';
import { openCdevLine } from './gpio/cdev.js';
import { type OnoffPackage, openOnoffLine } from './gpio/onoff-backend.js';
import { PortGuard } from './i2c/adapters.js';
import { openDirect } from './i2c/direct.js';
import { type I2cBusPackage, openWithI2cBus } from './i2c/i2c-bus-backend.js';
import { openI2cDev } from './i2c/i2c-dev.js';
import { createInputDevices } from './input/evdev.js';
import { createUinput } from './input/uinput.js';
import { type Host, localHost } from './system/host.js';
import { formatReference } from './system/live-tree.js';
import { readFirmware } from './system/modules.js';
import { loadOptionalAddon } from './system/system-calls.js';

export interface LinuxHardwareOptions {
  readonly i2cBackend?: 'koffi' | 'i2c-bus' | undefined;
  readonly gpioBackend?: 'koffi' | 'onoff' | undefined;
  readonly log?: Logger | undefined;
}

/** A chosen add-on is loaded at once, so that its absence shows before any wait for an adapter. */
export function createLinuxHardware(options: LinuxHardwareOptions = {}, host: Host = localHost): Hardware {
  const { log } = options;
  const i2cBus = options.i2cBackend === 'i2c-bus' ? loadOptionalAddon<I2cBusPackage>('i2c-bus') : undefined;
  const onoff = options.gpioBackend === 'onoff' ? loadOptionalAddon<OnoffPackage>('onoff') : undefined;
  const ports = new PortGuard(host.sysfs);
  return {
    openBus: (location) =>
      ports.open(location, (adapter): I2cBus => {
        const bus =
          (location.direct && openDirect(host, adapter, location.direct, log)) ??
          (i2cBus ? openWithI2cBus(i2cBus, host.sysfs, adapter) : openI2cDev(host, adapter));
        log?.debug({ bus: bus.name, port: adapter.usb?.port }, `${bus.name} is ${adapter.name}`);
        return bus;
      }),
    openLine(location, mode): GpioLine {
      const line = onoff
        ? openOnoffLine(onoff, host, location, mode, log)
        : openCdevLine(host, location, mode);
      log?.debug(
        { line: line.name },
        `${formatReference(location.controller)} ${location.offset} is ${line.name}`,
      );
      return line;
    },
    createInput: (description) => createUinput(host, description),
    inputDevices: () => createInputDevices(host),
    readFirmware: (name) => readFirmware(host.sysfs, name),
    displays: createDisplays(host.sysfs),
  };
}
