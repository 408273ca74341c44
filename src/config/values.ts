// Values as people type them, such as 5m and pin13, in the plain form that the firmware takes.
// Whatever the firmware would take keeps its meaning.
import {
  type DeviceTree,
  type Diagnostic,
  listParameters,
  type PropertyTarget,
} from '../devicetree/index.js';
import { asInteger } from '../devicetree/overlay/parameter-values.js';
import { TouchlayError } from '../errors.js';
import { findOption, type Option, options, units } from '../panel/options.js';
import { onHeaderPin } from '../panel/pi-header.js';
import { readQuantity, scales } from './quantity.js';
import { type Assignment, COMMA_HINT, findRunOn, formatAssignment } from './settings.js';

function refuse({ name, value, origin }: Assignment, cause: string, hint: string): never {
  throw new TouchlayError(
    'bad-overlay',
    `${origin}: parameter "${name}" cannot take the value "${value}": ${cause}`,
    hint,
  );
}

function readNumber(assignment: Assignment, text: string, { unit, example }: Option): number {
  const isTurnedBack = unit === 'degrees' && /^-(90|180|270)(?![\d.])/.test(text);
  const number = isTurnedBack ? 360 - readQuantity(text.slice(1), unit) : readQuantity(text, unit);
  if (Number.isSafeInteger(number)) return number;
  const { name } = assignment;
  const [suffix, factor = 1] = (unit && scales[unit]?.[2]) ?? [];
  // Someone who wrote long-press=0.7 most likely meant seconds.
  const amount = /^0?\.\d{1,3}$/.test(text) && unit !== 's' ? Number(text) : Number(example) / factor;
  const other = suffix && `${amount}${suffix}`;
  return refuse(
    assignment,
    `it takes a whole number${unit ? ` of ${units[unit].name}` : ''}`,
    `Write it as in ${name}=${example}${other ? `, or with a unit, as in ${name}=${other}` : ''}.`,
  );
}

function readLine(assignment: Assignment, text: string): number {
  const [, kind, number] = /^(pin|gpio|bcm)?[ _-]?(\d+)$/.exec(text) ?? [];
  const gpio = kind === 'pin' ? onHeaderPin(Number(number)) : Number(number);
  if (typeof gpio === 'number' && number && !text.startsWith('-')) return gpio;
  const pin = gpio ? `that pin of the header is ${gpio}` : 'the header has pins 1 to 40';
  return refuse(
    assignment,
    kind === 'pin' ? pin : 'it takes a line',
    "Give a GPIO's BCM number such as 27, a pin of the header such as pin13, or none.",
  );
}

/** What a parameter sets. One that the overlay defines is known by its targets, whatever its name. */
interface Meaning {
  readonly option?: Option;
  /** The properties that name a line, if it gives that line's number. */
  readonly lines: readonly string[];
}

function readMeanings(tree: DeviceTree): Map<string, Meaning> {
  const isLine = ({ kind, property, byteOffset }: PropertyTarget): boolean =>
    kind === 'integer' &&
    (property === 'interrupts'
      ? byteOffset === 0
      : /(gpios?|^interrupts-extended)$/.test(property) && byteOffset === 4);
  return new Map<string, Meaning>(
    listParameters(tree).map(({ name, targets }) => {
      const written = targets.filter(
        (target): target is PropertyTarget => target.kind !== 'switch' && target.literal === undefined,
      );
      if (written.some(({ lookup }) => lookup)) return [name, { lines: [] }];
      // The reg of another node is no I2C address.
      const option = options.find(
        ({ parameter, property, type }) =>
          (property !== 'reg' || parameter === name) &&
          written.some(
            (target) => target.property === property && (type === 'u32') === (target.kind === 'integer'),
          ),
      );
      return [name, { option, lines: written.filter(isLine).map(({ property }) => property) }];
    }),
  );
}

/** The value in plain form. `doubt` hears of one that the firmware takes, but hardly as it was meant. */
function readValue(
  assignment: Assignment,
  { option, lines }: Meaning,
  doubt: (message: string, hint: string) => void,
): string | undefined {
  const { name, value = 'true' } = assignment;
  const text = value.toLowerCase().trim();
  const plain = asInteger(value);
  if (option?.type === 'string' && /^["'“‘][^"'”’]*$/.test(value))
    doubt('has no closing quote, so the opening one is part of it', 'Close the quote.');
  const next = findRunOn(value);
  if (option && next) {
    if (option.type !== 'string') refuse(assignment, `${next} has become a part of it`, COMMA_HINT);
    doubt(`has ${next} as a part of its value`, COMMA_HINT);
  }
  if (option?.type === 'flag' && plain === undefined) {
    if (asInteger(text) !== undefined) return text;
    refuse(assignment, 'it is either on or off', `Write ${name} alone, or ${name}=off.`);
  }
  if (option?.type !== 'u32' && lines.length === 0) return assignment.value;

  if (plain === undefined || (plain < 0n && option?.unit)) {
    if (!option) return String(readLine(assignment, text));
    const canBeOff = option.zeroIsOff || (option.unit && !option.min);
    return String(
      canBeOff && /^(off|no|none|never|false)$/.test(text) ? 0 : readNumber(assignment, text, option),
    );
  }
  if (/^0\d+$/.test(value) && Number(value) !== Number(plain))
    doubt(`means ${name}=${plain}, since a leading 0 makes a number octal`, 'Leave the 0 out.');
  if (/^[a-z]+$/.test(value) && (plain > 0n || !option))
    doubt(
      `means ${name}=${plain}`,
      option ? `Write it as in ${name}=${option.example}.` : 'Give a number, or none.',
    );
  return assignment.value;
}

export interface PlainValues {
  readonly parameters: Assignment[];
  readonly warnings: Diagnostic[];
  /** The GPIO properties whose line was given as none. */
  readonly unwired: string[];
}

/** `file` is named in a message about a parameter that has no origin of its own. */
export function readValues(tree: DeviceTree, given: readonly Assignment[], file: string): PlainValues {
  const result: PlainValues = { parameters: [], warnings: [], unwired: [] };
  const meanings = given.length > 0 ? readMeanings(tree) : undefined;
  for (const assignment of given) {
    const { name, origin } = assignment;
    const meaning = meanings?.get(name) ?? { option: findOption(name), lines: [] };
    const { lines } = meaning;
    const isNone = ({ value = '', isLiteral }: Assignment): boolean =>
      lines.length > 0 && !isLiteral && value.toLowerCase() === 'none';
    const last = given.findLast((one) => one.name === name)!;
    if (isNone(last) || isNone(assignment)) {
      if (assignment !== last) continue;
      result.unwired.push(...lines.filter((property) => /gpios?$/.test(property)));
      if (lines.some((property) => /^(interrupt|irq)/.test(property)))
        result.parameters.push({ name: 'poll', origin });
    } else if (assignment.isLiteral) {
      result.parameters.push(assignment);
    } else {
      const placed = { ...assignment, origin: origin ?? file };
      const value = readValue(placed, meaning, (message, hint) =>
        result.warnings.push({
          severity: 'warning',
          message: `${placed.origin}: ${formatAssignment(assignment)} ${message}`,
          hint,
        }),
      );
      result.parameters.push({ ...assignment, value });
    }
  }
  return result;
}
