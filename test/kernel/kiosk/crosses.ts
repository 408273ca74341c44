// Someone who looks at the display, and touches what it shows.
import type { SimulatedChip } from '../../../src/simulation/chips/chip.js';
import type { ScreenDump } from '../rig/display.js';
import { type GuestProcess, poll } from '../rig/index.js';
import { tap } from '../setup/user.js';

export const WHITE = 0xffffff;
export const GREEN = 0x30c040;
export const ORANGE = 0xe09020;

/** Waits for a shape that stands still, since a dump can come in the middle of drawing. */
export function see(look: () => Promise<ScreenDump>, colour: number, isFit = (_: number[]) => true) {
  let last = '';
  return poll(`a shape of colour ${colour.toString(16)}`, async () => {
    const place = (await look()).find(colour);
    const isSteady = String(place) === last;
    last = String(place);
    return place !== undefined && isSteady && isFit(place) && place;
  });
}

/** Touches the five crosses, wherever they are. */
export async function touchCrosses(
  look: () => Promise<ScreenDump>,
  calibrate: GuestProcess,
  chip: SimulatedChip,
  toChip,
) {
  let previous = [-1, -1];
  let from = calibrate.output.lastIndexOf('REPEAT') + 1;
  for (const name of ['top left', 'top right', 'bottom right', 'bottom left', 'centre']) {
    from += (await calibrate.waitForOutput(new RegExp(name), from)).index;
    const isNew = ([x, y]) => Math.hypot(x - previous[0], y - previous[1]) > 0.1;
    previous = await see(look, WHITE, isNew);
    await tap(chip, toChip(...previous));
  }
  await calibrate.waitForOutput(/ACCEPT or REPEAT/, from);
}
