import type { PanelLines } from '../../daemon/chip/panel-lines.js';
import { TouchlayError } from '../../errors.js';
import type { Adapter, Inspector } from '../../linux/index.js';
import type { InterruptWiring, Panel, PinWiring } from '../../panel/panel.js';
import { describeLine } from '../describe.js';
import { type Objection, objectToLine } from '../header-lines.js';
import { fail, listAre, type Outcome, pass, skip, warn } from './outcome.js';

export function wiringsOf({ interrupt, pins }: Panel): (InterruptWiring | PinWiring)[] {
  return [...(interrupt ? [interrupt] : []), ...Object.values(pins)];
}

/**
 * Asks the live tree first. Then requests each line as an input, and so finds those that do not exist
 * or have another owner. `lines` tells `remarks` of those that the panel can do without.
 */
export function checkLines(
  inspector: Inspector,
  panel: Panel,
  adapter: Adapter | undefined,
  lines: PanelLines,
  remarks: readonly Remark[],
): Outcome {
  const wirings = wiringsOf(panel);
  if (wirings.length === 0) return skip('the overlay names none');
  const objections = wirings.flatMap((wiring) => objectTo(inspector, wiring, adapter) ?? []);
  const fatal = objections.filter(({ isFatal }) => isFatal);
  if (fatal.length > 0) return fail(...joined(fatal));

  for (const property of Object.keys(panel.pins)) lines.pin(property)?.float();
  lines.watchInterrupt(() => {});
  lines.maskInterrupt();
  const doubts = [...objections, ...remarks];
  if (doubts.length > 0) return warn(...joined(doubts));
  return pass(`${listAre([...new Set(wirings.map(({ line }) => describeLine(line)))])} free`);
}

export type Remark = Pick<Objection, 'message' | 'hint'>;

function objectTo(
  inspector: Inspector,
  { line, optional }: InterruptWiring | PinWiring,
  adapter: Adapter | undefined,
): Objection | undefined {
  try {
    return objectToLine(inspector, line, adapter);
  } catch (error) {
    if (optional && error instanceof TouchlayError) return undefined;
    throw error;
  }
}

/** Two properties may name one line. */
function joined(remarks: readonly Remark[]): [detail: string, cure: string] {
  const lines = (part: keyof Remark): string =>
    [...new Set(remarks.map((remark) => remark[part]))].join('\n');
  return [lines('message'), lines('hint')];
}
