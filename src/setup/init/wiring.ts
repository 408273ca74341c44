// The interrupt and reset lines, which cannot be seen and so are asked for.
import { driverFor } from '../../controllers/drivers.js';
import { TouchlayError } from '../../errors.js';
import { isHeaderChip } from '../../linux/gpio/chips.js';
import type { Adapter } from '../../linux/index.js';
import { headerPinOf } from '../../panel/pi-header.js';
import { type Objection, objectToLine } from '../header-lines.js';
import { type Given, type LineAnswer, parseLine } from './answers.js';
import type { Interview } from './interview.js';
import type { Plan } from './overlay-source.js';

export const HEADER = { label: 'gpio' };

/** The interview about the lines of a panel on one bus. */
export class Wiring {
  constructor(
    private readonly interview: Interview,
    private readonly adapter: Adapter,
    private readonly given: Given,
  ) {}

  /** Comes before the search for the chip, which drives the reset line. */
  vetGiven(): void {
    const { interrupt, reset } = this.given;
    refuseShared(interrupt, reset);
    for (const line of [interrupt, reset]) this.accept(line);
  }

  async find(chip: string): Promise<Pick<Plan, 'interrupt' | 'reset'>> {
    const { given } = this;
    const hasReset = driverFor(chip).resetProperty !== undefined;
    if (!hasReset && typeof given.reset === 'number') {
      throw new TouchlayError('usage', `${chip} has no reset pin`, 'Leave out --reset.');
    }
    const interrupt =
      given.interrupt ??
      (await this.ask(
        "Which GPIO (BCM number) is the panel's INT pin on? none polls it.",
        '--interrupt',
        given.reset,
      ));
    const reset =
      given.reset ??
      (hasReset ? await this.ask('Which GPIO is its RST pin on?', '--reset', interrupt, 'none') : 'none');
    this.confirm('INT: ', interrupt);
    this.confirm('RST: ', reset);
    return { interrupt, reset };
  }

  private async ask(
    message: string,
    flag: string,
    other: LineAnswer | undefined,
    fallback?: string,
  ): Promise<LineAnswer> {
    const parse = (text: string): LineAnswer => {
      const line = parseLine(text);
      refuseShared(line, other);
      this.vet(line);
      return line;
    };
    const line = await this.interview.questioner.enter(
      { message, flag: `${flag} LINE, or ${flag} none` },
      parse,
      fallback,
    );
    this.accept(line);
    return line;
  }

  private accept(line: LineAnswer | undefined): void {
    const doubt = this.vet(line);
    if (doubt) this.interview.narrator.warn(doubt.message, doubt.hint);
  }

  /** Throws for a line that must not be used, and gives any lesser objection. */
  private vet(line: LineAnswer | undefined): Objection | undefined {
    if (typeof line !== 'number') return undefined;
    const { inspector } = this.interview.machine;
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

  /** Most numbers up to 27 are both a GPIO's and a pin's, so only the user can see a mix-up. */
  private confirm(label: string, line: LineAnswer): void {
    const { machine, narrator } = this.interview;
    if (line === 'none' || !isHeaderChip(machine.inspector.findGpioChip(HEADER))) return;
    const pin = headerPinOf(line);
    if (pin) narrator.found(`${label} GPIO ${line}, which is pin ${pin} of the header`);
  }
}

function refuseShared(line: LineAnswer | undefined, other: LineAnswer | undefined): void {
  if (typeof line !== 'number' || line !== other) return;
  throw new TouchlayError('usage', `GPIO ${line} cannot be both the interrupt and the reset.`);
}
