import { editDistance } from '../../../nearest.js';
import { constants } from './constants.js';
import { otherHeaders } from './other-headers.js';

/** The values are those of Linux's device-tree bindings, which never change them. */
const PANEL_HEADERS: Readonly<Record<string, () => string>> = {
  'dt-bindings/gpio/gpio.h': () =>
    constants(
      'GPIO_',
      `ACTIVE_HIGH ACTIVE_LOW PUSH_PULL=0 SINGLE_ENDED=2 LINE_OPEN_SOURCE=0 LINE_OPEN_DRAIN=4 OPEN_SOURCE=2
       OPEN_DRAIN=6 PERSISTENT=0 TRANSITORY=8 PULL_UP=16 PULL_DOWN=32 PULL_DISABLE=64`,
    ),
  'dt-bindings/interrupt-controller/irq.h': () =>
    constants('IRQ_TYPE_', 'NONE EDGE_RISING EDGE_FALLING EDGE_BOTH LEVEL_HIGH LEVEL_LOW=8'),
  'dt-bindings/pinctrl/bcm2835.h': () =>
    constants('BCM2835_FSEL_', 'GPIO_IN GPIO_OUT ALT5 ALT4 ALT0..3') +
    constants('BCM2835_PUD_', 'OFF DOWN UP'),
};

export function builtInHeaderNames(): string[] {
  return Object.keys({ ...PANEL_HEADERS, ...otherHeaders() });
}

export function builtInHeader(name: string): string | undefined {
  const headers = Object.hasOwn(PANEL_HEADERS, name) ? PANEL_HEADERS : otherHeaders();
  return Object.hasOwn(headers, name) ? `#pragma once\n${headers[name]!()}\n` : undefined;
}

/** The header to include for each macro that one defines. */
export function builtInMacros(): Map<string, string> {
  return new Map(
    builtInHeaderNames().flatMap((header) =>
      [...builtInHeader(header)!.matchAll(/#define (\w+)/g)].map(([, name]) => [name!, header] as const),
    ),
  );
}

/**
 * The built-in header that `name` is a misspelling of. Linux has a thousand more with similar names and other
 * contents, so each part of the path may be off by only one letter, and never by a digit.
 */
export function misspelledHeader(name: string): string | undefined {
  const digitsOf = (path: string): string => path.replace(/\D/g, '');
  const parts = name.toLowerCase().split('/');
  return builtInHeaderNames().find((header) => {
    const wanted = header.split('/');
    if (wanted.length !== parts.length || digitsOf(header) !== digitsOf(name)) return false;
    return wanted.every((part, index) => editDistance(part, parts[index]!) <= 1);
  });
}
