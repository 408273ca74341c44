// The interrupt and reset lines, which cannot be seen and so are asked for.
import { driverFor } from '../../controllers/drivers.js';
import { TouchlayError } from '../../errors.js';
import { type LineAnswer, parseLine } from './answers.js';
import type { Interview } from './interview.js';
import type { Given, Plan } from './plan.js';

export const HEADER = { label: 'gpio' };

export async function findWiring(
  interview: Interview,
  chip: string,
  given: Given,
): Promise<Pick<Plan, 'interrupt' | 'reset'>> {
  const message = "Which GPIO (BCM number) is the panel's INT pin on? none polls it.";
  const interrupt = given.interrupt ?? (await askForLine(interview, message, '--interrupt'));
  return { interrupt, reset: await findReset(interview, chip, interrupt, given.reset) };
}

async function findReset(
  interview: Interview,
  chip: string,
  interrupt: LineAnswer,
  given: LineAnswer | undefined,
): Promise<LineAnswer> {
  const refuseShared = (line: LineAnswer): void => {
    if (line === 'none' || line !== interrupt) return;
    throw new TouchlayError('usage', `GPIO ${line} cannot be both the interrupt and the reset.`);
  };
  if (!driverFor(chip).resetProperty) {
    if (typeof given !== 'number') return 'none';
    throw new TouchlayError('usage', `${chip} has no reset pin`, 'Leave out --reset.');
  }
  if (given === undefined)
    return askForLine(interview, 'Which GPIO is its RST pin on?', '--reset', 'none', refuseShared);
  refuseShared(given);
  return given;
}

function askForLine(
  interview: Interview,
  message: string,
  flag: string,
  fallback?: string,
  vet?: (line: LineAnswer) => void,
): Promise<LineAnswer> {
  const parse = (text: string): LineAnswer => {
    const line = parseLine(text);
    requireLine(interview, line);
    vet?.(line);
    return line;
  };
  return interview.questioner.enter({ message, flag: `${flag} LINE, or ${flag} none` }, parse, fallback);
}

export function requireLine({ machine }: Interview, line: LineAnswer | undefined): void {
  if (typeof line !== 'number') return;
  const { name, label = name, lineCount } = machine.inspector.findGpioChip(HEADER);
  if (lineCount === undefined || line < lineCount) return;
  throw new TouchlayError(
    'usage',
    `${label} has no line ${line}; its lines are 0 to ${lineCount - 1}`,
    'Give the BCM number, not the pin of the header.',
  );
}
