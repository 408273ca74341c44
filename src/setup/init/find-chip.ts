// Finds the chip on a bus, and asks for what it does not tell.

import { driverFor, drivers } from '../../controllers/drivers.js';
import { hexAddress } from '../../controllers/link.js';
import { TouchlayError } from '../../errors.js';
import type { Adapter } from '../../linux/index.js';
import type { GpioLine, I2cBus } from '../../world/index.js';
import { HDMI_DOUBT } from '../buses.js';
import type { Context } from '../context.js';
import { HEADER } from '../header-lines.js';
import { driversAt, listAddresses, recognize, scan } from '../probe.js';
import { type Choice, failureOf, type Ui } from '../ui.js';
import { sleep, wakeChip } from '../waiting.js';
import { type Given, type LineAnswer, REGISTER_MAP } from './answers.js';

/** The slowest of the chips needs this long after its reset. */
const BOOT_MS = 300;

interface Kind {
  readonly chip: string;
  /** Its registers are to be learnt from touches. */
  readonly learn?: boolean;
}

/** Opens the bus, with the chip let out of reset. */
export async function withChip<Result>(
  context: Context,
  adapter: Adapter,
  reset: LineAnswer | undefined,
  work: (bus: I2cBus) => Promise<Result>,
): Promise<Result> {
  const { hardware } = context;
  const bus = hardware.openBus({ kind: 'number', number: adapter.number });
  let resetLine: GpioLine | undefined;
  try {
    if (typeof reset === 'number') {
      // Every supported chip is held in reset while that pin is low.
      resetLine = hardware.openLine({ controller: HEADER, offset: reset }, { direction: 'output', level: 1 });
      await sleep(context, BOOT_MS);
    }
    return await work(bus);
  } finally {
    resetLine?.close();
    bus.close();
  }
}

export function findChip(
  context: Context,
  adapter: Adapter,
  given: Given,
): Promise<Kind & { address: number }> {
  const { learn, chip = learn ? REGISTER_MAP : undefined } = given;
  if (learn && chip !== REGISTER_MAP) {
    throw new TouchlayError(
      'usage',
      `${chip} has a driver, so there is nothing to learn`,
      'Leave out --chip or --learn.',
    );
  }
  return withChip(context, adapter, given.reset, async (bus) => {
    const address = await findAddress(context, adapter, bus, { ...given, chip });
    const known = chip ?? recognize(bus, address);
    return { address, ...(known ? { chip: known, learn } : await askForChip(context.ui, address)) };
  });
}

async function findAddress(context: Context, adapter: Adapter, bus: I2cBus, given: Given): Promise<number> {
  const { inspector, clock, ui } = context;
  const { chip, address } = given;
  const families = chip === undefined ? drivers : [driverFor(chip)];
  const usual = address === undefined ? [...new Set(families.flatMap((one) => one.addresses))] : [address];
  const found = scan(bus, clock, usual);
  if (found.length === 1) return found[0]!;
  // If all of them answer, the full scan below will find the bus at fault.
  if (found.length > 1 && found.length < usual.length) {
    const identified = chip === undefined ? found.filter((one) => recognize(bus, one)) : [];
    return identified.length === 1 ? identified[0]! : askForAddress(ui, found);
  }

  // Whatever else answers there is the monitor.
  const isHdmi = inspector.busRole(adapter) === 'hdmi';
  const others = isHdmi && found.length === 0 ? [] : scan(bus, clock);
  const canOfferOthers = others.length > 0 && address === undefined;
  if (found.length === 0) {
    // A kernel driver hides its chip from the scan, and is the reason to give, unless the user may know better.
    const owned = await failureOf(() => {
      for (const one of usual) bus.claim(one);
    });
    if (owned && !(canOfferOthers && ui.canAsk)) throw owned;
    if (owned) ui.warn(owned);
  }
  if (chip !== undefined && usual.length === 1) {
    const hint = 'Some chips sleep until they are touched. "touchlay doctor" will examine it.';
    ui.warn({ message: `nothing answers at ${listAddresses(usual)}`, hint });
    return usual[0]!;
  }
  if (isHdmi) {
    const message = `no touch controller answers on ${adapter.devicePath}, which ${HDMI_DOUBT.message}`;
    throw new TouchlayError('chip-silent', message, HDMI_DOUBT.hint);
  }
  if (canOfferOthers) return given.learn && others.length === 1 ? others[0]! : askForAddress(ui, others);

  let woken: number | undefined;
  await wakeChip(context, () => {
    [woken] = scan(bus, clock, usual.length > 0 ? usual : undefined);
    return woken;
  });
  if (woken !== undefined) return woken;
  throw silence(bus, address, others);
}

function silence(bus: I2cBus, address: number | undefined, others: readonly number[]): TouchlayError {
  return new TouchlayError(
    'chip-silent',
    address === undefined
      ? `no chip answers on ${bus.name}`
      : `nothing answers at ${hexAddress(address)} on ${bus.name}`,
    others.length > 0
      ? `These addresses do: ${listAddresses(others)}.`
      : "Check the panel's power, SDA, SCL and their pull-ups. If its reset pin is on a GPIO, give --reset LINE. " +
          'If it sleeps until it is touched, give --chip and --address.',
  );
}

function askForAddress(ui: Ui, addresses: readonly number[]): Promise<number> {
  const choices = addresses.map((value) => {
    const families = driversAt(value).map(({ name }) => name);
    return { value, answer: hexAddress(value), hint: families.join(' or ') || undefined };
  });
  const message = 'At which of the addresses that answer is the panel?';
  return ui.choose({ message, flag: '--address' }, choices);
}

function askForChip(ui: Ui, address: number): Promise<Kind> {
  // A family's first address is where its chips live; the others are for odd models and straps.
  const likely = driversAt(address).sort(
    (one, other) => one.addresses.indexOf(address) - other.addresses.indexOf(address),
  );
  const choices: Choice<Kind>[] = (likely.length > 0 ? likely : drivers)
    .flatMap(({ compatibles }) => compatibles)
    .filter((chip) => chip !== REGISTER_MAP)
    .map((chip) => ({ value: { chip }, answer: chip }));
  const unknown: Choice<Kind>[] = [
    ...(ui.canAsk
      ? [{ value: { chip: REGISTER_MAP, learn: true }, answer: 'learn it', hint: 'from a few touches' }]
      : []),
    { value: { chip: REGISTER_MAP }, answer: REGISTER_MAP, hint: 'describe its registers by hand' },
  ];
  return ui.choose(
    { message: `The chip at ${hexAddress(address)} does not say what it is. Which is it?`, flag: '--chip' },
    // At an address that no known chip uses, the list of those is long and unlikely.
    likely.length > 0 ? [...choices, ...unknown] : [...unknown, ...choices],
  );
}
