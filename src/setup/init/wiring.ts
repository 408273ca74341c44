// The interrupt and reset lines, as the user names them.

import { driverFor } from '../../controllers/drivers.js';
import { type Message, TouchlayError } from '../../errors.js';
import { isHeaderChip } from '../../linux/gpio/chips.js';
import type { Adapter } from '../../linux/index.js';
import { headerPinOf } from '../../panel/pi-header.js';
import type { Context } from '../context.js';
import { HEADER, objectToLine } from '../header-lines.js';
import { type Given, type InterruptAnswer, type LineAnswer, parseInterrupt, parseLine } from './answers.js';

/** Throws for a line that must not be used, and gives any lesser objection. */
function vet(
  { inspector }: Context,
  adapter: Adapter,
  line: InterruptAnswer | undefined,
): Message | undefined {
  if (typeof line !== 'number') return undefined;
  const { name, label = name, lineCount } = inspector.findGpioChip(HEADER);
  if (lineCount !== undefined && line >= lineCount) {
    throw new TouchlayError(
      'usage',
      `${label} has no line ${line}; its lines are 0 to ${lineCount - 1}`,
      'Give the BCM number, not the pin of the header.',
    );
  }
  const objection = objectToLine(inspector, { controller: HEADER, offset: line }, adapter);
  if (objection?.isFatal) throw new TouchlayError('usage', objection.message, objection.hint);
  return objection;
}

/** Throws or warns. For the flags it comes before the search for the chip, which drives the reset line. */
export function vetLines(
  context: Context,
  adapter: Adapter,
  line?: InterruptAnswer,
  other?: InterruptAnswer,
): void {
  refuseShared(line, other);
  for (const one of [line, other]) {
    const doubt = vet(context, adapter, one);
    if (doubt) context.ui.warn(doubt);
  }
}

/** Asks for the lines that were not given. */
export async function askForLines(
  context: Context,
  adapter: Adapter,
  chip: string,
  given: Given,
): Promise<{ interrupt: InterruptAnswer; reset: LineAnswer }> {
  const { ui } = context;
  const ask = async <Answer extends InterruptAnswer>(
    message: string,
    flag: string,
    parse: (text: string) => Answer,
    other: InterruptAnswer | undefined,
    fallback: string | undefined,
  ): Promise<Answer> => {
    const parseAndVet = (text: string): Answer => {
      const line = parse(text);
      refuseShared(line, other);
      vet(context, adapter, line);
      return line;
    };
    const line = await ui.enter({ message, flag: `${flag} LINE, or ${flag} none` }, parseAndVet, fallback);
    vetLines(context, adapter, line);
    return line;
  };

  const hasReset = driverFor(chip).resetProperty !== undefined;
  if (!hasReset && typeof given.reset === 'number') throw noResetPin(chip);
  const question =
    "Which GPIO (BCM number) is the panel's INT pin on? Enter finds it from a few taps; none polls it.";
  const fallback = ui.canAsk && ui.waitMs ? 'find' : undefined;
  const interrupt =
    given.interrupt ?? (await ask(question, '--interrupt', parseInterrupt, given.reset, fallback));
  const reset =
    given.reset ??
    (hasReset ? await ask('Which GPIO is its RST pin on?', '--reset', parseLine, interrupt, 'none') : 'none');
  confirmLine(context, 'INT: ', interrupt);
  confirmLine(context, 'RST: ', reset);
  return { interrupt, reset };
}

export function noResetPin(chip: string): TouchlayError {
  return new TouchlayError('usage', `${chip} has no reset pin`, 'Leave out --reset.');
}

/** Most numbers up to 27 are both a GPIO's and a pin's, so only the user can see a mix-up. */
export function confirmLine({ inspector, ui }: Context, label: string, line: InterruptAnswer): void {
  if (typeof line !== 'number') return;
  const pin = isHeaderChip(inspector.findGpioChip(HEADER)) && headerPinOf(line);
  ui.say(`${label} GPIO ${line}${pin ? `, which is pin ${pin} of the header` : ''}`);
}

export function refuseShared(line: InterruptAnswer | undefined, other: InterruptAnswer | undefined): void {
  if (typeof line !== 'number' || line !== other) return;
  throw new TouchlayError('usage', `GPIO ${line} cannot be both the interrupt and the reset.`);
}
