// Finds the chip on a bus, and asks for what it does not tell.
import { driverFor, drivers } from '../../controllers/drivers.js';
import { hexAddress } from '../../controllers/link.js';
import { TouchlayError } from '../../errors.js';
import type { Adapter } from '../../linux/index.js';
import type { GpioLine, I2cBus } from '../../world/index.js';
import { HDMI_DOUBT } from '../buses.js';
import { driversAt, listAddresses, recognize, scan } from '../probe.js';
import type { Questioner } from '../questions.js';
import { sleep } from '../waiting.js';
import type { Interview } from './interview.js';
import type { Given, Plan } from './plan.js';
import { HEADER } from './wiring.js';

const REGISTER_MAP = 'touchlay,register-map';
/** The slowest of the chips needs this long after its reset. */
const BOOT_MS = 300;

export async function findChip(
  interview: Interview,
  adapter: Adapter,
  given: Given,
): Promise<Pick<Plan, 'chip' | 'address'>> {
  const { hardware, clock } = interview.machine;
  const { reset } = given;
  const bus = hardware.openBus({ kind: 'number', number: adapter.number });
  let resetLine: GpioLine | undefined;
  try {
    if (typeof reset === 'number') {
      // Every supported chip is held in reset while that pin is low.
      resetLine = hardware.openLine({ controller: HEADER, offset: reset }, { direction: 'output', level: 1 });
      await sleep(clock, BOOT_MS);
    }
    const address = await findAddress(interview, adapter, bus, given);
    return {
      address,
      chip: given.chip ?? recognize(bus, address) ?? (await askForChip(interview.questioner, address)),
    };
  } finally {
    resetLine?.close();
    bus.close();
  }
}

async function findAddress(
  { machine: { clock, inspector }, questioner, narrator }: Interview,
  adapter: Adapter,
  bus: I2cBus,
  { chip, address }: Given,
): Promise<number> {
  const families = chip === undefined ? drivers : [driverFor(chip)];
  const usual = address === undefined ? [...new Set(families.flatMap((one) => one.addresses))] : [address];
  const found = scan(bus, clock, usual);
  // A kernel driver hides its chip from the scan, and is the reason to give.
  if (found.length === 0) for (const one of usual) bus.claim(one);
  if (found.length === 1) return found[0]!;
  // If all of them answer, the full scan below will find the bus at fault.
  if (found.length > 1 && found.length < usual.length) {
    const identified = chip === undefined ? found.filter((one) => recognize(bus, one)) : [];
    return identified.length === 1 ? identified[0]! : askForAddress(questioner, found);
  }

  // Whatever else answers there is the monitor.
  const isHdmi = inspector.busRole(adapter) === 'hdmi';
  const others = isHdmi && found.length === 0 ? [] : scan(bus, clock);
  if (chip !== undefined && usual.length === 1) {
    const hint = 'Some chips sleep until they are touched. "touchlay doctor" will examine it.';
    narrator.warn(`nothing answers at ${listAddresses(usual)}`, hint);
    return usual[0]!;
  }
  if (isHdmi) {
    const message = `no touch controller answers on ${adapter.devicePath}, which ${HDMI_DOUBT.message}`;
    throw new TouchlayError('chip-silent', message, HDMI_DOUBT.hint);
  }
  if (others.length > 0 && address === undefined) return askForAddress(questioner, others);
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

function askForAddress(questioner: Questioner, addresses: readonly number[]): Promise<number> {
  return questioner.choose(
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

function askForChip(questioner: Questioner, address: number): Promise<string> {
  const likely = driversAt(address);
  const choices = (likely.length > 0 ? likely : drivers)
    .flatMap(({ compatibles }) => compatibles)
    .filter((compatible) => compatible !== REGISTER_MAP)
    .map((value) => ({ value, answer: value }));
  return questioner.choose(
    { message: `The chip at ${hexAddress(address)} does not say what it is. Which is it?`, flag: '--chip' },
    [
      ...choices,
      { value: REGISTER_MAP, answer: REGISTER_MAP, hint: 'none of these: describe its registers' },
    ],
  );
}
