// Whether a line of the Pi's header chip can be the panel's, by what the board does with it.
import { type Message, TouchlayError } from '../errors.js';
import {
  boardLineError,
  guessFromPin,
  isFreeInput,
  isHeaderChip,
  readPinStates,
} from '../linux/gpio/chips.js';
import { findLineUser } from '../linux/gpio/line-users.js';
import type { Adapter, Inspector } from '../linux/index.js';
import { boardKind } from '../linux/system/live-tree.js';
import type { InterruptWiring, Panel, PinWiring } from '../panel/panel.js';
import { explainOffHeader, onHeaderPin } from '../panel/pi-header.js';
import type { LineLocation } from '../world/index.js';

export const HEADER = { label: 'gpio' };
/** On a Pi, these lead to the EEPROM of a HAT. */
const ID_LINES = [0, 1];
/** A Pi starts with the lines up to this one pulled up, and the others pulled down. */
const LAST_PULLED_UP = 8;

export interface Objection extends Message {
  /** The line must not even be requested, since that alone takes it from its user. */
  readonly isFatal: boolean;
}

export function wiringsOf({ interrupt, pins }: Panel): (InterruptWiring | PinWiring)[] {
  return [...(interrupt ? [interrupt] : []), ...Object.values(pins)];
}

/** `adapter` is the panel's bus, if that has been found. */
export function objectToLine(
  inspector: Inspector,
  { controller, offset }: LineLocation,
  adapter: Adapter | undefined,
): Objection | undefined {
  const { sysfs } = inspector.host;
  const chip = inspector.findGpioChip(controller);
  if (!isHeaderChip(chip)) return undefined;
  const refusal = boardLineError(inspector.host, chip, offset);
  if (refusal) return { isFatal: true, message: refusal.message, hint: refusal.hint };

  const offHeader = explainOffHeader(offset);
  if (offHeader) {
    const board = boardKind(sysfs);
    const isPinNumber = onHeaderPin(offset) !== undefined;
    // The tree does not tell all: such lines also run a Pi 5's PCIe link.
    return board === 'compute-module' && !isPinNumber
      ? undefined
      : { ...offHeader, isFatal: board === 'pi' && isPinNumber };
  }

  const user = findLineUser(sysfs, chip.node, offset);
  if (!user) return undefined;
  const isOwnBus = `${adapter?.node}/`.startsWith(`${user.node}/`);
  return {
    isFatal: isOwnBus,
    message: isOwnBus
      ? `GPIO ${offset} is one of the two lines of the panel's own bus`
      : `the device tree gives GPIO ${offset} to ${user.name}, which may stop working`,
    hint: `Wire the panel to another GPIO. ${guessFromPin(offset)}`.trim(),
  };
}

export interface FreeLine {
  readonly offset: number;
  /** A program may have made it an output unknown to the kernel, which a request would undo. */
  readonly mayBeOutput: boolean;
  readonly startsPulledUp: boolean;
}

/** The header's inputs that no program holds and no device is given. */
export function listFreeInputs(inspector: Inspector): FreeLine[] {
  const { host } = inspector;
  try {
    const chip = inspector.findGpioChip(HEADER);
    const stateOf = readPinStates(host, chip);
    const isPi = isHeaderChip(chip);
    return Array.from({ length: chip.lineCount ?? 0 }, (_, offset) => offset)
      .filter((offset) => !explainOffHeader(offset) && !(isPi && ID_LINES.includes(offset)))
      .filter((offset) => stateOf(offset) !== 'switched' && isFreeInput(host, chip, offset))
      .map((offset) => ({
        offset,
        mayBeOutput: stateOf(offset) === 'unknown',
        startsPulledUp: isPi && offset <= LAST_PULLED_UP,
      }));
  } catch (error) {
    if (error instanceof TouchlayError && error.code === 'line-absent') return [];
    throw error;
  }
}
