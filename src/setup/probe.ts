// Finds out what is on a bus. Asking whether an address answers is a bare read, which writes nothing.

import type { Driver } from '../controllers/controller.js';
import { drivers } from '../controllers/drivers.js';
import { attempt, ChipLink, hexAddress, NO_COMMAND } from '../controllers/link.js';
import { TouchlayError, TransferError } from '../errors.js';
import { replaceCalls } from '../world/hardware.js';
import type { Clock, I2cBus } from '../world/index.js';

/** 0x08 to 0x77. The I2C specification reserves the others. */
const ALL_ADDRESSES: readonly number[] = Array.from({ length: 0x70 }, (_, index) => 0x08 + index);
/** No real bus has this many devices. */
const MAX_DEVICES = 32;

function answers(bus: I2cBus, clock: Clock, address: number): boolean {
  const startedMs = clock.now();
  try {
    bus.read(address, NO_COMMAND, new Uint8Array(1), 0, 1);
    return true;
  } catch (error) {
    if (!(error instanceof TransferError)) throw error;
    if (bus.isPresent() && !error.isHang(clock.now() - startedMs)) return false;
    if (error.kind === 'i2c-tiny-usb' || !bus.isPresent()) {
      throw new TouchlayError(
        'adapter-unusable',
        `the adapter of ${bus.name} hangs or drops off when it is used`,
        'Give SDA and SCL pull-ups of 2.2 to 4.7 kΩ, check the USB cable, and plug the adapter in again.',
      );
    }
    throw new TouchlayError(
      'adapter-unusable',
      `the bus ${bus.name} is stuck: something holds SDA or SCL low`,
      "Check both wires for a short circuit, their pull-ups, and the panel's power. Then switch the panel off and on.",
    );
  }
}

export function requirePresent(bus: I2cBus): void {
  if (!bus.isPresent())
    throw new TouchlayError('adapter-absent', `${bus.name} was unplugged`, 'Plug it in, and start again.');
}

/** Those of the addresses that answer, leaving alone the ones that kernel drivers own. */
export function scan(bus: I2cBus, clock: Clock, addresses = ALL_ADDRESSES): number[] {
  const found = addresses.filter((address) => {
    try {
      return answers(bus, clock, address);
    } catch (error) {
      if (error instanceof TouchlayError && error.code === 'address-busy') return false;
      throw error;
    }
  });
  if (found.length < MAX_DEVICES) return found;
  throw new TouchlayError(
    'adapter-unusable',
    `every address on ${bus.name} seems to answer, so SDA is stuck low`,
    "Check SDA for a short circuit, its pull-up, and the panel's power.",
  );
}

export function driversAt(address: number): Driver[] {
  return drivers.filter(({ addresses }) => addresses.includes(address));
}

export function recognizeWith(driver: Driver, bus: I2cBus, address: number): string | undefined {
  return attempt(() => driver.recognize?.(new ChipLink(bus, address)));
}

/**
 * The compatible of the chip at an address, if it tells. One chip's register number is another's command,
 * and would reconfigure a TSC2007 at 0x48. So a family may send only as many bytes before a read as each
 * other family at that address takes for a register's number.
 */
export function recognize(bus: I2cBus, address: number): string | undefined {
  const families = driversAt(address);
  for (const driver of families) {
    const harmless = Math.min(
      ...families
        .filter((one) => one !== driver && !driver.isHarmlessTo?.includes(one.overlay))
        .map((one) => one.pointerBytes ?? 0),
    );
    const guarded = replaceCalls(bus, {
      read(to, command, into, offset, length) {
        if (command.length > harmless) throw new TransferError('EINVAL', bus.name, to);
        bus.read(to, command, into, offset, length);
      },
    });
    const found = recognizeWith(driver, guarded, address);
    if (found) return found;
  }
  return undefined;
}

export function listAddresses(addresses: readonly number[]): string {
  return addresses.map(hexAddress).join(', ');
}
