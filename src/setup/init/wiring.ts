// The interrupt and reset lines, as the user names them.

import { driverFor } from '../../controllers/drivers.js';
import { TouchlayError } from '../../errors.js';
import { isHeaderChip } from '../../linux/gpio/chips.js';
import type { Adapter } from '../../linux/index.js';
import { headerPinOf } from '../../panel/pi-header.js';
import type { Context } from '../context.js';
import { HEADER, type Objection, objectToLine } from '../header-lines.js';
import { type Given, type InterruptAnswer, type LineAnswer, parseInterrupt, parseLine } from './answers.js';

/** The questions about the lines of a panel on one bus. */
export class Wiring {
  constructor(
    private readonly context: Context,
    private readonly adapter: Adapter,
    private readonly given: Given,
  ) {}

  /** Comes before the search for the chip, which drives the reset line. */
  vetGiven(): void {
    const { interrupt, reset } = this.given;
    refuseShared(interrupt, reset);
    for (const line of [interrupt, reset]) this.accept(line);
  }

  /** Asks for the lines that were not given. */
  async ask(chip: string): Promise<{ interrupt: InterruptAnswer; reset: LineAnswer }> {
    const { given } = this;
    const hasReset = driverFor(chip).resetProperty !== undefined;
    if (!hasReset && typeof given.reset === 'number') {
      throw new TouchlayError('usage', `${chip} has no reset pin`, 'Leave out --reset.');
    }
    const interrupt =
      given.interrupt ??
      (await this.askForLine(
        "Which GPIO (BCM number) is the panel's INT pin on? Enter finds it from a few taps; none polls it.",
        '--interrupt',
        parseInterrupt,
        given.reset,
        this.context.ui.canAsk && this.context.ui.waitMs ? 'find' : undefined,
      ));
    const reset =
      given.reset ??
      (hasReset
        ? await this.askForLine('Which GPIO is its RST pin on?', '--reset', parseLine, interrupt, 'none')
        : 'none');
    confirmLine(this.context, 'INT: ', interrupt);
    confirmLine(this.context, 'RST: ', reset);
    return { interrupt, reset };
  }

  private async askForLine<Answer extends InterruptAnswer>(
    message: string,
    flag: string,
    parse: (text: string) => Answer,
    other: InterruptAnswer | undefined,
    fallback: string | undefined,
  ): Promise<Answer> {
    const parseAndVet = (text: string): Answer => {
      const line = parse(text);
      refuseShared(line, other);
      this.vet(line);
      return line;
    };
    const question = { message, flag: `${flag} LINE, or ${flag} none` };
    const line = await this.context.ui.enter(question, parseAndVet, fallback);
    this.accept(line);
    return line;
  }

  private accept(line: InterruptAnswer | undefined): void {
    const doubt = this.vet(line);
    if (doubt) this.context.ui.warn(doubt);
  }

  /** Throws for a line that must not be used, and gives any lesser objection. */
  private vet(line: InterruptAnswer | undefined): Objection | undefined {
    if (typeof line !== 'number') return undefined;
    const { inspector } = this.context;
    const { name, label = name, lineCount } = inspector.findGpioChip(HEADER);
    if (lineCount !== undefined && line >= lineCount) {
      throw new TouchlayError(
        'usage',
        `${label} has no line ${line}; its lines are 0 to ${lineCount - 1}`,
        'Give the BCM number, not the pin of the header.',
      );
    }
    const objection = objectToLine(inspector, { controller: HEADER, offset: line }, this.adapter);
    if (objection?.isFatal) throw new TouchlayError('usage', objection.message, objection.hint);
    return objection;
  }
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
