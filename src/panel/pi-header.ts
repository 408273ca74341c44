// The 40-pin header, which is the same on every Raspberry Pi that has one.
import type { LineLocation } from '../world/index.js';

/** Higher lines serve the board itself, such as its Wi-Fi. Only Compute Modules bring them out. */
const LAST_HEADER_GPIO = 27;

/** From pin 1, a row of the header to each pair: a GPIO's number, or else what the pin carries. */
// biome-ignore format: laid out as the header is
const headerPins: readonly (number | string)[] = [
  '3.3 V', '5 V',     2, '5 V',       3, 'ground',   4, 14,         'ground', 15,
  17, 18,             27, 'ground',   22, 23,        '3.3 V', 24,   10, 'ground',
  9, 25,              11, 8,          'ground', 7,   0, 1,          5, 'ground',
  6, 12,              13, 'ground',   19, 16,        26, 20,        'ground', 21,
];

/** The lines of the header's bus, i2c1, by GPIO. */
export const headerBusLines: Readonly<Record<number, string>> = { 2: 'data line', 3: 'clock' };

/** The GPIO on a pin of the header, or in words what else it carries. Undefined if there is no such pin. */
export function onHeaderPin(pin: number): number | string | undefined {
  return headerPins[pin - 1];
}

export function headerPinOf(gpio: number): number | undefined {
  return headerPins.indexOf(gpio) + 1 || undefined;
}

/** Whether the line's controller, as an overlay names it, is the one that has the header. */
export function isOnPiController({ controller }: Pick<LineLocation, 'controller'>): boolean {
  return 'label' in controller && ['gpio', 'rp1_gpio'].includes(controller.label);
}

/** Undefined for a GPIO of the header. Any other is probably a pin's number, so the hint gives that pin's GPIO. */
export function explainOffHeader(gpio: number): { message: string; hint: string } | undefined {
  if (gpio <= LAST_HEADER_GPIO) return undefined;
  const carried = onHeaderPin(gpio);
  const guess =
    carried === undefined
      ? "Give the GPIO's BCM number."
      : typeof carried === 'number'
        ? `Header pin ${gpio} is GPIO ${carried}; if you counted pins, give ${carried}.`
        : `Header pin ${gpio} is ${carried}; give the GPIO's BCM number, not a pin's.`;
  return {
    message: `GPIO ${gpio} is not on the header, which has 0 to ${LAST_HEADER_GPIO}`,
    hint: `${guess} Except on a Compute Module, higher lines serve the board itself, such as its Wi-Fi.`,
  };
}
